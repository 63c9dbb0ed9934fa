"""Designing PCR primers that work in one program, and that amplify nothing but their own pool."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, count, islice
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist, extractOne

from dnacode.core import splitmix
from dnacode.core.sequences import reverse_complement, to_bases, to_text
from dnacode.errors import UsageError
from dnacode.format.index import INDEX_PRIMERS
from dnacode.format.units import TAG
from dnacode.reads.primers import Primers
from dnacode.synthesis.hairpins import hairpin_energy
from dnacode.synthesis.motifs import Motif
from dnacode.synthesis.primer_checks import melting_temperature
from dnacode.synthesis.scanners import PRIMER_LENGTH

MOST_PAIRS = 5000
MELTING_RANGE = (56.0, 58.0)  # °C; any two primers are thus matched
HOTTEST_HAIRPIN = 50.0  # °C, by primer3
# Which candidates of seed 0 fail that, and spares that fit its list (pipelines/primer_spares.py).
HOT_HAIRPINS = Path(__file__).with_name("hot_hairpins.json")
ADAPTERS = (
    "AATGATACGGCGACCACCGAGATCTACAC",  # Illumina P5
    "CAAGCAGAAGACGGCATACGAGAT",  # P7
    "ACACTCTTTCCCTACACGACGCTCTTCCGATCT",  # TruSeq, read 1
    "GTGACTGGAGTTCAGACGTGTGCTCTTCCGATCT",  # and read 2
    "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG",  # Nextera, read 1
    "GTCTCGTGGGCTCGGAGATGTGTATAAGAGACAG",  # and read 2
    "GTTCAGAGTTCTACAGTCCGACGATC",  # Illumina small RNA, 5'
    "TGGAATTCTCGGGTGCCAAGG",  # and 3'
    "AATGTACTTCGTTCAGTTACGTATTGCT",  # nanopore ligation
    "CCTGTACTTCGTTCAGTTACGTATTGCT",  # the same, kit 14
    "GTTTTCGCATTTATCGTGAAACGCTTTCGCGTTTTTCGTGCGCCGCTTCA",  # nanopore rapid
)

_WEAKEST_HAIRPIN = 0.0  # kcal/mol at 37 °C: no fold may be stable
_HAIRPIN_MARGIN = 0.7  # kcal/mol; our model is coarser than primer3's
_LONGEST_GAP = 100  # pairs that an order with other motifs to avoid may have passed over
_PAIRING, _END_PAIRING = 6, 4  # bases in a row that may not pair: anywhere, and at a 3' end
_SHARED_WITH_ADAPTER = 8
_UNIQUE_END = 10  # a primer's last bases are in no other primer
_DISTANCES = (8, 7, 6)  # the next is taken once primers become too hard to find
_PATIENCE = 150  # sound candidates in a row that were too near another primer
_MOST_MISSES = 100_000
_DRAWN_AT_ONCE = 4096


class Drafted(NamedTuple):
    """A primer that meets every rule but that on hairpins near the annealing temperature."""

    primer: str
    drawn: int  # candidates so far
    distance: int  # that it keeps from all before it


def design_primers(
    pairs: int = 1, seed: int = 0, avoid: Sequence[Motif] = (), after: Sequence[str] = ()
) -> list[Primers]:
    """Design pairs of 20-base primers unlike each other, the index's, and sequencers' adapters.

    The rules are in docs/archives.md. A longer list starts with the shorter one.

    Args:
        pairs: How many, at most 5,000.
        seed: Picks among the possible lists.
        avoid: Motifs, from `parse_motifs`, that no primer may hold.
        after: Primers that are in the tube already, each 5' to 3'. The list goes on from them.

    >>> (pair,) = design_primers()
    >>> len(pair.head), len(pair.tail)
    (20, 20)
    """
    if not 0 <= pairs <= MOST_PAIRS:
        raise UsageError(f"one order has at most {MOST_PAIRS:,} pairs of primers, not {pairs:,}")
    primers = _mended(drafted_primers(seed, avoid), seed, avoid)
    listed: Iterator[tuple[str, str]] = islice(zip(primers, primers, strict=True), MOST_PAIRS)
    if seed == 0 and set(INDEX_PRIMERS.split(",")) <= set(after):
        listed = _past(listed, set(after) - set(INDEX_PRIMERS.split(",")))
    earlier = PrimerLibrary(after)
    free = (pair for pair in listed if all(earlier.suits(p, _DISTANCES[-1]) for p in pair))
    designed = [Primers(forward, _turned(reverse)) for forward, reverse in islice(free, pairs)]
    if len(designed) < pairs:
        raise UsageError(
            f"a tube has at most {MOST_PAIRS:,} pairs of primers, and only {len(designed):,} are "
            "left after the earlier orders"
        )
    return designed


def drafted_primers(seed: int, avoid: Sequence[Motif] = ()) -> Iterator[Drafted]:
    """Yield forward and reverse primers in turn. Labs keep these, so the list must not shift."""
    library, forward, found, last = PrimerLibrary(), None, 0, 0
    for drawn, primer in enumerate(candidates(seed), 1):
        if drawn - last > _MOST_MISSES:
            _give_up(found // 2, avoid)
        if (
            library.has_no_part_of(primer)
            and is_sound(primer, forward, avoid)
            and library.is_far_from(primer)
            and not folds(primer)
        ):
            library.add(primer)
            yield Drafted(primer, drawn, library.distance)
            forward, found, last = None if forward else primer, found + 1, drawn


def is_sound(primer: str, forward: str | None, avoid: Sequence[Motif] = ()) -> bool:
    """Check the rules that concern one pair alone. A reverse primer comes with its `forward`."""
    return (
        not pair_up(primer, primer)
        and not (forward and pair_up(forward, primer))
        # Header strands have their tag right after the forward primer.
        and not any(m.found_in(primer if forward else primer + to_text(TAG)) for m in avoid)
        and MELTING_RANGE[0] <= round(melting_temperature(primer), 2) <= MELTING_RANGE[1]
    )


def _mended(drafts: Iterator[Drafted], seed: int, avoid: Sequence[Motif]) -> Iterator[str]:
    """Replace each primer whose hairpin would outlast annealing, and leave the others in place."""
    table = json.loads(HOT_HAIRPINS.read_text())
    kept, spares, forward = PrimerLibrary(), PrimerLibrary(), None
    others = (spare for spare in candidates(~seed) if is_sound(spare, None) and not _is_hot(spare))
    for place, (primer, drawn, distance) in enumerate(drafts):
        is_measured = seed == 0 and drawn <= table["candidates"]
        is_hot = primer in table["spares"] if is_measured else _is_hot(primer)
        if is_hot or not spares.suits(primer, distance) or forward and pair_up(forward, primer):
            kept.distance = distance
            choices = chain(filter(None, [table["spares"].get(primer)]), others)
            for primer in islice(choices, _MOST_MISSES // 10):
                is_new = kept.has_no_part_of(primer) and is_sound(primer, forward, avoid)
                if is_new and kept.is_far_from(primer) and not folds(primer):
                    break
            else:
                _give_up(place // 2, avoid)
            spares.add(primer)
        kept.add(primer)
        yield primer
        forward = None if forward else primer


def _is_hot(primer: str) -> bool:
    return hairpin_energy(primer, HOTTEST_HAIRPIN) < _HAIRPIN_MARGIN


def _past(listed: Iterator[tuple[str, str]], used: set[str]) -> Iterator[tuple[str, str]]:
    """Skip to the last pair that is `used`: earlier ones may be a still earlier order's."""
    waiting: list[tuple[str, str]] = []
    met = False
    for pair in listed if used else ():
        waiting.append(pair)
        if not used.isdisjoint(pair):
            used, waiting, met = used - set(pair), [], True
        if not used or met and len(waiting) > _LONGEST_GAP:
            break
    return chain(waiting, listed)


