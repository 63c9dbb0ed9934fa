"""Refusing at once, and by name, a motif that no choice of the encoder can keep out."""

from dataclasses import replace
from typing import NoReturn

from dnacode.core.sequences import to_text
from dnacode.errors import UsageError
from dnacode.format.units import TAG, coded_length, unit_shape
from dnacode.synthesis.design import Design
from dnacode.synthesis.limits import Screen, acceptance_of


def check_fixed_bases(design: Design) -> None:
    """Refuse motifs that the primers or the header's tag make unavoidable.

    The primers and the header's tag stand in the strands whatever the scrambling.
    """
    tag = to_text(TAG)
    words, units = unit_shape(design.insert_length)
    has_filler = design.insert_length > units * (len(tag) + coded_length(words))
    for motif in design.limits.motifs:
        for which, primer in (("forward", design.head), ("reverse", design.tail)):
            if motif.found_in(primer):
                raise UsageError(f"{motif} cannot be avoided: the {which} primer holds it")
        if motif.found_in(tag):
            raise UsageError(
                f"{motif} cannot be avoided: it is in {tag}, which the format puts in every "
                "header strand"
            )
        # One base of a filler may stand between the two.
        joints = ["", *"ACGT"] if has_filler else [""]
        if all(motif.found_in(design.head + joint + tag) for joint in joints):
            raise UsageError(
                f"{motif} cannot be avoided: it forms where the forward primer meets the tag of "
                "header strands; use another forward primer"
            )


def refuse_commonest(design: Design, problem: str) -> NoReturn:
    """Raise a `UsageError` that blames the motif that rules out the most strands."""
    limits, shape = design.limits, (design.insert_length, design.head, design.tail)
    commonest = min(
        limits.motifs,
        key=lambda motif: acceptance_of(
            Screen.of(replace(limits, motifs=(motif,)), *shape), shape[0]
        ),
    )
    others = " together with the other motifs" if len(limits.motifs) > 1 else ""
    raise UsageError(
        f"{commonest} cannot be avoided{others} in strands of {design.length} bases: {problem}"
    )
