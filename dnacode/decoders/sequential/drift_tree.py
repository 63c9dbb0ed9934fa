"""The joint tree of code and channel that Viterbi, Fano and stack decoding search.

A node is a code state and a position in each read. A branch is one section of the code, and for
each read the number of bases that the section became (Banerjee, Lenz and Wachter-Zeh, II-C, III).
Weights are probabilities divided by that of as many uniform bases, which keeps them near one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import IdsChannel
from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, starts_of
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode

Weights = NDArray[np.float64]

SECTION, ORIGIN, INPUT, TARGET = range(4)
FORWARD, BACKWARD = range(2)

_MOST_ENTRIES = 1 << 24


class Tree(NamedTuple):
    edges: NDArray[np.int32]  # (edge, 4): its section, origin, input and target, in that order
    words: Bases  # (edge, widest section)
    leaving: Indices  # (section * num_states + state, then one more): its first edge
    starts: Indices  # (section + 1): the place of each section's first base
    emission: Weights  # (sent, read): the weight of a transmission
    tails: Weights  # (bases, 2 * max_drift + drift): the chance that so many bases drift so far
    insertion: float
    deletion: float
    num_states: int
    max_drift: int
    extra_insertions: int  # a section may grow by its own width and this many bases


class ReadGroups(NamedTuple):
    """Groups of reads, each to be explained by one path."""

    bases: Bases
    read_starts: Indices
    group_starts: Indices
    offsets: Bases  # (group, base)
    priors: Weights  # (group, section, input)


class BestPaths(NamedTuple):
    """What a search fills in for each group."""

    inputs: Bases  # (group, section)
    steps: Indices
    erased: NDArray[np.bool_]


def make_tree(
    code: InnerCode, channel: IdsChannel, max_drift: int | None, extra_insertions: int
) -> Tree:
    """Build the tree of code states and drifts that the sequential decoders search.

    By default `max_drift` is six standard deviations beyond the mean, and a little more.
    """
    if max_drift is None:
        insertions = channel.insertion / (1 - channel.insertion)
        deletions = channel.deletion / (1 - channel.insertion)
        variance = insertions * (1 + insertions) + deletions * (1 - deletions)
        mean = abs(insertions - deletions) * code.length
        max_drift = math.ceil(mean + 6 * math.sqrt(variance * code.length)) + 2
    if max_drift < 0 or not 0 <= extra_insertions <= 32:
        raise UsageError("max_drift must not be negative, and extra_insertions must be 0 to 32")
    next_state, output, starts, _ = code.trellis
    exists = next_state >= 0
    if max(int(exists.sum()), code.length * (4 * max_drift + 1)) > _MOST_ENTRIES:
        raise UsageError(
            f"{code.name} at {code.length} bases, with a drift of up to {max_drift}, is too large "
            "to search: take a shorter strand or a code with fewer states"
        )
    return Tree(
        np.column_stack([*np.nonzero(exists), next_state[exists]]).astype(np.int32),
        output[exists],
        starts_of(exists.sum(axis=2).ravel()),
        np.array(starts, np.int64),
        emission_weights(channel),
        drift_probabilities(channel, code.length, 2 * max_drift),
        float(channel.insertion),
        float(channel.deletion),
        code.num_states,
        int(max_drift),
        int(extra_insertions),
    )


def emission_weights(channel: IdsChannel) -> Weights:
    size = channel.alphabet
    weights = np.full((size, UNKNOWN + 1), channel.copy + channel.substitution, np.float64)
    weights[:, :size] = size * channel.substitution / (size - 1)
    np.fill_diagonal(weights, size * channel.copy)
    return weights


def drift_probabilities(channel: IdsChannel, length: int, reach: int) -> Weights:
    """Tabulate at `[n, reach + d]` the probability that `n` bases are read as `n + d`."""
    runs = float(channel.insertion) ** np.arange(2 * reach + 2)
    one_base = channel.deletion * runs  # entry k: a drift of k - 1
    one_base[1:] += (channel.copy + channel.substitution) * runs[:-1]
    one_base = one_base[: max(2, np.count_nonzero(runs > 1e-30) + 1)]
    table = np.zeros((length + 1, 2 * reach + 1))
    table[0, reach] = 1
    for sent in range(length):
        table[sent + 1] = np.convolve(table[sent], one_base)[1 : 2 * reach + 2]
    return table


@inline
def most_branches(tree: Tree) -> int:
    """Bound the number of branches for one edge and one read."""
    return 2 * tree.words.shape[1] + tree.extra_insertions + 1


@inline
def lattice(
    tree: Tree,
    batch: ReadGroups,
    group: int,
    edge: int,
    read: int,
    at: int,
    side: int,
    out: Weights,
) -> int:
    """Set `out[n]` to the weight of the edge's word being read as the `n` bases after `at`.

    Going `BACKWARD`, they are the `n` bases before `at`. Returns how many entries were set.
    """
    section = tree.edges[edge, SECTION]
    first, width = tree.starts[section], tree.starts[section + 1] - tree.starts[section]
    here = batch.read_starts[read] + at
    room = batch.read_starts[read + 1] - here if side == FORWARD else at
    longest = min(2 * width + tree.extra_insertions, room)
    for taken in range(longest + 1):
        out[taken] = taken == 0
    for step in range(width):
        place = step if side == FORWARD else width - 1 - step
        sent = (tree.words[edge, place] + batch.offsets[group, first + place]) & (
            len(tree.emission) - 1
        )
        # Insertions precede their base, so the two directions meet them in opposite orders.
        before, after = (tree.insertion, 0.0) if side == FORWARD else (0.0, tree.insertion)
        waiting = out[0]
        out[0] *= tree.deletion
        for taken in range(1, longest + 1):
            seen = batch.bases[here + taken - 1 if side == FORWARD else here - taken]
            arrived = waiting * tree.emission[sent, seen] + out[taken - 1] * after
            waiting = out[taken] + waiting * before
            out[taken] = arrived + waiting * tree.deletion
    return longest + 1


@inline
def tail(tree: Tree, level: int, at: int, read_length: int, side: int) -> float:
    """Weigh the bases of a read that a node has not explained, if all words were sent."""
    sent, length = tree.starts[level], tree.starts[-1]
    if abs(at - sent) > tree.max_drift or abs(read_length - length) > tree.max_drift:
        return 0.0
    if side == BACKWARD:
        return tree.tails[sent, 2 * tree.max_drift + at - sent]
    return tree.tails[length - sent, 2 * tree.max_drift + read_length - at - length + sent]


def log_likelihood_ratios(tree: Tree, groups: Clusters, strands: Bases) -> Weights:
    """Compute, for each group, ln P(reads.

    strand) less that of as many uniform bases.
    """
    owners, reads = groups.owners, groups.reads
    ratios = _log_ratios(tree, reads.bases, reads.starts, strands[owners])
    return np.bincount(owners, ratios, len(groups)).astype(np.float64)


@kernel
def _log_ratios(tree: Tree, bases: Bases, starts: Indices, strands: Bases) -> Weights:
    """Compute each read's log likelihood ratio by the forward algorithm.

    Every read must be within the tree's drift.
    """
    ratios = np.zeros(len(strands))
    for read in range(len(strands)):
        first, length = starts[read], starts[read + 1] - starts[read]
        cells = np.zeros(length + 1)
        cells[0] = scale = 1.0
        for place in range(strands.shape[1]):
            waiting, total, sent = 0.0, 1e-200, strands[read, place]
            lowest = max(place - tree.max_drift, 0)
            for at in range(lowest, min(place + 1 + tree.max_drift, length) + 1):
                arrived = waiting * tree.emission[sent, bases[first + at - 1]] if at else 0.0
                waiting = cells[at] * scale + waiting * tree.insertion
                cells[at] = arrived + waiting * tree.deletion
                total += cells[at]
            ratios[read] -= math.log(scale)
            scale = 1 / total
        ratios[read] += math.log(cells[length] + 1e-200)
    return ratios
