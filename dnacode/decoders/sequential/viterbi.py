"""Viterbi's algorithm over code state and drift (Banerjee, Lenz and Wachter-Zeh, V)."""

from typing import Unpack

import numpy as np

from dnacode.channel.base import Channel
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
)
from dnacode.decoders.sequential.search import Decisions, SearchDecoder, SearchOptions
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode

_MOST_BYTES = 1 << 30


class ViterbiDecoder(SearchDecoder):
    """The likeliest message and drift sequence for each read. `steps` counts the nodes reached."""

    def __init__(self, code: InnerCode, channel: Channel, **options: Unpack[SearchOptions]) -> None:
        super().__init__(code, channel, **options)
        needed = 8 * len(self.tree.starts) * code.num_states * (2 * self.tree.max_drift + 1)
        if needed > _MOST_BYTES:
            raise UsageError(
                f"viterbi would need {needed / 2**30:.1f} GiB for the {code.num_states} states of "
                f"{code.name}; fano, stack and bistack do not visit every state"
            )
        # Edges with the same word share their lattices, so they are taken together.
        self._by_word = np.lexsort((*self.tree.words.T, self.tree.edges[:, SECTION]))

    def _search(self, batch: ReadGroups, paths: BestPaths) -> None:
        _viterbi(self.tree, self._by_word, batch, paths)

    def _cost(self, found: Decisions) -> int:
        return super()._cost(found) // 32  # a node is far cheaper than a sequential step


@kernel
def _viterbi(tree: Tree, by_word: Indices, batch: ReadGroups, paths: BestPaths) -> None:
    # (level, state, max_drift + drift): the best path's weight, scaled level by level
    best = np.empty((len(tree.starts), tree.num_states, 2 * tree.max_drift + 1))
    for read in range(len(paths.steps)):
        drift = batch.read_starts[read + 1] - batch.read_starts[read] - tree.starts[-1]
        if abs(drift) <= tree.max_drift:
            paths.steps[read] = _sweep(tree, by_word, batch, read, best)
            _trace_back(tree, batch, read, best, paths)


@inline
def _sweep(tree: Tree, by_word: Indices, batch: ReadGroups, read: int, best: Weights) -> int:
    """Run the Viterbi forward pass on one read, and count the nodes that it reaches."""
    window, reach = best.shape[2], tree.max_drift
    read_length = batch.read_starts[read + 1] - batch.read_starts[read]
    branches, weights = np.empty((most_branches(tree), window)), np.empty(most_branches(tree))
    best.fill(0.0)
    best[0, 0, reach] = scale = 1.0
    nodes = 0
    for section in range(len(best) - 1):
        sent, width = tree.starts[section], tree.starts[section + 1] - tree.starts[section]
        first = tree.leaving[section * tree.num_states]
        for index in range(first, tree.leaving[(section + 1) * tree.num_states]):
            edge = by_word[index]
            if index == first or not _same_word(tree, edge, by_word[index - 1]):
                branches.fill(0.0)
                for at in range(max(sent - reach, 0), min(sent + reach, read_length) + 1):
                    for taken in range(
                        lattice(tree, batch, read, edge, read, at, FORWARD, weights)
                    ):
                        branches[taken, at - sent + reach] = weights[taken]
            origin, target = tree.edges[edge, ORIGIN], tree.edges[edge, TARGET]
            prior = batch.priors[read, section, tree.edges[edge, INPUT]] * scale
            for taken in range(2 * width + tree.extra_insertions + 1):
                # Unsigned indices let the compiler use vector instructions.
                old, new = np.uint64(max(width - taken, 0)), np.uint64(max(taken - width, 0))
                for cell in range(np.uint64(max(window - abs(taken - width), 0))):
                    weight = best[section, origin, old + cell] * branches[taken, old + cell] * prior
                    held = best[section + 1, target, new + cell]
                    best[section + 1, target, new + cell] = weight if weight > held else held
        total = 1e-200
        for state in range(tree.num_states):
            for column in range(window):
                total += best[section + 1, state, column]
                nodes += best[section + 1, state, column] > 0
        scale = 1 / total
    return nodes


@inline
def _same_word(tree: Tree, edge: int, other: int) -> bool:
    same = True
    for place in range(tree.words.shape[1]):
        same &= tree.words[edge, place] == tree.words[other, place]
    return same


@inline
def _trace_back(tree: Tree, batch: ReadGroups, read: int, best: Weights, paths: BestPaths) -> None:
    """Trace the best path back from the end of the Viterbi table.

    Each survivor is found again, which is cheaper than storing them all.
    """
    weights = np.empty(most_branches(tree))
    at = batch.read_starts[read + 1] - batch.read_starts[read]
    state, end = 0, at - tree.starts[-1] + tree.max_drift
    for other in range(tree.num_states):
        if best[-1, other, end] > best[-1, state, end]:
            state = other
    if best[-1, state, end] == 0:
        return
    for section in range(len(best) - 2, -1, -1):
        top, survivor, earlier = -1.0, 0, 0
        row = section * tree.num_states
        for edge in range(tree.leaving[row], tree.leaving[row + tree.num_states]):
            if tree.edges[edge, TARGET] != state:
                continue
            prior = batch.priors[read, section, tree.edges[edge, INPUT]]
            for taken in range(lattice(tree, batch, read, edge, read, at, BACKWARD, weights)):
                cell = at - taken - tree.starts[section] + tree.max_drift
                if 0 <= cell < best.shape[2]:
                    weight = best[section, tree.edges[edge, ORIGIN], cell] * weights[taken] * prior
                    if weight > top:
                        top, survivor, earlier = weight, edge, at - taken
        paths.inputs[read, section] = tree.edges[survivor, INPUT]
        state, at = tree.edges[survivor, ORIGIN], earlier
    paths.erased[read] = False