def _give_up(pairs: int, avoid: Sequence[Motif]) -> NoReturn:
    without = f" without {', '.join(map(str, avoid[:10]))}" if avoid else ""
    raise UsageError(f"only {pairs:,} pairs of primers can be found{without}")


def as_ordered(pair: Primers) -> tuple[str, str]:
    """Spell the forward and the reverse primer, each 5' to 3'."""
    return pair.head, pair.turned().head


def least_distance(primers: Sequence[str]) -> int:
    """Count the fewest edits between a primer and another, or another's reverse complement."""
    turned = list(map(_turned, primers))
    return min(
        int(cdist([primer], [*primers[:at], *turned[:at]], scorer=Levenshtein.distance).min())
        for at, primer in enumerate(primers)
        if at
    )


class PrimerLibrary:
    """What a new primer must be unlike."""

    def __init__(self, primers: Sequence[str] = ()) -> None:
        adapters = [way for text in (*ADAPTERS, to_text(TAG)) for way in (text, _turned(text))]
        self._adapter_parts = set().union(*(_stretches(a, _SHARED_WITH_ADAPTER) for a in adapters))
        self._texts = sorted(set().union(*(_stretches(a, PRIMER_LENGTH) or {a} for a in adapters)))
        self._parts: set[str] = set()
        self._ends: set[str] = set()
        self.distance, self._refused = _DISTANCES[0], 0
        for primer in (*INDEX_PRIMERS.split(","), *primers):
            self.add(primer)

    def add(self, primer: str) -> None:
        self._texts += [primer, _turned(primer)]
        self._parts |= _stretches(primer, _UNIQUE_END) | _stretches(_turned(primer), _UNIQUE_END)
        self._ends |= {primer[-_UNIQUE_END:], _turned(primer[-_UNIQUE_END:])}
        self._refused = 0

    def has_no_part_of(self, primer: str) -> bool:
        return (
            primer[-_UNIQUE_END:] not in self._parts
            and self._ends.isdisjoint(_stretches(primer, _UNIQUE_END))
            and self._adapter_parts.isdisjoint(_stretches(primer, _SHARED_WITH_ADAPTER))
        )

    def is_far_from(self, primer: str) -> bool:
        """Test a primer against the others at `distance`.

        That falls once primers become too hard to find.
        """
        if self._refused >= _PATIENCE and self.distance > _DISTANCES[-1]:
            self.distance, self._refused = self.distance - 1, 0
        far = self._keeps(primer, self.distance)
        self._refused += not far
        return far

    def suits(self, primer: str, distance: int) -> bool:
        return self.has_no_part_of(primer) and self._keeps(primer, distance)

    def _keeps(self, primer: str, distance: int) -> bool:
        scorer = Levenshtein.distance
        return not extractOne(primer, self._texts, scorer=scorer, score_cutoff=distance - 1)


