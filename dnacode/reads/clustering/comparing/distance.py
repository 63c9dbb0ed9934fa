"""Edit distance between two reads of about the same length, a machine word at a time."""

import numpy as np

from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Indices, Reads

# Edits a base past which two sequences are taken for strangers. Random ones are 0.5 to 0.55 apart,
# and the more harm a false match does, the further from that its limit stays.
UNRELATED = 0.42  # two reads, where a later step still sorts out mistakes
LINKED = 0.40  # two reads, where one link merges their whole components
SAME_STRAND = 0.36  # a consensus or a read, and the strand that it is about to be counted for


def distances(reads: Reads, firsts: Indices, seconds: Indices) -> Indices:
    """Measure the `banded_distance` of each pair of reads."""
    edits = np.empty(len(firsts), np.int64)
    _measure(reads.bases, reads.starts, firsts, seconds, edits)
    return edits


@kernel
def _measure(bases: Bases, at: Indices, firsts: Indices, seconds: Indices, edits: Indices) -> None:
    for pair in range(len(edits)):
        one, two = firsts[pair], seconds[pair]
        edits[pair] = banded_distance(bases[at[one] : at[one + 1]], bases[at[two] : at[two + 1]])


@kernel
def banded_distance(first: Bases, second: Bases) -> int:
    """Count the fewest edits along any path within 31 bases of the straight one.

    Unknown counts as A. Myers's algorithm on a window of 64 rows that slides down as the
    columns go by. The score is followed at the window's middle, which starts on the
    table's first row and ends on its last.
    """
    if len(first) == 0 or len(second) == 0:
        return len(first) + len(second)
    if len(first) == len(second):
        # Accurate copies need no alignment: no path does better than two substitutions.
        unlike = 0
        for at in range(len(first)):
            unlike += (first[at] ^ second[at]) & 3 != 0
        if unlike <= 2:
            return unlike
    one, top, middle = np.uint64(1), np.uint64(63), np.uint64(31)
    low = high = np.uint64(0)  # the two bits of each row's base
    for row in range(min(32, len(first))):
        low |= np.uint64(first[row] & 1) << np.uint64(32 + row)
        high |= np.uint64(first[row] >> 1 & 1) << np.uint64(32 + row)
    minus = np.uint64(0xFFFFFFFF)
    plus = ~minus
    edits, owed, entering, last = 0, 0, 32, len(first) - 1
    for base in second:
        match = (low ^ (np.uint64(base & 1) - one)) & (high ^ (np.uint64(base >> 1 & 1) - one))
        match |= minus
        diagonal = (((match & plus) + plus) ^ plus) | match
        rise, fall = minus | ~(diagonal | plus), plus & diagonal
        edits += int(np.int64(rise >> middle & one) - np.int64(fall >> middle & one))
        rise = rise << one | one
        minus, plus = rise & diagonal, fall << one | ~(rise | diagonal)
        owed += len(first)
        while owed >= len(second):
            owed -= len(second)
            new = np.uint64(first[np.uint64(min(entering, last))])
            entering += 1
            low, high = low >> one | new << top, high >> one | new >> one << top
            minus, plus = minus >> one, plus >> one | one << top
            edits += int(np.int64(plus >> middle & one) - np.int64(minus >> middle & one))
    return edits
