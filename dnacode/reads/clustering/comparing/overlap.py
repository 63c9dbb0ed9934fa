"""Aligning two sequences as far as they agree, from a word that they share.

This is the furthest-reaching search of Ukkonen and of Myers, with the X-drop rule of Zhang et al.
(J. Comput. Biol. 2000). Its cost grows with the edits, so clean reads take a step a base.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, inline
from dnacode.core.sequences import UNKNOWN, Bases

_WIDEST = 48  # diagonals followed at once
_MOST_EDITS = 2500
_NOWHERE = -(1 << 20)

WORD = 6
_SURE_RUN = 12 - WORD + 1  # shared words in a row that are no accident


class Aligner(NamedTuple):
    """Room for one alignment, and the last one's path."""

    tolerance: float  # edits a base up to which an alignment gains by going on
    fronts: NDArray[np.int32]  # (edits, 2 + diagonal): how far it gets along the first sequence
    lowest: NDArray[np.int32]  # (edits): the diagonal in column 2

    @classmethod
    def blank(cls, tolerance: float) -> "Aligner":
        fronts = np.empty((_MOST_EDITS, _WIDEST + 8), np.int32)
        return cls(float(tolerance), fronts, np.empty(_MOST_EDITS, np.int32))


def tolerance_for(edits_a_base: float) -> float:
    """Choose the share of edits that an alignment tolerates.

    It lies between what two copies of a strand differ by and the 0.53 of strangers.
    """
    return min(0.15 + 0.9 * edits_a_base, 0.45)


