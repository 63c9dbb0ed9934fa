"""One base of the channel's lattice, forward and backward, for sixteen reads at once.

A *window* is `width` consecutive read positions, each two rows of a lane array: the weight of
being there calm, then of being there just after an error. Forward windows include the insertions
that precede the next base.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, INSERT, SUBSTITUTE
from dnacode.core.jit import borrowing
from dnacode.core.simd.lanes import load, splat, store

LaneArray = NDArray[np.float32]

# Added to every cell: no read is impossible, and no product becomes a slow denormal.
FLOOR = 1e-15


class DriftLattice(NamedTuple):
    events: NDArray[np.float32]  # (state, event)
    letters: LaneArray  # for each read position: 4 rows P(copy | base), 4 rows P(substitute | base)
    first: NDArray[np.int64]  # (base + 1): the position in `letters` where its window starts
    width: int


@borrowing
def _emissions(letters: LaneArray, position: int, weights: Any) -> Any:
    row = 8 * position
    copied = load(letters, row) * weights[0] + load(letters, row + 1) * weights[1]
    copied += load(letters, row + 2) * weights[2] + load(letters, row + 3) * weights[3]
    swapped = load(letters, row + 4) * weights[0] + load(letters, row + 5) * weights[1]
    swapped += load(letters, row + 6) * weights[2] + load(letters, row + 7) * weights[3]
    return copied, swapped


@borrowing
def _event(events: NDArray[np.float32], event: int, calm: Any, erred: Any) -> Any:
    return calm * splat(events[CALM, event]) + erred * splat(events[ERRED, event])


@borrowing
def advance(
    lattice: DriftLattice, base: int, weights: Any, cells: LaneArray, source: int, target: int
) -> None:
    """Send `base`, whose four letters have `weights`, from one window of `cells` to another."""
    events, letters, first, width = lattice
    shift = first[base + 1] - first[base]
    zero = splat(0)
    calm, erred = zero, zero
    # One position past the window's end still receives what its last cell emits.
    for cell in range(width + shift):
        next_calm, next_erred = zero, zero
        if cell < width:
            was_calm, was_erred = load(cells, source + 2 * cell), load(cells, source + 2 * cell + 1)
            copied, swapped = _emissions(letters, first[base] + cell, weights)
            erred += _event(events, DELETE, was_calm, was_erred)
            next_calm = _event(events, COPY, was_calm, was_erred) * copied
            next_erred = _event(events, SUBSTITUTE, was_calm, was_erred) * swapped
        if cell >= shift:
            store(cells, target + 2 * (cell - shift), calm)
            store(cells, target + 2 * (cell - shift) + 1, erred)
        calm, erred = next_calm, next_erred


@borrowing
def insert(lattice: DriftLattice, cells: LaneArray, window: int, scale: Any) -> None:
    """Scale a forward window and add the insertions before the next base."""
    inserted = splat(0)
    after_error = splat(lattice.events[ERRED, INSERT])
    for row in range(window, window + 2 * lattice.width, 2):
        calm = load(cells, row) * scale + splat(FLOOR)
        erred = load(cells, row + 1) * scale + splat(FLOOR)
        store(cells, row, calm)
        store(cells, row + 1, erred + inserted)
        inserted = inserted * after_error + _event(lattice.events, INSERT, calm, erred)


@borrowing
def uninsert(lattice: DriftLattice, cells: LaneArray, window: int, scale: Any) -> None:
    """Apply the transpose of `insert`, for a backward window."""
    later = splat(0)
    for row in range(window + 2 * lattice.width - 2, window - 2, -2):
        calm = load(cells, row) * scale + splat(FLOOR)
        erred = load(cells, row + 1) * scale + splat(FLOOR)
        store(cells, row, calm + later * splat(lattice.events[CALM, INSERT]))
        later = erred + later * splat(lattice.events[ERRED, INSERT])
        store(cells, row + 1, later)


@borrowing
def _ahead(cells: LaneArray, source: int, cell: int, width: int) -> Any:
    """Load a backward window's weights after a copy, a substitution and a deletion at `cell`."""
    copy, substitution, deletion = splat(0), splat(0), splat(0)
    if 0 <= cell + 1 < width:
        copy, substitution = load(cells, source + 2 * cell + 2), load(cells, source + 2 * cell + 3)
    if cell >= 0:
        deletion = load(cells, source + 2 * cell + 1)
    return copy, substitution, deletion


@borrowing
def retreat(
    lattice: DriftLattice, base: int, weights: Any, cells: LaneArray, source: int, target: int
) -> None:
    """Step the backward window from after `base` to before it: the transpose of `advance`."""
    events, letters, first, width = lattice
    shift = first[base + 1] - first[base]
    for cell in range(width):
        copy, substitution, deletion = _ahead(cells, source, cell - shift, width)
        copied, swapped = _emissions(letters, first[base] + cell, weights)
        copy, substitution = copy * copied, substitution * swapped
        for state in range(2):
            total = copy * splat(events[state, COPY]) + deletion * splat(events[state, DELETE])
            total += substitution * splat(events[state, SUBSTITUTE])
            store(cells, target + 2 * cell + state, total)


@borrowing
def letter_likelihoods(
    lattice: DriftLattice, base: int, cells: LaneArray, before: int, after: int, out: LaneArray
) -> None:
    """Fill rows 0 to 3 of `out` with the weight of all paths if `base` is that letter."""
    events, letters, first, width = lattice
    shift = first[base + 1] - first[base]
    a, c, g, t, deleted = splat(0), splat(0), splat(0), splat(0), splat(0)
    for cell in range(width):
        calm, erred = load(cells, before + 2 * cell), load(cells, before + 2 * cell + 1)
        copy, substitution, deletion = _ahead(cells, after, cell - shift, width)
        copy = copy * _event(events, COPY, calm, erred)
        substitution = substitution * _event(events, SUBSTITUTE, calm, erred)
        deleted += deletion * _event(events, DELETE, calm, erred)
        row = 8 * (first[base] + cell)
        a += copy * load(letters, row) + substitution * load(letters, row + 4)
        c += copy * load(letters, row + 1) + substitution * load(letters, row + 5)
        g += copy * load(letters, row + 2) + substitution * load(letters, row + 6)
        t += copy * load(letters, row + 3) + substitution * load(letters, row + 7)
    store(out, 0, a + deleted)
    store(out, 1, c + deleted)
    store(out, 2, g + deleted)
    store(out, 3, t + deleted)


@borrowing
def accumulate(cells: LaneArray, source: int, target: int, width: int, weight: Any) -> None:
    for row in range(2 * width):
        store(cells, target + row, load(cells, target + row) + load(cells, source + row) * weight)


@borrowing
def overlap(cells: LaneArray, one: int, other: int, width: int) -> Any:
    total = splat(0)
    for row in range(2 * width):
        total += load(cells, one + row) * load(cells, other + row)
    return total


@borrowing
def clear(cells: LaneArray, first_row: int, rows: int) -> None:
    for row in range(first_row, first_row + rows):
        store(cells, row, splat(0))


@borrowing
def unit_scale(cells: LaneArray, first_row: int, rows: int) -> Any:
    """Compute the factor that makes these windows sum to one."""
    calm, erred = splat(1e-30), splat(0)
    for row in range(first_row, first_row + rows, 2):
        calm += load(cells, row)
        erred += load(cells, row + 1)
    return splat(1) / (calm + erred)
