"""Stack decoding of several reads at once (Banerjee, Welter et al., II-D and III)."""

import math
from typing import Unpack

import numpy as np

from dnacode.channel.base import Channel, IdsChannel
from dnacode.core.sequences import starts_of
from dnacode.decoders.sequential.drift_tree import BestPaths, ReadGroups, Tree
from dnacode.decoders.sequential.search import SearchDecoder, SearchOptions
from dnacode.decoders.sequential.stack_search import (
    MOST_JOINT_READS,
    Reversal,
    StackLimits,
    make_room,
    stack_search,
)
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode

_LARGEST_LIMIT = 20_000_000


class StackDecoder(SearchDecoder):
    """Always extends the path with the best Fano metric, for `joint_reads` reads at a time.

    The stack is cut back to its best `stack_size` entries whenever it holds twice as many. `steps`
    counts the nodes taken from it, and a search that needs more than `max_steps` is an erasure.

    Two options go beyond the paper, whose search is `stack:paper`.
    With `merge`, a path ends where a better one has been before. `bias` is the share of the right
    path's mean growth that is taken off every metric. Without it, several reads make any deep path
    look so good that the search seldom turns back.
    """

    _sides = 1

    def __init__(
        self,
        code: InnerCode,
        channel: Channel,
        *,
        joint_reads: int = 4,
        stack_size: int = 300_000,
        max_steps: int = 400_000,
        merge: bool = True,
        bias: float = 0.5,
        **options: Unpack[SearchOptions],
    ) -> None:
        super().__init__(code, channel, **options)
        if not 1 <= joint_reads <= MOST_JOINT_READS:
            raise UsageError(f"joint_reads must be 1 to {MOST_JOINT_READS}, not {joint_reads}")
        if not (1 <= stack_size <= _LARGEST_LIMIT and 1 <= max_steps <= _LARGEST_LIMIT):
            raise UsageError(f"stack_size and max_steps must be 1 to {_LARGEST_LIMIT:,}")
        if not 0 <= bias <= 1:
            raise UsageError(f"bias must be 0 to 1, not {bias}")
        self.joint_reads, self.bias = joint_reads, bias
        self._limits = StackLimits(self._sides, int(stack_size), int(max_steps), bool(merge))
        self._reversal = _reverse(self.tree)

    def _search(self, batch: ReadGroups, paths: BestPaths) -> None:
        growth = np.diff(batch.group_starts) * _growth_per_read(self.channel.independent())
        growth = np.maximum(growth - self.code.rate * math.log(2), 0)
        tolls = np.exp(-self.bias * np.outer(growth, np.diff(self.tree.starts)))
        batch = batch._replace(priors=batch.priors * tolls[..., None])
        space = make_room(self.tree, self._limits, self.joint_reads)
        stack_search(self.tree, self._reversal, self._limits, space, batch, paths)


class BidirectionalStackDecoder(StackDecoder):
    """Two stacks, one from each end, take turns until they meet or one reaches the far end.

    Each has `stack_size` entries, and they share `max_steps`.
    """

    _sides = 2


def _growth_per_read(channel: IdsChannel) -> float:
    """Compute the mean nats that one read adds to the right path's metric for each base."""
    size = channel.alphabet
    events = np.array([channel.insertion, channel.deletion, channel.substitution, channel.copy])
    weights = events * [1, 1, size / (size - 1), size]
    return float(events @ np.log(np.maximum(weights, 1e-300))) / (1 - channel.insertion)


def _reverse(tree: Tree) -> Reversal:
    sections, origins, _, targets = tree.edges.T
    depth, states = len(tree.starts) - 1, tree.num_states
    rows = sections.astype(np.int64) * states + targets
    shares = np.zeros((depth + 1, states))
    shares[0, 0] = 1
    for section in range(depth):
        edges = slice(tree.leaving[section * states], tree.leaving[(section + 1) * states])
        arriving = np.bincount(targets[edges], shares[section, origins[edges]], states)
        shares[section + 1] = arriving / arriving.sum()
    entering = starts_of(np.bincount(rows, minlength=depth * states))
    return Reversal(np.argsort(rows, kind="stable"), entering, shares)
