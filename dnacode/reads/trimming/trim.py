"""Cutting reads into pieces: stretches of one strand each, with what is known of their ends."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import marks
from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Indices, Reads
from dnacode.reads.cycles import BadCall, erase_calls
from dnacode.reads.lengths import length_tolerance
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.adapters import Adapters, between_adapters
from dnacode.reads.trimming.fused import (
    SPACER,
    split_at_spacers,
    split_long,
    unfolded,
    with_gaps_to_scale,
)
from dnacode.reads.trimming.inserts import Inserts
from dnacode.reads.trimming.primed import FOUND, NO_PRIMERS, between_primers, share_one
from dnacode.reads.trimming.technical import between_technical

EXTRA_PIECES = "extra_pieces"
DROP_REASONS = {
    "no_primers": "without the primers",
    "partial": "too short",
    "wrong_length": "of the wrong length",
    "low_complexity": "of low complexity",
}

SHORTEST = 16

# Shares of bases that repeat the last but one. A quarter do by chance, and more in other codecs.
_SIMPLE, _ALL_PADDING = 0.65, 0.85


class Mates(Enum):
    """How the two mates of a pair lie in one record, if another tool joined them end to end."""

    APART = auto()  # or the record is one read
    OVERLAPPING = auto()
    ABUTTING = auto()  # they did not meet, and nothing stands for the gap


@dataclass(frozen=True)
class Flanks:
    """What surrounds the inserts in a run; see `find_flanks`."""

    primers: Primers | None = None
    adapters: Adapters = Adapters()  # cut from reads without primers, which lie inside them
    insert_length: int | None = None
    other_primers: tuple[Primers, ...] = ()  # of other pools in the run
    technical: tuple[int, ...] = ()  # words of any other sequence that many strands share
    tails: tuple[int, int] = (0, 0)  # bases added at the start and at the end of every fragment
    longest_bare: float = math.inf  # a longer read without primers is of something else
    mates: Mates = Mates.APART
    # These two say what the caller knew.
    any_length: bool = False  # the length was not given: keep whole inserts of other lengths
    scrambled: bool = False  # the inserts are dnacode's, so they share nothing and edges may wait


class Trimmed(NamedTuple):
    """Reads in + `counts[EXTRA_PIECES]` = pieces out + the counts of `DROP_REASONS`."""

    reads: Reads
    counts: Counter[str]


def trim_reads(reads: Reads, flanks: Flanks, bad_calls: tuple[BadCall, ...] = ()) -> Trimmed:
    """Cut the reads into pieces, with their qualities and marks; a fused read gives several."""
    inserts, counts = locate_inserts(reads, flanks)
    return Trimmed(pieces_of(erase_calls(reads, bad_calls), inserts, flanks), counts)


def pieces_of(reads: Reads, inserts: Inserts, flanks: Flanks) -> Reads:
    pieces = inserts.cut(reads)
    if not flanks.insert_length:
        return pieces
    junctions = None
    if flanks.mates == Mates.ABUTTING:
        middles = reads.lengths[inserts.read] // 2
        junctions = np.where(inserts.flip, inserts.end - middles, middles - inserts.begin)
        junctions[~inserts.anchored | (junctions >= pieces.lengths)] = -1
    return with_gaps_to_scale(pieces, flanks.insert_length, junctions)


def locate_inserts(reads: Reads, flanks: Flanks) -> tuple[Inserts, Counter[str]]:
    """Find where in the reads `trim_reads` cuts, and its counts."""
    if flanks.mates == Mates.OVERLAPPING:
        halves = unfolded(reads)
        inserts, counts = locate_inserts(halves, replace(flanks, mates=Mates.APART))
        read, shift = inserts.read // 2, inserts.read % 2 * halves.lengths[inserts.read & ~1]
        inserts = inserts._replace(read=read, begin=inserts.begin + shift, end=inserts.end + shift)
        return inserts, counts + Counter({EXTRA_PIECES: len(reads)})
    length = flanks.insert_length
    reasons = np.full(len(reads), list(DROP_REASONS).index("partial"))
    whole, rest = _within_flanks(reads, flanks, reasons)
    rest = between_technical(reads, rest, flanks.technical, flanks.scrambled)
    # A header unit may span the gap between two mates.
    inserts = split_at_spacers(reads, whole.joined(rest), length, keep=flanks.scrambled)
    if length:
        kept_whole = inserts.anchored & flanks.any_length
        cut = split_long(reads, inserts.where(~kept_whole), length, flanks.scrambled)
        inserts = inserts.where(kept_whole).joined(cut)
    inserts = inserts._replace(
        begin=inserts.begin + flanks.tails[0] * (inserts.first == marks.OPEN),
        end=inserts.end - flanks.tails[1] * (inserts.last == marks.OPEN),
    )

    sizes = inserts.sizes
    unfit = sizes < SHORTEST
    if length and flanks.primers and not flanks.any_length and flanks.mates == Mates.APART:
        # Both primers around too little: part of the strand is cut out, and nobody knows which.
        short = np.flatnonzero(inserts.anchored & (sizes < length - _shrinkage(flanks, length)))
        short = short[reads.unknown_counts()[inserts.read[short]] < SPACER]
        unfit[short], reasons[inserts.read[short]] = True, list(DROP_REASONS).index("wrong_length")
    simple = _repeating_shares(reads, inserts) > (_SIMPLE if flanks.scrambled else _ALL_PADDING)
    reasons[inserts.read[simple]] = list(DROP_REASONS).index("low_complexity")
    inserts = inserts.where(~(unfit | simple))
    lost = np.bincount(np.delete(reasons, inserts.read), minlength=len(DROP_REASONS))
    counts = Counter(dict(zip(DROP_REASONS, lost.tolist(), strict=True)))
    counts[EXTRA_PIECES] = int((inserts.read[1:] == inserts.read[:-1]).sum())
    return inserts, +counts


def without_primers_of(reads: Reads, pools: tuple[Primers, ...]) -> NDArray[np.bool_]:
    """Tell for each read whether it holds no insert of any of these pools."""
    unclaimed = np.ones(len(reads), bool)
    for primers in pools:
        unclaimed &= between_primers(reads, primers, None).outcomes != FOUND
    return unclaimed


def _repeating_shares(reads: Reads, inserts: Inserts) -> NDArray[np.float64]:
    """Give the share of each stretch that is one letter, or two by turns, as in poly-G."""
    repeats = (reads.bases[2:] == reads.bases[:-2]) & (reads.bases[2:] != UNKNOWN)
    sizes = inserts.sizes - 2
    return _count(repeats, reads.starts[inserts.read] + inserts.begin, sizes) / sizes.clip(1)


@kernel
def _count(flags: NDArray[np.bool_], firsts: Indices, sizes: Indices) -> Indices:
    counts = np.zeros(len(firsts), np.int64)
    for row in range(len(firsts)):
        stretch, count = flags[firsts[row] : firsts[row] + max(sizes[row], 0)], 0
        for at in range(len(stretch)):
            count += stretch[at]
        counts[row] = count
    return counts


def _shrinkage(flanks: Flanks, length: int) -> int:
    """Bound how much shorter than the insert a whole read may be."""
    return length_tolerance(length) + length // 8 * flanks.scrambled


def _within_flanks(reads: Reads, flanks: Flanks, reasons: Indices) -> tuple[Inserts, Inserts]:
    """Find whole inserts between the primers, and all else that may hold some insert."""
    length, loose = flanks.insert_length, np.ones(len(reads), bool)
    whole = rest = Inserts.whole(reads).where(slice(0))
    if flanks.primers:
        wary = bool(flanks.other_primers)
        found, parts, outcomes = between_primers(reads, flanks.primers, length, wary)
        sizes = found.sizes
        fits = sizes <= (length + length_tolerance(length) if length else sizes)
        whole, rest = found.where(fits), found.where(~fits)
        if not any(share_one(flanks.primers, other) for other in flanks.other_primers):
            rest = rest.joined(parts)
        reasons[outcomes == NO_PRIMERS] = list(DROP_REASONS).index("no_primers")
        loose = (outcomes == NO_PRIMERS) & (flanks.longest_bare > 0)
        if loose.any():
            loose &= without_primers_of(reads, flanks.other_primers)
    overlong = loose & (reads.lengths > flanks.longest_bare)
    reasons[overlong], loose = list(DROP_REASONS).index("wrong_length"), loose & ~overlong
    if loose.any():
        bare = between_adapters(reads, flanks.adapters, length)
        rest = rest.joined(bare.where(loose[bare.read]))
    return whole, rest
