"""LDPC codes lifted from any protograph (Maarouf et al., V-B)."""

import math
import re
from collections import deque
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import Indices
from dnacode.errors import UsageError
from dnacode.outer.base import OuterResult, checked_messages
from dnacode.outer.field import Symbols, galois_field
from dnacode.outer.graph import UNSET, Graph, grow_shifts
from dnacode.outer.propagation import BeliefPropagation

Base = tuple[tuple[int, ...], ...]

LONGEST = 4096  # the encoder is a dense matrix

DESIGNED = ((1, 2, 1, 1), (1, 1, 2, 1))
"""Equation (4) of the paper."""

WIMAX = tuple(
    tuple(map(int, row))
    for row in (
        "011000001100110000000000",
        "010001110001011000000000",
        "000111010001001100000000",
        "101000001100000110000000",
        "001000100110000011000000",
        "000011010001100001100000",
        "001100000110000000110000",
        "011000100100000000011000",
        "100011010001000000001100",
        "000001010011000000000110",
        "001100001100000000000011",
        "100001010001100000000001",
    )
)
"""Where the rate-1/2 code of IEEE 802.16e has its circulants."""

_PATIENCE = 100  # short codes may wander for long and still arrive


class ProtographCode:
    """An `OuterCode` lifted from a protograph, with random coefficients (Maarouf et al., V-B).

    Args:
        base: (check, symbol): how many edges join them.
        lifting: Copies of the protograph, so the length is this times its columns.
        field_size: 2, 4 or 16.
        seed: Draws the lifting, the coefficients and the order.
        attempts: Liftings by progressive edge growth, of which the one of largest girth is kept.
        shuffled: Send the symbols in a random order, not column by column. Either way the message
            comes first.

    >>> code = ProtographCode(DESIGNED, 60, 16)
    >>> code.length, code.dimension, code.girth
    (240, 120, 10)
    """

    def __init__(
        self,
        base: ArrayLike,
        lifting: int,
        field_size: int,
        seed: int = 0,
        attempts: int = 500,
        shuffled: bool = True,
    ) -> None:
        rows, columns = protograph_edges(base)
        self.length, self.field_size = lifting * (int(columns.max()) + 1), field_size
        if lifting < np.max(base) or self.length > LONGEST or attempts < 1:
            raise UsageError(
                f"a lifting must be at least the largest entry of the base matrix, give at most "
                f"{LONGEST} symbols, and have an attempt"
            )
        self._field, rng = galois_field(field_size), np.random.default_rng(seed)
        unset = Graph(lifting, rows, columns, np.full_like(rows, UNSET), np.ones_like(rows, "u1"))
        grown = [
            grow_shifts(unset, draws, reach=len(rows) * lifting)
            for draws in rng.integers(1 << 31, size=(attempts, len(rows)))
        ]
        self.girth, best = max((_girth(graph), index) for index, graph in enumerate(grown))
        graph = grown[best].expanded()
        order = rng.permutation(self.length) if shuffled else np.arange(self.length)
        self._draw(graph._replace(columns=order[graph.columns]), rng)

    def redrawn(self, rng: np.random.Generator) -> Self:
        """Redraw the graph's coefficients, for another code of the paper's ensemble (VII-B)."""
        other = copy(self)
        other._draw(self.graph, rng)
        return other

    def _draw(self, graph: Graph, rng: np.random.Generator) -> None:
        coefficients = rng.integers(1, self.field_size, len(graph.rows), dtype=np.uint8)
        graph = graph._replace(coefficients=coefficients)
        checks = np.zeros((graph.num_checks, self.length), np.uint8)
        checks[graph.rows, graph.columns] = graph.coefficients
        pivots = _reduce(checks, self._field.product, self._field.inverse)
        free = np.setdiff1d(np.arange(self.length), pivots)
        self.dimension, self._parity = len(free), checks[: len(pivots), free]
        places = np.argsort(np.concatenate([free, pivots]))
        self.graph = graph._replace(columns=places[graph.columns])
        self._decoder = BeliefPropagation(
            self.graph, self._field, np.arange(self.length), self.dimension, _PATIENCE
        )

    def encode(self, messages: Symbols) -> Symbols:
        messages = checked_messages(messages, self)
        parity = np.zeros((len(messages), len(self._parity)), np.uint8)
        for symbols, coefficients in zip(messages.T, self._parity.T, strict=True):
            parity ^= self._field.product[:, coefficients][symbols]
        return np.hstack([messages, parity])

    def decode(
        self, probabilities: NDArray[np.float32], iterations: int = 100, state: object = None
    ) -> OuterResult:
        return self._decoder.decode(probabilities, iterations, state)


