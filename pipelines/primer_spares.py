"""Find the designed primers whose hairpins primer3 finds too stable, and a spare for each.

Writes dnacode/synthesis/hot_hairpins.json. A spare fits the whole list of 5,000 pairs, so no other
primer has to move. Needs primer3-py, and takes a few minutes.
"""

import json
from collections.abc import Iterator
from itertools import islice

import primer3

from dnacode.synthesis import primer_design as design
from dnacode.synthesis.primer_design import Drafted, PrimerLibrary
from pipelines.record import parse_options

_SPARE_SEED = 1


def is_hot(primer: str) -> bool:
    return bool(primer3.calc_hairpin(primer).tm >= design.HOTTEST_HAIRPIN)


def spares_for(drafts: list[Drafted]) -> Iterator[tuple[str, str]]:
    # Two primers keep the distance of the later one.
    distances = sorted({draft.distance for draft in drafts}, reverse=True)
    libraries = {
        distance: PrimerLibrary([draft.primer for draft in drafts if draft.distance >= distance])
        for distance in distances
    }
    candidates = filter(libraries[distances[-1]].has_no_part_of, design.candidates(_SPARE_SEED))
    for place, (primer, _, own) in enumerate(drafts):
        if not is_hot(primer):
            continue
        binding = [distance for distance in distances if distance <= own]
        spare = next(
            spare
            for spare in candidates
            if all(libraries[distance].suits(spare, distance) for distance in binding)
            and design.is_sound(spare, drafts[place ^ 1].primer)
            and not design.folds(spare)
            and not is_hot(spare)
        )
        for distance in binding:
            libraries[distance].add(spare)
        yield primer, spare


def main() -> None:
    options = parse_options(__doc__)
    pairs = 20 if options.quick else design.MOST_PAIRS
    drafts = list(islice(design.drafted_primers(0), 2 * pairs))
    # Lists that avoid motifs take other candidates, so all are tested.
    tested = drafts[-1].drawn
    sound = (p for p in islice(design.candidates(0), tested) if design.is_sound(p, None))
    library = PrimerLibrary()
    hot = [p for p in sound if library.has_no_part_of(p) and is_hot(p) and not design.folds(p)]
    table = {"candidates": tested, "spares": dict.fromkeys(hot) | dict(spares_for(drafts))}
    path = options.output / design.HOT_HAIRPINS.name if options.output else design.HOT_HAIRPINS
    path.write_text(json.dumps(table, indent=0) + "\n")


if __name__ == "__main__":
    main()
