"""Reading the search's lattice backwards: symbol probabilities, and the likeliest messages."""

from typing import NamedTuple

import numpy as np

from dnacode.core.jit import borrowing, inline
from dnacode.core.sequences import Indices
from dnacode.core.simd.windows import pointer
from dnacode.decoders.beam.state import Doubles, Lattice
from dnacode.inner.code import Symbols, Trellis


class Paths(NamedTuple):
    """Room to rank paths. Each but the first leaves a better one at some row, going backwards."""

    edges: Indices  # (rank, row)
    forks: Indices  # (rank, 3): the rank it leaves, the row, and the edge it takes there


@borrowing
def sum_paths(trellis: Trellis, lattice: Lattice, exponent: float, marginals: Doubles) -> float:
    """Add each symbol's posterior to `marginals`, and return the untempered log likelihood.

    A child that the search dropped, at once or later, counts with the weight forecast for it, up
    to that of the cut. So every value of every symbol gets an estimate, in step with its prior.
    """
    last, (_, width, values) = len(lattice.counts) - 1, lattice.children.shape
    posteriors, children, out = (
        pointer(lattice.posteriors),
        pointer(lattice.children),
        pointer(marginals),
    )
    nodes, parents, inputs = (
        pointer(lattice.nodes),
        pointer(lattice.parents),
        pointer(lattice.inputs),
    )
    shares, gains = pointer(lattice.shares), pointer(lattice.gains)
    total = _final_weight(lattice)
    for slot in range(lattice.counts[last]):
        posteriors[last % 2 * width + slot] = np.exp(lattice.weights[last, slot]) / total
    log_likelihood, section = np.log(total), len(trellis.symbol) - 1
    for row in range(last, 0, -1):
        now, before = row % 2 * width, (1 - row % 2) * width
        section -= row - 1 < trellis.starts[section]
        symbol = trellis.symbol[section] if row - 1 == trellis.starts[section] else -1
        log_likelihood += lattice.scales[row]
        for slot in range(lattice.counts[row - 1]):
            posteriors[before + slot] = 0
        for edge in range(row * width, row * width + lattice.counts[row]):
            mass = posteriors[now + nodes[edge]] * shares[edge]
            posteriors[before + parents[edge]] += mass
            log_likelihood += (1 - exponent) * mass * gains[edge]
            if symbol >= 0:
                out[symbol * values + inputs[edge]] += mass
                child = ((row - 1) * width + parents[edge]) * values + inputs[edge]
                children[child] = -np.inf if mass > 0 else children[child]
        if symbol < 0:
            continue
        lead, cut = lattice.leads[row - 1], lattice.cuts[row - 1]
        for slot in range(lattice.counts[row - 1]):
            if posteriors[before + slot] > 1e-4:
                for value in range(values):
                    lag = min(children[((row - 1) * width + slot) * values + value] - lead, -cut)
                    if lag > -np.inf:
                        ghost = np.exp(min(lag - lattice.weights[row - 1, slot], 0.0))
                        out[symbol * values + value] += posteriors[before + slot] * ghost
    return log_likelihood


@borrowing
def best_paths(
    trellis: Trellis,
    lattice: Lattice,
    paths: Paths,
    floor: float,
    messages: Symbols,
    chances: Doubles,
) -> None:
    """List the likeliest messages in order, with posteriors, down to `floor` times the first."""
    last, width, wanted = len(lattice.counts) - 1, lattice.nodes.shape[1], len(chances)
    best, best_edges = pointer(lattice.best), pointer(lattice.best_edges)
    nodes, parents, shares = (
        pointer(lattice.nodes),
        pointer(lattice.parents),
        pointer(lattice.shares),
    )
    best[0] = 1
    for row in range(1, last + 1):
        here = row * width
        for slot in range(lattice.counts[row]):
            node = here + nodes[here + slot]
            through = best[here - width + parents[here + slot]] * shares[here + slot]
            best[here + slot] = -1
            best_edges[node] = slot if through > best[node] else best_edges[node]
            best[node] = max(through, best[node])
    total, here = _final_weight(lattice), last * width
    for rank in range(wanted):
        chances[rank] = -1
    for slot in range(lattice.counts[last]):
        through = best[here - width + parents[here + slot]] * shares[here + slot]
        chance = through * np.exp(lattice.weights[last, nodes[here + slot]]) / total
        _offer(paths, chances, 0, chance, (0, last, slot))
    for rank in range(wanted):
        if rank > 0 and chances[rank] <= floor * max(chances[0], 0):
            chances[rank] = 0
            continue
        source, fork_row = paths.forks[rank, 0], paths.forks[rank, 1]
        for row in range(last, fork_row, -1):
            paths.edges[rank, row] = paths.edges[source, row]
        edge = paths.edges[rank, fork_row] = paths.forks[rank, 2]
        for row in range(fork_row - 1, 0, -1):
            here, node = row * width, parents[(row + 1) * width + edge]
            edge = paths.edges[rank, row] = best_edges[here + node]
            if rank + 1 == wanted or shares[here + edge] == 1 or best[here + node] == 0:
                continue
            for slot in range(node, lattice.counts[row]):
                if nodes[here + slot] == node and slot != edge:
                    through = best[here - width + parents[here + slot]] * shares[here + slot]
                    chance = chances[rank] * through / best[here + node]
                    _offer(paths, chances, rank + 1, chance, (rank, row, slot))
        for section in range(len(trellis.symbol)):
            if trellis.symbol[section] >= 0:
                row = trellis.starts[section] + 1
                messages[rank, trellis.symbol[section]] = lattice.inputs[
                    row, paths.edges[rank, row]
                ]


@inline
def _offer(
    paths: Paths, chances: Doubles, first: int, chance: float, fork: tuple[int, int, int]
) -> None:
    """Put a fork in its place among the ranks from `first` on, if it has one."""
    at = len(chances)
    while at > first and chance > chances[at - 1]:
        at -= 1
        if at + 1 < len(chances):
            chances[at + 1] = chances[at]
            for field in range(3):
                paths.forks[at + 1, field] = paths.forks[at, field]
    if at < len(chances):
        chances[at] = chance
        paths.forks[at, 0], paths.forks[at, 1], paths.forks[at, 2] = fork


@inline
def _final_weight(lattice: Lattice) -> float:
    last, total = len(lattice.counts) - 1, 0.0
    for slot in range(lattice.counts[last]):
        if lattice.nodes[last, slot] == slot:
            total += np.exp(lattice.weights[last, slot])
    return total
