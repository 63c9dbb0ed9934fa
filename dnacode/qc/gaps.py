"""Aligning the bases between two exact matches, or beyond the last: banded, with affine gaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, inline
from dnacode.core.sequences import UNKNOWN, Bases

Steps = NDArray[np.uint8]

# An alignment is one step for each base. UNSURE pairs a base with an unknown one. Between two
# mates, the strand's bases are UNREAD and the read's are a SPACER.
MATCH, SUBSTITUTION, INSERTION, DELETION, UNSURE, UNREAD, SPACER = range(7)

MATCH_SCORE, MISMATCH_COST, GAP_OPEN = 2, 3, 4  # and 1 for each base of a gap
END_BONUS = 8  # for reaching the end of the read or the strand, so that errors there are counted

TRACE_CELLS = 1 << 22
_IMPOSSIBLE = -(1 << 20)
_COLUMN_BITS = 20
_DELETING, _INSERTING, _MORE_DELETED, _MORE_INSERTED = 1, 2, 4, 8


class GapScratch(NamedTuple):
    """Scratch space. `read` and `strand` hold the bases to align, in the order they are met."""

    read: Bases
    strand: Bases
    best: NDArray[np.int32]
    inserting: NDArray[np.int32]
    trace: NDArray[np.uint8]


def make_lattice(longest: int) -> GapScratch:
    """Make room for strands of up to `longest` bases."""
    read, strand = np.empty((2, 2 * longest + 1024), np.uint8)
    best, inserting = np.empty((2, len(strand) + 2), np.int32)
    return GapScratch(read, strand, best, inserting, np.empty(TRACE_CELLS, np.uint8))


@inline
def in_read(step: int) -> bool:
    return (step != DELETION) & (step != UNREAD)


@inline
def in_strand(step: int) -> bool:
    return (step != INSERTION) & (step != SPACER)


@inline
def step_for(ours: int, theirs: int) -> int:
    if max(ours, theirs) == UNKNOWN:
        return UNSURE
    return MATCH if ours == theirs else SUBSTITUTION


@borrowing
def align_gap(
    lattice: GapScratch, rows: int, columns: int, low: int, high: int, drop: int, steps: Steps
) -> tuple[int, int, int]:
    """Align `rows` bases of the read to `columns` of the strand, on diagonals `low` to `high`.

    With a `drop`, the alignment ends where it scores best, and the search once it has fallen that
    far. Writes `steps` last first, and returns their number and the rows and columns used.
    """
    read, strand, best, inserting, trace = lattice
    width, first_gap = high - low + 1, GAP_OPEN + 1
    for column in range(min(columns, high) + 1):
        best[column] = -GAP_OPEN - column if column else 0
        inserting[column] = _IMPOSSIBLE
        trace[column - low] = _DELETING | _MORE_DELETED * (column > 1)
    top, end_row, end_column = END_BONUS * (min(rows, columns) == 0), 0, 0
    for row in range(1, min(rows, columns - low) + 1):
        first, last = max(row + low, 0), min(row + high, columns)
        cells, base = row * width - row - low, read[row - 1]
        if row + high <= columns:
            best[last] = inserting[last] = _IMPOSSIBLE
        diagonal, left, deleting = best[max(first - 1, 0)], _IMPOSSIBLE, _IMPOSSIBLE
        if first == 0:
            best[0] = left = -GAP_OPEN - row
            trace[cells] = _INSERTING | _MORE_INSERTED * (row > 1)
            first = 1
        peak = _IMPOSSIBLE << _COLUMN_BITS
        for column in range(first, last + 1):
            here = np.uint64(column)
            other, above = strand[np.uint64(column - 1)], best[here]
            gain = MATCH_SCORE if other == base else -MISMATCH_COST
            paired = diagonal + (0 if (other | base) & UNKNOWN else gain)
            way = _MORE_DELETED * (deleting - 1 > left - first_gap)
            deleting = max(deleting - 1, left - first_gap)
            way |= _MORE_INSERTED * (inserting[here] - 1 > above - first_gap)
            inserted = max(inserting[here] - 1, above - first_gap)
            left = max(max(paired, inserted), deleting)
            way |= (left != paired) * (_INSERTING - (left == deleting))
            best[here], inserting[here], diagonal = left, inserted, above
            trace[np.uint64(cells + column)] = way
            peak = max(peak, left << _COLUMN_BITS | column)
        if drop:
            score, column = peak >> _COLUMN_BITS, peak & (1 << _COLUMN_BITS) - 1
            if score + END_BONUS * (row == rows) > top:
                top, end_row, end_column = score + END_BONUS * (row == rows), row, column
            if last == columns and best[last] + END_BONUS > top:
                top, end_row, end_column = best[last] + END_BONUS, row, last
            if score < top - drop:
                break
    if not drop:
        end_row, end_column = rows, columns

    row, column, count, gap = end_row, end_column, 0, 0
    while row or column:
        way = trace[row * width + column - row - low]
        gap = gap or way & (_DELETING | _INSERTING)
        if gap == _DELETING:
            steps[count], column = DELETION, column - 1
            gap = gap if way & _MORE_DELETED else 0
        elif gap == _INSERTING:
            steps[count], row = INSERTION, row - 1
            gap = gap if way & _MORE_INSERTED else 0
        else:
            row, column = row - 1, column - 1
            steps[count] = step_for(read[row], strand[column])
        count += 1
    return count, end_row, end_column