def candidates(seed: int) -> Iterator[str]:
    """Yield random primers that meet the rules on composition.

    Each has 45 to 55% G and C, one or two of them clamping the 3' end, and no run or repeat.
    """
    shifts = 2 * np.arange(PRIMER_LENGTH, dtype=np.uint64)
    for first in count(0, _DRAWN_AT_ONCE):
        numbers = splitmix.draw(seed % 2**64, first + np.arange(_DRAWN_AT_ONCE))
        rows = (numbers[:, None] >> shifts & np.uint64(3)).astype(np.uint8)
        strong = (rows == 1) | (rows == 2)
        balanced = abs(strong.sum(axis=1) - PRIMER_LENGTH // 2) <= 1
        clamped = strong[:, -1] & (strong[:, -5:].sum(axis=1) <= 3) & ~strong[:, -3:].all(axis=1)
        texts = map(to_text, rows[balanced & clamped])
        yield from (text for text in texts if not re.search(r"(.)\1{3}|(..)\2{2}", text))


def pair_up(first: str, second: str) -> bool:
    """Tell whether two primers, or two copies of one, could form a dimer."""
    target = _turned(second)
    return (
        first[-_END_PAIRING:] in target
        or target[:_END_PAIRING] in first
        or any(stretch in target for stretch in _stretches(first, _PAIRING))
    )


def folds(primer: str) -> bool:
    from seqfold import dg

    energy = dg(primer)
    return math.isfinite(energy) and energy < _WEAKEST_HAIRPIN  # infinite if nothing can pair


def _stretches(text: str, length: int) -> set[str]:
    return {text[at : at + length] for at in range(len(text) - length + 1)}


def _turned(text: str) -> str:
    return to_text(reverse_complement(to_bases(text)))
