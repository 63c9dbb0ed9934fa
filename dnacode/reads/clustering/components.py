"""Components: the pieces or clusters that links tie together, and gathering each in one place.

Union-find keeps `parents[item]`: twice an earlier item of its component, plus one if the two run
opposite ways. An *end* is numbered alike. The coordinator keeps only these, and never sees a base.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dnacode.core.jit import inline, kernel
from dnacode.core.runner import Result
from dnacode.core.sequences import Indices, Reads, starts_of
from dnacode.core.steps import Sent, Steps
from dnacode.reads.shards import PackedReads


class Block(NamedTuple):
    """Items `first` to `stop - 1` of the run, and what loads them, part by part."""

    first: int
    stop: int
    loaders: Sequence[Callable[..., Any]]

    def load(self, **options: bool) -> Any:
        parts = [load(**options) for load in self.loaders]
        return parts[0].concatenate(parts) if len(parts) > 1 else parts[0]


def blocks_of(loaders: Sequence[Callable[..., Any]], counts: list[int], most: int) -> list[Block]:
    """Group parts of so many items each into at most `most` blocks, of about one size."""
    starts = starts_of(counts).tolist()
    cuts = np.searchsorted(starts, np.linspace(0, starts[-1], most, endpoint=False))
    bounds = sorted({*cuts.tolist(), len(counts)})
    return [Block(starts[a], starts[b], loaders[a:b]) for a, b in pairwise(bounds)]


def gather(
    blocks: list[Block],
    parents: Indices,
    weights: Indices | None,
    tasks: int,
    finish: Callable[[int, Any, Indices], list[Result]],
    steps: Steps,
) -> list[Result]:
    """Bring each component's items together, running one way, in `tasks` of equal weight.

    `finish` gets a task's number, its items, and the leader of each. `parents` must be flat.
    """
    so_far = np.bincount(parents >> 1, weights).cumsum()
    firsts = np.searchsorted(so_far, so_far[-1] * np.arange(tasks) // tasks, "right")
    jobs = [(block, parents[block.first : block.stop]) for block in blocks]
    finished = steps.shuffle(partial(_send, np.unique(firsts)), jobs, finish)
    return [result for some in finished for result in some]


def _send(first_leaders: Indices, job: tuple[Block, Indices]) -> Sent:
    block, parents = job
    order = np.argsort(parents >> 1, kind="stable")
    leaders, items = parents[order] >> 1, block.load().take(order, flip=parents[order] & 1 > 0)
    starts = np.append(np.searchsorted(leaders, first_leaders), len(order))
    return starts, PackedReads.of(items) if isinstance(items, Reads) else items, leaders


@inline
def root(parents: Indices, end: int) -> int:
    """Find the end of its component's first item that runs as this end does."""
    while parents[end >> 1] >> 1 != end >> 1:
        parent = parents[end >> 1]
        parents[end >> 1] = parents[parent >> 1] ^ (parent & 1)
        end = parents[end >> 1] ^ (end & 1)
    return end


@inline
def unite(parents: Indices, first: int, second: int) -> None:
    """Make one component of two, given a root of each that run the same way."""
    early, late = min(first, second), max(first, second)
    if early >> 1 != late >> 1:
        parents[late >> 1] = early ^ (late & 1)


@kernel
def flatten(parents: Indices) -> None:
    """Make each item's parent its leader, the first of its component."""
    for item in range(len(parents)):
        parents[item] = parents[parents[item] >> 1] ^ (parents[item] & 1)
