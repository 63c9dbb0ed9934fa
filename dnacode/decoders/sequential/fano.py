"""Fano's algorithm with the metric of Banerjee, Lenz and Wachter-Zeh (II-D and equation 6)."""

import math
from typing import NamedTuple, Unpack

import numpy as np

from dnacode.channel.base import Channel
from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Indices
from dnacode.decoders.sequential.drift_tree import (
    FORWARD,
    INPUT,
    TARGET,
    BestPaths,
    ReadGroups,
    Tree,
    Weights,
    lattice,
    most_branches,
    tail,
)
from dnacode.decoders.sequential.search import SearchDecoder, SearchOptions
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode


class FanoDecoder(SearchDecoder):
    """Follows one path for each read, and backs up when its metric falls below a threshold.

    The threshold moves by `step_size` bits. `steps` counts forward moves, and a read that needs
    more than `max_steps` of them is an erasure.
    """

    def __init__(
        self,
        code: InnerCode,
        channel: Channel,
        *,
        step_size: float = 4.0,
        max_steps: int = 400_000,
        **options: Unpack[SearchOptions],
    ) -> None:
        super().__init__(code, channel, **options)
        if not 0.01 <= step_size <= 1000 or max_steps < 1:
            raise UsageError("step_size must be 0.01 to 1000 bits, and max_steps at least 1")
        self.step_size, self.max_steps = float(step_size), int(max_steps)

    def _search(self, batch: ReadGroups, paths: BestPaths) -> None:
        _fano(self.tree, batch, self.step_size, self.max_steps, paths)


class _Successors(NamedTuple):
    """The branches out of the path's node at each level, best first."""

    metrics: Weights  # (level, rank); minus infinity ends the list
    edges: Indices
    positions: Indices
    owner: Indices  # (level, 2): the state and position that the list was made for


@kernel
def _fano(
    tree: Tree, batch: ReadGroups, step_size: float, max_steps: int, paths: BestPaths
) -> None:
    """Decode each read by the Fano algorithm."""
    depth = len(tree.starts) - 1
    shape = (depth, batch.priors.shape[2] * most_branches(tree) + 1)
    successors = _Successors(
        np.empty(shape),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
        np.empty((depth, 2), np.int64),
    )
    weights, metrics = np.empty(most_branches(tree)), np.zeros(depth + 1)
    ranks = np.zeros(depth + 1, np.int64)
    for read in range(len(paths.steps)):
        successors.owner.fill(-1)
        level = state = at = steps = ranks[0] = 0
        threshold, arrived = 0.0, True
        while level < depth and steps < max_steps:
            if arrived and (
                successors.owner[level, 0] != state or successors.owner[level, 1] != at
            ):
                _expand(tree, batch, read, level, state, at, weights, successors)
            ahead = metrics[level] + successors.metrics[level, ranks[level]]
            arrived = ahead >= threshold
            if arrived:
                if metrics[level] < threshold + step_size:  # so this is a first visit
                    threshold += step_size * math.floor((ahead - threshold) / step_size)
                edge = successors.edges[level, ranks[level]]
                state, at = tree.edges[edge, TARGET], successors.positions[level, ranks[level]]
                paths.inputs[read, level] = tree.edges[edge, INPUT]
                level, steps = level + 1, steps + 1
                metrics[level], ranks[level] = ahead, 0
            elif level > 0 and metrics[level - 1] >= threshold:
                level -= 1
                ranks[level] += 1
            elif successors.metrics[0, 0] == -math.inf:
                break  # the root has no successor, and no threshold will give it one
            else:
                threshold -= step_size
                ranks[level] = 0
        paths.steps[read], paths.erased[read] = steps, level < depth


@inline
def _expand(
    tree: Tree,
    batch: ReadGroups,
    read: int,
    level: int,
    state: int,
    at: int,
    weights: Weights,
    successors: _Successors,
) -> None:
    """List a node's successors by falling metric."""
    metrics, edges, positions, owner = successors
    read_length = batch.read_starts[read + 1] - batch.read_starts[read]
    rest = tail(tree, level, at, read_length, FORWARD)
    row, count = level * tree.num_states + state, 0
    for edge in range(tree.leaving[row], tree.leaving[row + 1]):
        prior = batch.priors[read, level, tree.edges[edge, INPUT]]
        for taken in range(lattice(tree, batch, read, edge, read, at, FORWARD, weights)):
            weight = (
                prior * weights[taken] * tail(tree, level + 1, at + taken, read_length, FORWARD)
            )
            if weight > 0 and rest > 0:
                metric, rank = math.log2(weight / rest), count
                while rank > 0 and metrics[level, rank - 1] < metric:
                    metrics[level, rank] = metrics[level, rank - 1]
                    edges[level, rank] = edges[level, rank - 1]
                    positions[level, rank] = positions[level, rank - 1]
                    rank -= 1
                metrics[level, rank], edges[level, rank] = metric, edge
                positions[level, rank] = at + taken
                count += 1
    metrics[level, count] = -math.inf
    owner[level, 0], owner[level, 1] = state, at
