"""The stack algorithm's kernel, from one end of the drift tree or from both.

With K reads a node has some 3^K successors for each edge. Only the best of them is stacked, and
taking one stacks the next best. Nodes are visited in the order that stacking them all would give,
but a step costs time linear in K.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Indices
from dnacode.decoders.sequential.drift_tree import (
    BACKWARD,
    FORWARD,
    INPUT,
    ORIGIN,
    SECTION,
    TARGET,
    BestPaths,
    ReadGroups,
    Tree,
    Weights,
    lattice,
    most_branches,
    tail,
)
from dnacode.decoders.sequential.stack_heap import CANDIDATE, keep_best, pop, push

_RANK_BITS = 7
_LAST_RANK = (1 << _RANK_BITS) - 1
MOST_JOINT_READS = 63 // _RANK_BITS

# `bucket` is the node's place in the hash table, and `older` the next node there.
_NODE = np.dtype(
    [("metric", "f8")]
    + [(name, "i4") for name in ("parent", "edge", "side", "level", "state", "bucket", "older")],
    align=True,
)


class Reversal(NamedTuple):
    """The trellis as the backward search sees it."""

    edges: Indices  # the tree's edges, ordered by section and target
    entering: Indices  # (section * num_states + target, then one more): its first in `edges`
    shares: Weights  # (level, state): the share of all codewords that pass through it


class StackLimits(NamedTuple):
    sides: int
    stack_size: int
    max_steps: int
    merge: bool


class StackRoom(NamedTuple):
    heaps: NDArray[Any]
    nodes: NDArray[Any]  # those visited, from 1: node 0 stands for none
    positions: NDArray[np.int32]  # (node, read)
    buckets: NDArray[np.int32]
    weights: Weights
    gains: Weights  # (read, rank): what each drift multiplies the metric by; zero ends the list
    arrivals: Indices  # (read, rank): the position that it leads to


def make_room(tree: Tree, limits: StackLimits, num_reads: int) -> StackRoom:
    """Allocate the arrays of a stack search.

    They are large, but a short search touches few of their pages.
    """
    branches = most_branches(tree)
    widest_step = num_reads + int(np.diff(tree.leaving[:: tree.num_states]).max())
    return StackRoom(
        np.empty((limits.sides, 2 * limits.stack_size + widest_step), CANDIDATE),
        np.empty(limits.max_steps + 1, _NODE),
        np.empty((limits.max_steps + 1, num_reads), np.int32),
        np.zeros(1 << limits.max_steps.bit_length(), np.int32),
        np.empty(branches),
        np.empty((num_reads, branches + 1)),
        np.empty((num_reads, branches + 1), np.int64),
    )


@kernel
def stack_search(
    tree: Tree,
    reversal: Reversal,
    limits: StackLimits,
    space: StackRoom,
    batch: ReadGroups,
    paths: BestPaths,
) -> None:
    """Decode each group of reads by the stack algorithm, from one end or from both."""
    heaps, nodes, buckets = space.heaps, space.nodes, space.buckets
    sizes, newest = np.zeros(2, np.int64), np.zeros(2, np.int64)
    depth = len(tree.starts) - 1
    for group in range(len(paths.steps)):
        for side in range(limits.sides):
            sizes[side] = newest[side] = 0
            # A root has no parent, and its state stands in for its edge.
            for state in range(tree.num_states):
                share = reversal.shares[depth if side == BACKWARD else 0, state]
                if share > 0:
                    sizes[side] = push(heaps, side, sizes[side], math.log(share), 0, 0, state)
        steps = used = side = 0
        while steps < limits.max_steps and sizes[side] > 0:
            if sizes[side] > 2 * limits.stack_size:
                sizes[side] = keep_best(heaps, side, sizes[side], limits.stack_size)
            node = used + 1
            sizes[side] = _take_top(tree, space, batch, group, side, sizes[side], node)
            steps += 1
            twin, opposite = _look_up(space, node, _num_reads(batch, group))
            if not (limits.merge and twin and nodes[twin]["metric"] > nodes[node]["metric"] - 1e-9):
                used = newest[side] = node
                _remember(space, node, twin)
                if opposite or nodes[node]["level"] == (depth if side == FORWARD else 0):
                    newest[1 - side], paths.erased[group] = opposite, False
                    break
                sizes[side] = _expand(tree, reversal, space, batch, group, sizes[side], node)
            side = limits.sides - 1 - side
        paths.steps[group] = steps
        for side in range(limits.sides):
            node = newest[side]
            while node and nodes[node]["parent"]:
                edge = nodes[node]["edge"]
                paths.inputs[group, tree.edges[edge, SECTION]] = tree.edges[edge, INPUT]
                node = nodes[node]["parent"]
        for node in range(1, used + 1):
            buckets[nodes[node]["bucket"]] = 0


@inline
def _num_reads(batch: ReadGroups, group: int) -> int:
    return batch.group_starts[group + 1] - batch.group_starts[group]


@inline
def _take_top(
    tree: Tree, space: StackRoom, batch: ReadGroups, group: int, side: int, size: int, node: int
) -> int:
    """Make the best candidate `node`, stack its next-best siblings, and return the stack's size."""
    size = pop(space.heaps, side, size)
    top, new = space.heaps[side, size], space.nodes[node]
    metric, ranks, parent, edge = top["metric"], top["ranks"], top["parent"], top["edge"]
    new["metric"], new["parent"], new["edge"], new["side"] = metric, parent, edge, side
    if not parent:
        new["level"], new["state"] = 0 if side == FORWARD else len(tree.starts) - 1, edge
        for member in range(_num_reads(batch, group)):
            read = batch.group_starts[group] + member
            read_length = batch.read_starts[read + 1] - batch.read_starts[read]
            space.positions[node, member] = 0 if side == FORWARD else read_length
        return size
    new["level"] = tree.edges[edge, SECTION] + (side == FORWARD)
    new["state"] = tree.edges[edge, TARGET if side == FORWARD else ORIGIN]
    _rank_drifts(tree, space, batch, group, parent, edge)
    for member in range(_num_reads(batch, group)):
        shift = _RANK_BITS * member
        rank = (ranks >> shift) & _LAST_RANK
        space.positions[node, member] = space.arrivals[member, rank]
        # Stepping a read only while all later ones are at their best reaches each sibling once.
        if ranks >> shift < _LAST_RANK and space.gains[member, rank + 1] > 0:
            worse = metric + math.log(space.gains[member, rank + 1] / space.gains[member, rank])
            size = push(space.heaps, side, size, worse, ranks + (1 << shift), parent, edge)
    return size