@borrowing
def extend(
    aligner: Aligner, first: Bases, at: int, second: Bases, other_at: int, step: int, force: bool
) -> tuple[int, int, int]:
    """Extend an alignment from these places by greedy X-drop search.

    It runs backwards if `step` is -1, and returns the bases used of each, and the edits.
    With `force` it goes to the end of `first`, however they differ. Unknown bases match
    any.
    """
    room = len(first) - at if step > 0 else at
    other_room = len(second) - other_at if step > 0 else other_at
    at, other_at = at - (step < 0), other_at - (step < 0)
    fronts, gain = aligner.fronts, (2.0 if force else aligner.tolerance / 2)
    drop = 48.0 if force else 3 + 18 * aligner.tolerance
    best, found, low, high = -1.0, (0, 0, 0), 0, 0
    for edits in range(_MOST_EDITS):
        before = aligner.lowest[edits - 1] - 2 if edits else 0
        aligner.lowest[edits] = low
        next_low, next_high, leader, lead = 1 << 20, _NOWHERE, 0, -np.inf
        for diagonal in range(low, high + 1):
            done = 0
            if edits:
                column = diagonal - before
                done = max(fronts[edits - 1, column] + 1, fronts[edits - 1, column + 1] + 1)
                done = min(max(done, fronts[edits - 1, column - 1]), room, other_room - diagonal)
            if done >= 0 and done + diagonal >= 0:
                limit = min(room, other_room - diagonal)
                while done < limit:
                    ours = first[np.uint64(at + step * done)]
                    theirs = second[np.uint64(other_at + step * (done + diagonal))]
                    if ours != theirs and (ours | theirs) < UNKNOWN:
                        break
                    done += 1
                score = gain * (2 * done + diagonal) - edits
                if score > best:
                    best, found = score, (done, done + diagonal, edits)
                if done == limit and (force or score >= best):
                    return done, done + diagonal, edits
                if score > best - drop and done < limit:
                    next_low, next_high = min(next_low, diagonal), diagonal
                    if score > lead:
                        leader, lead = diagonal, score
                else:
                    done = _NOWHERE
            fronts[edits, diagonal - low + 2] = done
        if next_high == _NOWHERE:
            break
        for column in range(2):
            fronts[edits, column] = fronts[edits, high - low + 3 + column] = _NOWHERE
        low = max(next_low - 1, leader - _WIDEST // 2)
        high = min(next_high + 1, leader + _WIDEST // 2)
    return found


@borrowing
def trace_back(aligner: Aligner, used: int, other_used: int, edits: int, partners: NDArray) -> None:
    """Trace back the last forward `extend`, filling `partners`.

    Each base of `first` gets its place in `second`, from where that began, or -1 less
    the place before which it is inserted.
    """
    fronts, diagonal = aligner.fronts, other_used - used
    for level in range(edits, -1, -1):
        start, move = 0, 0
        if level:
            column = diagonal - aligner.lowest[level - 1] + 2
            start = fronts[level - 1, column] + 1
            if fronts[level - 1, column + 1] + 1 > start:
                start, move = fronts[level - 1, column + 1] + 1, 1
            if fronts[level - 1, column - 1] > start:
                start, move = fronts[level - 1, column - 1], -1
        for base in range(start, used):
            partners[base] = base + diagonal
        if move > 0:
            partners[start - 1] = -1 - (start + diagonal)
        elif level and move == 0:
            partners[start - 1] = start - 1 + diagonal
        used, diagonal = start - (move >= 0), diagonal + move


@borrowing
def stretch_around(
    aligner: Aligner, first: Bases, at: int, second: Bases, other_at: int
) -> tuple[int, int, int, int, int]:
    """Find where the two agree around these places: from and to in each, and edits.

    Its path is found from left to right, so that all reads put a run's gap at the same
    end.
    """
    back, other_back, _ = extend(aligner, first, at, second, other_at, -1, False)
    at, other_at = at - back, other_at - other_back
    used, other_used, edits = extend(aligner, first, at, second, other_at, 1, False)
    return at, at + used, other_at, other_at + other_used, edits


@borrowing
def significance(first: Bases, second: Bases, edits: int) -> float:
    """Score in bits how unlikely two aligned stretches are to be so alike by chance."""
    unknown = other_unknown = 0
    for base in first:
        unknown += base == UNKNOWN
    for base in second:
        other_unknown += base == UNKNOWN
    both = 0
    if unknown and other_unknown:
        for at in range(min(len(first), len(second))):
            both += first[at] == UNKNOWN and second[at] == UNKNOWN
    length = (len(first) + len(second)) / 2 - (unknown + other_unknown - both)
    if length <= edits:
        return 0.0
    ways = math.lgamma(length + 1) - math.lgamma(edits + 1.0) - math.lgamma(length - edits + 1)
    return 2 * length - ways / math.log(2) - 2.4 * edits


class WordIndex(NamedTuple):
    """Where each short word stands in one sequence, and room to count hits by diagonal."""

    latest: NDArray[np.int32]  # (word): its last place, or -1
    earlier: NDArray[np.int32]  # (place): the same word's place before it
    diagonals: NDArray[np.int32]  # (diagonal, 5): hits, last hit, its run, longest run, its end

    @classmethod
    def blank(cls, longest: int) -> "WordIndex":
        places, diagonals = np.empty(longest, np.int32), np.empty((2 * longest + 16, 5), np.int32)
        return cls(np.full(4**WORD, -1, np.int32), places, diagonals)


@inline
def _rolled(word: int, known: int, base: int) -> tuple[int, int]:
    return (word << 2 | base & 3) & (4**WORD - 1), (known + 1 if base < UNKNOWN else 0)


@borrowing
def index_words(index: WordIndex, text: Bases, forget: bool) -> None:
    """Enter the words of `text`, or take them out again."""
    word = known = 0
    for at in range(len(text)):
        word, known = _rolled(word, known, text[at])
        if known >= WORD:
            index.earlier[at] = index.latest[word]
            index.latest[word] = -1 if forget else at


@borrowing
def shared_word(index: WordIndex, size: int, read: Bases, hasty: bool) -> tuple[int, int]:
    """Find the likeliest pair of matching places in `read` and in the indexed text.

    That text has `size` bases. If `hasty`, the first long match will do. Gives -1 twice
    if they share no word.
    """
    table, origin = index.diagonals, len(read) + 4
    for diagonal in range(origin + size + 4):
        table[diagonal, 0] = table[diagonal, 1] = table[diagonal, 3] = 0
    word = known = 0
    for at in range(len(read)):
        word, known = _rolled(word, known, read[at])
        place, tried = index.latest[word] if known >= WORD else -1, 0
        while place >= 0 and tried < 8:  # a repeat would take quadratic time
            row = origin + place - at
            run = table[row, 2] + 1 if table[row, 1] == at - 1 else 1
            if hasty and run >= _SURE_RUN:
                return at, place
            table[row, 0], table[row, 1], table[row, 2] = table[row, 0] + 1, at, run
            if run > table[row, 3]:
                table[row, 3], table[row, 4] = run, at
            place, tried = index.earlier[place], tried + 1
    best, most = -1, 0
    for row in range(4, origin + size):
        if table[row, 0]:
            support = 2 * table[row, 3]
            for near in range(row - 4, row + 5):
                support += table[near, 0] if near < origin + size + 4 else 0
            if support > most:
                best, most = row, support
    return (-1, -1) if best < 0 else (table[best, 4], table[best, 4] + best - origin)
