"""Quasi-cyclic Tanner graphs, and their lifting by progressive edge growth."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import Indices, starts_of
from dnacode.outer.field import Symbols

UNSET = -1


class Graph(NamedTuple):
    """A base graph whose rows and columns each stand for `size` checks or symbols.

    Check `z` of a row sums, over the row's edges, the coefficient times symbol
    `(z + shift) % size` of the edge's column. Symbol `z` of column `c` is number `c * size + z`.
    """

    size: int
    rows: Indices  # (edge)
    columns: Indices  # (edge)
    shifts: Indices  # (edge)
    coefficients: Symbols  # (edge)

    @property
    def num_checks(self) -> int:
        return (int(self.rows.max()) + 1) * self.size

    @property
    def num_symbols(self) -> int:
        return (int(self.columns.max()) + 1) * self.size

    def edges(self, chosen: Indices | NDArray[np.bool_]) -> "Graph":
        rows, columns = self.rows[chosen], self.columns[chosen]
        return Graph(self.size, rows, columns, self.shifts[chosen], self.coefficients[chosen])

    def expanded(self) -> "Graph":
        """Expand the graph to circulants of size one."""
        lanes = np.arange(self.size)
        rows = (self.rows[:, None] * self.size + lanes).ravel()
        columns = self.columns[:, None] * self.size + (self.shifts[:, None] + lanes) % self.size
        coefficients = self.coefficients.repeat(self.size)
        return Graph(1, rows, columns.ravel(), np.zeros_like(rows), coefficients)


def syndrome(graph: Graph, product: Symbols, symbols: Symbols) -> Symbols:
    """Compute the sum at each check, (word, check), for `symbols` (word, symbol)."""
    sums = np.zeros((len(symbols), graph.num_checks), np.uint8)
    _add_checks(graph, product, symbols, sums)
    return sums


@kernel
def _add_checks(graph: Graph, product: Symbols, symbols: Symbols, sums: Symbols) -> None:
    size = graph.size
    for word in range(len(symbols)):
        for edge in range(len(graph.rows)):
            row, column = graph.rows[edge] * size, graph.columns[edge] * size
            times, turn = product[graph.coefficients[edge]], size - graph.shifts[edge]
            source, target = symbols[word, column : column + size], sums[word, row : row + size]
            _add_multiples(source[size - turn :], times, target[:turn])
            _add_multiples(source[: size - turn], times, target[turn:])


@borrowing
def _add_multiples(source: Symbols, times: Symbols, target: Symbols) -> None:
    """Add `times[symbol]` to each sum: bit by bit, which vectorises where a table would not."""
    top = len(times) - 1
    one, two, four, eight = times[1], times[2 & top], times[4 & top], times[8 & top]
    for at in range(len(target)):
        symbol = source[at]
        low = (one if symbol & 1 else 0) ^ (two if symbol & 2 else 0)
        target[at] ^= low ^ (four if symbol & 4 else 0) ^ (eight if symbol & 8 else 0)


def grow_shifts(graph: Graph, draws: Indices, reach: int) -> Graph:
    """Give each `UNSET` edge in turn the shift that closes the longest cycle.

    This is progressive edge growth (Hu, Eleftheriou and Arnold) on circulants. The search from a
    column stops at a level of checks, past the first, that has more than `reach` edges. An edge's
    draw, which must not be negative, chooses among equally good shifts.
    """
    grown = graph._replace(shifts=graph.shifts.copy())
    by_row = _Neighbours.with_room_for(graph.rows)
    _grow(grown, draws, reach, by_row, _Neighbours.with_room_for(graph.columns))
    return grown


class _Neighbours(NamedTuple):
    """For each row, or each column, the edges grown so far."""

    starts: Indices
    ends: Indices
    others: Indices  # the column, or row, at the edge's other end
    steps: Indices  # what the edge adds to a lane, modulo the circulant's size

    @classmethod
    def with_room_for(cls, nodes: Indices) -> "_Neighbours":
        starts = starts_of(np.bincount(nodes))[:-1]
        return cls(starts, starts.copy(), np.zeros_like(nodes), np.zeros_like(nodes))


@kernel
def _grow(
    graph: Graph, draws: Indices, reach: int, by_row: _Neighbours, by_column: _Neighbours
) -> None:
    """Choose the unset shifts edge by edge, as progressive edge growth does."""
    size = graph.size
    far = len(by_row.starts) * size
    levels = np.empty(far, np.int32)
    for check in range(far):
        levels[check] = far
    queue = np.empty(far, np.int64)
    for edge in range(len(graph.rows)):
        row, column = graph.rows[edge], graph.columns[edge]
        if graph.shifts[edge] == UNSET:
            reached = _search(column, size, reach, by_row, by_column, levels, queue)
            best, ties = -1, 0
            for lane in range(size):
                level = levels[row * size + lane]
                if level > best:
                    best, ties = level, 0
                ties += level == best
            lane, skipped = -1, draws[edge] % ties
            while skipped >= 0:
                lane += 1
                skipped -= levels[row * size + lane] == best
            graph.shifts[edge] = (size - lane) % size
            for at in range(reached):
                levels[queue[at]] = far
        at = by_row.ends[row]
        by_row.others[at], by_row.steps[at] = column, graph.shifts[edge]
        by_row.ends[row] += 1
        at = by_column.ends[column]
        by_column.others[at], by_column.steps[at] = row, (size - graph.shifts[edge]) % size
        by_column.ends[column] += 1


@kernel
def _search(
    root: int,
    size: int,
    reach: int,
    by_row: _Neighbours,
    by_column: _Neighbours,
    levels: NDArray[np.int32],
    queue: Indices,
) -> int:
    """Label checks by their distance from symbol 0 of column `root`; list and count them."""
    reached = 0
    for link in range(by_column.starts[root], by_column.ends[root]):
        queue[reached] = by_column.others[link] * size + by_column.steps[link]
        levels[queue[reached]] = 0
        reached += 1
    first, level = 0, 0
    while first < reached:
        last, edges = reached, 0
        for at in range(first, last):
            row = queue[at] // size
            edges += by_row.ends[row] - by_row.starts[row]
            if level > 0 and edges > reach:
                return reached
        level += 1
        for at in range(first, last):
            row, lane = queue[at] // size, queue[at] % size
            for edge in range(by_row.starts[row], by_row.ends[row]):
                column, symbol = by_row.others[edge], lane + by_row.steps[edge]
                symbol -= size if symbol >= size else 0
                for link in range(by_column.starts[column], by_column.ends[column]):
                    turned = symbol + by_column.steps[link]
                    check = by_column.others[link] * size + turned - (size if turned >= size else 0)
                    if levels[check] > level:
                        levels[check] = level
                        queue[reached] = check
                        reached += 1
        first = last
    return reached