@inline
def _expand(
    tree: Tree,
    reversal: Reversal,
    space: StackRoom,
    batch: ReadGroups,
    group: int,
    size: int,
    node: int,
) -> int:
    """Stack the best successor along each edge of `node`, and return the stack's size."""
    side, state = space.nodes[node]["side"], space.nodes[node]["state"]
    section = space.nodes[node]["level"] - (side == BACKWARD)
    row = section * tree.num_states + state
    first = tree.leaving[row] if side == FORWARD else reversal.entering[row]
    end = tree.leaving[row + 1] if side == FORWARD else reversal.entering[row + 1]
    for index in range(first, end):
        edge = index if side == FORWARD else reversal.edges[index]
        gain = batch.priors[group, section, tree.edges[edge, INPUT]]
        if side == BACKWARD:
            gain *= reversal.shares[section, tree.edges[edge, ORIGIN]]
            gain /= reversal.shares[section + 1, state]
        _rank_drifts(tree, space, batch, group, node, edge)
        for member in range(_num_reads(batch, group)):
            gain *= space.gains[member, 0]
        if gain > 0:
            metric = space.nodes[node]["metric"] + math.log(gain)
            size = push(space.heaps, side, size, metric, 0, node, edge)
    return size


@inline
def _rank_drifts(
    tree: Tree, space: StackRoom, batch: ReadGroups, group: int, node: int, edge: int
) -> None:
    """Fill `gains` and `arrivals` for the branches of `node` along `edge`."""
    side, level = space.nodes[node]["side"], space.nodes[node]["level"]
    step = 1 if side == FORWARD else -1
    for member in range(_num_reads(batch, group)):
        read, at = batch.group_starts[group] + member, space.positions[node, member]
        read_length = batch.read_starts[read + 1] - batch.read_starts[read]
        rest, count = tail(tree, level, at, read_length, side), 0
        scale = 1 / rest if rest > 1e-300 else 0.0
        for taken in range(lattice(tree, batch, group, edge, read, at, side, space.weights)):
            arrival = at + step * taken
            gain = (
                space.weights[taken] * tail(tree, level + step, arrival, read_length, side) * scale
            )
            rank = count
            while rank > 0 and space.gains[member, rank - 1] < gain:
                space.gains[member, rank] = space.gains[member, rank - 1]
                space.arrivals[member, rank] = space.arrivals[member, rank - 1]
                rank -= 1
            space.gains[member, rank], space.arrivals[member, rank] = gain, arrival
            count += 1
        space.gains[member, count] = 0


@inline
def _look_up(space: StackRoom, node: int, num_reads: int) -> tuple[int, int]:
    """Find the best visits to the same place as `node`, from its own side and from the other."""
    nodes, new = space.nodes, space.nodes[node]
    key = new["level"] * 1_000_003 + new["state"]
    for member in range(num_reads):
        key = (key * 1_000_003 + space.positions[node, member]) & 0xFFFFFFFFFF
    new["bucket"] = (key ^ (key >> 19)) & (len(space.buckets) - 1)
    twin = opposite = 0
    other = space.buckets[new["bucket"]]
    while other:
        same = nodes[other]["level"] == new["level"] and nodes[other]["state"] == new["state"]
        for member in range(num_reads):
            same &= space.positions[other, member] == space.positions[node, member]
        if same and nodes[other]["side"] == new["side"]:
            twin = other
        elif same:
            opposite = other
        other = nodes[other]["older"]
    return twin, opposite


@inline
def _remember(space: StackRoom, node: int, twin: int) -> None:
    """Enter `node` in the hash table, which holds the best visit to each place from each side."""
    nodes, new = space.nodes, space.nodes[node]
    if twin and nodes[twin]["metric"] >= new["metric"]:
        return
    new["older"], space.buckets[new["bucket"]] = space.buckets[new["bucket"]], node
    if twin:
        while nodes[node]["older"] != twin:
            node = nodes[node]["older"]
        nodes[node]["older"] = nodes[twin]["older"]