def parse_base(text: str) -> Base:
    """Parse `paper`, `wimax`, or rows with `/` between them: `1211/1121` or `1,2,1,1/1,1,2,1`."""
    if text in (named := {"paper": DESIGNED, "wimax": WIMAX}):
        return named[text]
    rows = [row.split(",") if "," in row else list(row) for row in text.replace(" ", "").split("/")]
    entries = [entry for row in rows for entry in row]
    if len(set(map(len, rows))) > 1 or not all(re.fullmatch("[0-9]{1,2}", e) for e in entries):
        raise UsageError(f"{text[:60]!r} is not paper, wimax or a base matrix such as 1211/1121")
    return tuple(tuple(map(int, row)) for row in rows)


def base_text(base: Base) -> str:
    """Format a base matrix as `parse_base` takes it."""
    comma = "," if max(map(max, base)) > 9 else ""
    return "/".join(comma.join(map(str, row)) for row in base)


def protograph_edges(base: ArrayLike) -> tuple[Indices, Indices]:
    """List each edge's row and column, the columns of low degree first."""
    matrix = np.asarray(base)
    if not (
        matrix.ndim == 2
        and 0 < matrix.shape[0] < matrix.shape[1]
        and matrix.dtype.kind in "iu"
        and 0 <= matrix.min() <= matrix.max() < 100
        and matrix.any(axis=0).all()
        and matrix.any(axis=1).all()
    ):
        raise UsageError(
            "a base matrix has entries from 0 to 99, more columns than rows, and no empty row or "
            "column"
        )
    rows, columns = np.repeat(np.nonzero(matrix), matrix[matrix > 0].astype(np.int64), axis=1)
    order = np.lexsort((columns, matrix.sum(axis=0)[columns]))
    return rows[order], columns[order]


def _girth(graph: Graph) -> float:
    """Measure the shortest cycle by breadth-first search.

    By symmetry, one passes through symbol 0 of some column.
    """
    whole, shortest = graph.expanded(), math.inf
    links: list[list[tuple[int, int]]] = [[] for _ in range(graph.num_symbols + graph.num_checks)]
    ends = zip(whole.columns.tolist(), (whole.rows + graph.num_symbols).tolist(), strict=True)
    for edge, (symbol, check) in enumerate(ends):
        links[symbol].append((check, edge))
        links[check].append((symbol, edge))
    for root in range(0, graph.num_symbols, graph.size):
        depths, queue = {root: 0}, deque([(root, -1)])
        while queue and 2 * depths[queue[0][0]] + 2 < shortest:
            node, arrival = queue.popleft()
            for neighbour, edge in links[node]:
                if neighbour not in depths:
                    depths[neighbour] = depths[node] + 1
                    queue.append((neighbour, edge))
                elif edge != arrival:
                    shortest = min(shortest, depths[node] + depths[neighbour] + 1)
    return shortest


@kernel
def _reduce(checks: Symbols, product: Symbols, inverse: Symbols) -> Indices:
    """Reduce `checks` in place by Gauss-Jordan elimination, from the last column.

    Gives each row's pivot.
    """
    count, length = checks.shape
    pivots, multiples = np.empty(count, np.int64), np.empty((len(inverse), length), np.uint8)
    top = 0
    for column in range(length - 1, -1, -1):
        found = top
        while found < count and checks[found, column] == 0:
            found += 1
        if found == count:
            continue
        scale = inverse[checks[found, column]]
        for at in range(length):
            entry = product[scale, checks[found, at]]
            checks[found, at] = checks[top, at]
            checks[top, at] = entry
            for factor in range(len(inverse)):
                multiples[factor, at] = product[factor, entry]
        for row in range(count):
            if row != top and checks[row, column]:
                target, multiple = checks[row], multiples[checks[row, column]]
                for at in range(length):
                    target[at] ^= multiple[at]
        pivots[top], top = column, top + 1
    return pivots[:top]
