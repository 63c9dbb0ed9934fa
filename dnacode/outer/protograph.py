"""LDPC codes lifted from any protograph (Maarouf et al., V-B)."""

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.errors import UsageError
from dnacode.outer.base import OuterResult, checked_messages
from dnacode.outer.field import Field, Symbols, galois_field
from dnacode.outer.graph import UNSET, Graph, grow_shifts
from dnacode.outer.propagation import BeliefPropagation
from dnacode.sequences import Indices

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
    """`base[check, symbol]` edges, copied `lifting` times, with random coefficients.

    Of `attempts` liftings by progressive edge growth, the one of largest girth is kept. Symbols
    are sent in a random order, the message first.

    >>> code = ProtographCode(DESIGNED, 60, 16)
    >>> code.length, code.dimension, code.girth
    (240, 120, 10)
    """

    def __init__(
        self, base: ArrayLike, lifting: int, field_size: int, seed: int = 0, attempts: int = 500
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
        graph = graph._replace(
            columns=rng.permutation(self.length)[graph.columns],
            coefficients=rng.integers(1, field_size, len(graph.rows), dtype=np.uint8),
        )
        checks = np.zeros((graph.num_checks, self.length), np.uint8)
        checks[graph.rows, graph.columns] = graph.coefficients
        pivots = _reduce(checks, self._field)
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


def protograph_edges(base: ArrayLike) -> tuple[Indices, Indices]:
    """Each edge's row and column, the columns of low degree first."""
    matrix = np.asarray(base)
    if not (
        matrix.ndim == 2
        and 0 < matrix.shape[0] < matrix.shape[1]
        and matrix.dtype.kind in "iu"
        and matrix.min() >= 0
        and matrix.any(axis=0).all()
        and matrix.any(axis=1).all()
    ):
        raise UsageError(
            "a base matrix counts edges, has more columns than rows, and has no empty row or column"
        )
    rows, columns = np.repeat(np.nonzero(matrix), matrix[matrix > 0].astype(np.int64), axis=1)
    order = np.lexsort((columns, matrix.sum(axis=0)[columns]))
    return rows[order], columns[order]


def _girth(graph: Graph) -> float:
    """The shortest cycle. By symmetry, one passes through symbol 0 of some column."""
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


def _reduce(checks: Symbols, field: Field) -> Indices:
    """Gauss-Jordan elimination in place, from the last column. Gives each row's pivot."""
    pivots: list[int] = []
    for column in reversed(range(checks.shape[1])):
        top = len(pivots)
        if len(found := np.flatnonzero(checks[top:, column])):
            checks[[top, top + found[0]]] = checks[[top + found[0], top]]
            row = field.product[field.inverse[checks[top, column]], checks[top]]
            checks ^= field.product[:, row][checks[:, column]]
            checks[top] = row
            pivots.append(column)
    return np.array(pivots, np.int64)
