"""The stack of the stack algorithm: a bounded max-heap of branches not yet taken."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline

# `ranks` packs, for each read, the rank of the chosen drift among those open to that read.
CANDIDATE = np.dtype([("metric", "f8"), ("ranks", "i8"), ("parent", "i4"), ("edge", "i4")])

Heaps = NDArray[Any]  # (side, entry) of CANDIDATE


@inline
def push(
    heaps: Heaps, side: int, size: int, metric: float, ranks: int, parent: int, edge: int
) -> int:
    """Push a candidate onto one side's heap, and return the new size."""
    at = size
    while at > 0 and heaps[side, (at - 1) >> 1]["metric"] < metric:
        heaps[side, at] = heaps[side, (at - 1) >> 1]
        at = (at - 1) >> 1
    entry = heaps[side, at]
    entry["metric"], entry["ranks"], entry["parent"], entry["edge"] = metric, ranks, parent, edge
    return size + 1


@inline
def pop(heaps: Heaps, side: int, size: int) -> int:
    """Move the best entry to just past the heap's new end, and return the new size."""
    last, top = size - 1, heaps[side, 0]
    best = top["metric"], top["ranks"], top["parent"], top["edge"]
    metric, at, child = heaps[side, last]["metric"], 0, 1
    while child < last:
        child += heaps[side, child + 1]["metric"] > heaps[side, child]["metric"]
        if heaps[side, child]["metric"] <= metric:
            break
        heaps[side, at] = heaps[side, child]
        at, child = child, 2 * child + 1
    heaps[side, at] = heaps[side, last]
    spare = heaps[side, last]
    spare["metric"], spare["ranks"], spare["parent"], spare["edge"] = best
    return last


@inline
def keep_best(heaps: Heaps, side: int, size: int, count: int) -> int:
    """Drop all but the best `count` entries, which must be at most half of them."""
    for popped in range(count):
        pop(heaps, side, size - popped)
    for rank in range(count):  # a sorted array is a heap
        heaps[side, rank] = heaps[side, size - 1 - rank]
    return count
