"""docs/format-outer.md, "LDPC"."""

from functools import cache
from typing import NamedTuple

from .basics import ceil_div, draw, field

Profile = tuple[int, int, int]


class Edge(NamedTuple):
    row: int
    column: int
    shift: int
    coefficient: int = 1


def pick(seed: int, i: int) -> int:
    return draw(seed, i) >> 32


class Graph:
    def __init__(self, n: int, k: int, q: int, profile: Profile) -> None:
        self.size = max([1] + [2**i for i in range(10) if 32 * 2**i <= min(k, n - k)])
        self.rows = rows = ceil_div(n - k, self.size)
        self.columns = columns = ceil_div(k, self.size)
        self.edge_count = 0
        self.by_row: list[list[Edge]] = [[] for _ in range(rows)]
        self.by_column: list[list[Edge]] = [[] for _ in range(columns + rows)]

        for row, shift in (0, 1), (rows // 2, 0), (rows - 1, 1):
            self.add(Edge(row, columns, shift % self.size))
        for j in range(1, rows):
            self.add(Edge(j - 1, columns + j, 0))
            self.add(Edge(j, columns + j, 0))
        for column in reversed(range(columns)):
            for _ in range(min(self.degree(column, *profile), max(2, rows // 2))):
                self.add(self.next_edge(column, q))

    def add(self, edge: Edge) -> None:
        self.by_row[edge.row].append(edge)
        self.by_column[edge.column].append(edge)
        self.edge_count += 1

    def degree(self, column: int, low: int, high: int, share: int) -> int:
        ration = min(self.columns**3 // (3 * (self.columns + self.rows) ** 2), 2 * self.rows)
        if column < (self.columns * share + 128) // 256:
            return high
        return low if column >= self.columns - ration else max(low, 3)

    def next_edge(self, column: int, q: int) -> Edge:
        e = self.edge_count
        taken = {edge.row for edge in self.by_column[column]}
        loads = {row: len(edges) for row, edges in enumerate(self.by_row) if row not in taken}
        fewest = min(loads.values())
        rows = [row for row, load in loads.items() if load == fewest]
        row = rows[pick(1, e) % len(rows)]

        levels = self.levels(column) if self.size > 1 else {}  # one check leaves no choice
        heights = [levels.get((row, z), float("inf")) for z in range(self.size)]
        highest = max(heights)
        checks = [z for z, height in enumerate(heights) if height == highest]
        z = checks[pick(2, e) % len(checks)]
        return Edge(row, column, (self.size - z) % self.size, 1 + pick(3, e) % (q - 1))

    def levels(self, column: int) -> dict[tuple[int, int], int]:
        """The level of each check `(row, z)` near symbol 0 of the column."""
        levels: dict[tuple[int, int], int] = {}
        symbols, level = [(column, 0)], 0
        while True:
            reached = {
                (edge.row, (z - edge.shift) % self.size)
                for c, z in symbols
                for edge in self.by_column[c]
            }
            checks = [check for check in reached if check not in levels]
            levels.update(dict.fromkeys(checks, level))
            if not checks or (level and sum(len(self.by_row[row]) for row, _ in checks) > 1024):
                return levels
            symbols = [
                (edge.column, (z + edge.shift) % self.size)
                for row, z in checks
                for edge in self.by_row[row]
            ]
            level += 1


graph = cache(Graph)


def encode(message: list[int], n: int, bits: int, profile: Profile) -> list[int]:
    gf = field(bits)
    code = graph(n, len(message), gf.size, profile)
    size = code.size
    padded = message + [0] * size
    sums = [[0] * size for _ in range(code.rows)]
    for edges in code.by_column[: code.columns]:
        for row, column, shift, coefficient in edges:
            for z in range(size):
                sums[row][z] ^= gf.times(coefficient, padded[column * size + (z + shift) % size])

    def add(*columns: list[int]) -> list[int]:
        total = [0] * size
        for column in columns:
            total = [a ^ b for a, b in zip(total, column, strict=True)]
        return total

    first = add(*sums)
    parity = [first, add(sums[0], first[1:] + first[:1])]
    for j in range(1, code.rows - 1):
        parity.append(add(sums[j], parity[j], first if j == code.rows // 2 else [0] * size))
    return (message + [symbol for column in parity for symbol in column])[:n]
