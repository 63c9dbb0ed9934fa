"""Cutting reads down to their inserts."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnacode.reads.primers import Primers
from dnacode.reads.trimming.adapters import (
    Adapters,
    bare_inserts,
    between_adapters,
    split_by_length,
)
from dnacode.reads.trimming.edges import length_tolerance
from dnacode.reads.trimming.inserts import NO_PRIMERS, PARTIAL, Inserts, between_primers
from dnacode.sequences import Reads

EXTRA_PIECES = "extra_pieces"
DROP_REASONS = {
    "no_primers": "without the primers",
    "partial": "partial",
    "wrong_length": "of the wrong length",
}

_SHORTEST = 16


@dataclass(frozen=True)
class Flanks:
    """What surrounds the inserts in a run; see `find_flanks`."""

    primers: Primers | None = None
    adapters: Adapters = Adapters()  # cut from reads without primers, which lie inside them
    insert_length: int | None = None
    any_length: bool = False  # the length was only measured: keep whole inserts of other lengths
    some_trimmed: bool = False  # keep reads that have no primers but the insert's length
    oriented: bool = False  # trimmed reads all run one way: forward, if the primers were given
    other_primers: tuple[Primers, ...] = ()  # of other pools in the run


class Trimmed(NamedTuple):
    """Reads in + `counts[EXTRA_PIECES]` = reads out + the counts of `DROP_REASONS`."""

    reads: Reads
    counts: Counter[str]


def trim_reads(reads: Reads, flanks: Flanks) -> Trimmed:
    """The inserts of the reads, with their qualities; a fused read gives several."""
    inserts, counts = locate_inserts(reads, flanks)
    return Trimmed(inserts.cut(reads), counts)


def locate_inserts(reads: Reads, flanks: Flanks) -> tuple[Inserts, Counter[str]]:
    """Where in the reads `trim_reads` cuts, and its counts."""
    length, counts = flanks.insert_length, Counter[str]()
    tolerance = length_tolerance(length or 0)
    if flanks.primers is None:
        inserts = between_adapters(reads, flanks.adapters, length)
        if length:
            inserts = split_by_length(inserts, length, tolerance)
    else:
        inserts, outcomes = between_primers(
            reads, flanks.primers, length, bool(flanks.other_primers)
        )
        if flanks.some_trimmed and length:
            whole = bare_inserts(reads, outcomes == NO_PRIMERS, flanks.adapters, length)
            inserts = inserts.joined(whole)
        lost = np.delete(outcomes, inserts.read)
        counts["no_primers"] = int((lost == NO_PRIMERS).sum())
        counts["partial"] = int((lost == PARTIAL).sum())
    counts[EXTRA_PIECES] = int((inserts.read[1:] == inserts.read[:-1]).sum())

    sizes = inserts.end - inserts.begin
    short, long = sizes < _SHORTEST, np.zeros(len(sizes), bool)
    if length and not flanks.any_length:
        short, long = sizes < length - tolerance, sizes > length + tolerance
    counts["wrong_length" if flanks.primers else "partial"] += int(short.sum())
    counts["wrong_length"] += int(long.sum())
    return inserts.where(~(short | long)), +counts
