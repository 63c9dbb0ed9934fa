"""Choosing the box of read positions for each section of the joint trellis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing
from dnacode.core.sequences import Indices
from dnacode.decoders.multitrace.section import Model, Strand, layer_size
from dnacode.decoders.multitrace.sweep import Weights

# A window this narrow is not worth trimming, and leaves room for a run of insertions.
_NARROWEST = 8


class DriftLimits(NamedTuple):
    window: int
    tolerance: float
    insertion: float
    deletion: float


def slack(width: int) -> int:
    """Bound how far a read may move beyond its window while a section of `width` bases is sent."""
    return width + width // 2 + 1


_slack = borrowing(slack)


@borrowing
def first_box(model: Model, strand: Strand, limits: DriftLimits, box: Indices) -> None:
    size = min(_NARROWEST, limits.window) + _slack(model.trellis.starts[1])
    for read in range(box.shape[1]):
        box[0, read] = strand.firsts[read]
        box[1, read] = min(size, strand.ends[read] - strand.firsts[read] + 1)


@borrowing
def next_box(
    model: Model,
    strand: Strand,
    limits: DriftLimits,
    section: int,
    layer: Weights,
    old: Indices,
    new: Indices,
    tables: NDArray[np.float64],
) -> None:
    """Choose the box for `section`: the positions that matter in its `layer`, and room to move.

    `layer` is the forward one. `tables` is scratch space of shape (2, read, position).
    """
    starts = model.trellis.starts
    outlook, marginals = tables[0], tables[1]
    for read in range(old.shape[1]):
        left = strand.ends[read] - old[0, read]
        _outlook(limits, starts[-1] - starts[section], left, outlook[read, : old[1, read]])
    total = _marginals(model, layer, old, outlook, marginals)
    for read in range(old.shape[1]):
        weights = marginals[read]
        low, high = 0, old[1, read] - 1
        while high - low >= min(_NARROWEST, limits.window):
            lighter = min(weights[low], weights[high])
            if lighter > limits.tolerance * total and high - low < limits.window:
                break
            if weights[low] < weights[high]:
                low += 1
            else:
                high -= 1
        new[0, read] = old[0, read] + low
        size = high - low + 1 + _slack(starts[section + 1] - starts[section])
        new[1, read] = min(size, strand.ends[read] - new[0, read] + 1)


@borrowing
def _outlook(limits: DriftLimits, bases: int, letters: int, out: NDArray[np.float64]) -> None:
    """Weigh how likely `bases` bases are to give `letters`, `letters` - 1, ... letters.

    The weights hold up to a factor. The surplus is a difference of two Poisson counts, whose ratio
    from one value to the next is taken at the saddle point. Their means are doubled to be safe
    against bursts.
    """
    inserted, deleted = 2 * bases * limits.insertion + 0.5, 2 * bases * limits.deletion + 0.5
    weight = 1.0
    for at in range(len(out)):
        out[at] = weight
        surplus = letters - at - bases - 0.5
        weight *= (surplus + np.sqrt(surplus**2 + 4 * inserted * deleted)) / (2 * inserted)
    largest = 1.0
    for at in range(len(out)):
        largest = max(largest, out[at])
    for at in range(len(out)):
        out[at] /= largest


@borrowing
def _marginals(
    model: Model,
    layer: Weights,
    box: Indices,
    outlook: NDArray[np.float64],
    out: NDArray[np.float64],
) -> float:
    """Sum the weight of each position of each read, outlooks included, and return the total."""
    last, phases = box.shape[1] - 1, model.phases
    unit = phases * model.trellis.next_state.shape[1]
    row_size = box[1, last] * unit
    for read in range(last + 1):
        for at in range(box[1, read]):
            out[read, at] = 0
    total = 0.0
    for row in range(layer_size(model, box) // row_size):
        factor, rest = 1.0, row
        for read in range(last - 1, -1, -1):
            rest, at = divmod(rest, box[1, read] * phases)
            factor *= outlook[read, at // phases]
        values, row_total = layer[row * row_size :], 0.0
        for at in range(box[1, last]):
            weight = np.float32(0)
            for part in range(unit):
                weight += values[np.uint64(at * unit + part)]
            share = weight * factor * outlook[last, at]
            out[last, at] += share
            row_total += share
        rest = row
        for read in range(last - 1, -1, -1):
            rest, at = divmod(rest, box[1, read] * phases)
            out[read, at // phases] += row_total
        total += row_total
    return total
