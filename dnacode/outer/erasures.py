"""The share of an outer codeword that may be erased, without building the code.

Only +, -, x, / and square roots touch floats here, so every machine plans the same pool.
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.outer.ldpc import Profile, base_shape

Floats = NDArray[np.float64]
Transfer = Callable[[Floats], Floats]
"""From the share of symbols that the outer code knows, to the share of their information that the
inner decoder then supplies: its EXIT curve (ten Brink, 2001)."""

_STEPS = np.arange(1, 64) / 64
_ERASED_EDGES = _STEPS * _STEPS * _STEPS  # finest near 0, where a code of high rate works
_ITERATIONS = 6
_POLAR_KNOWN = 0.2  # its turbo rounds gain about what knowing this share of the symbols would
_SHORT_CODE = 1.5  # standard deviations by which a finite code falls short; measured


class CodeShape(NamedTuple):
    """An outer code, as a pool's header names it."""

    family: str
    length: int
    dimension: int
    profile: tuple[int, ...]


def erasure_threshold(code: CodeShape, transfer: Transfer = np.ones_like) -> float:
    """Give the largest share of symbols that can be erased at random; below 0 if none can."""
    known, needed = _density_evolution(code) if code.family == "ldpc" else _polar_need(code)
    return float(1 - np.max(needed / np.maximum(transfer(known), 1e-9)))


@lru_cache(maxsize=4096)
def _density_evolution(code: CodeShape) -> tuple[Floats, Floats]:
    """Give, along the decoder's way, the share that it knows and what the channel must supply.

    These are the fixed points of density evolution on the erasure channel, found at a constant
    share of erased edges (Measson, Montanari and Urbanke, 2008). Rows share out the edges of each
    kind of column evenly, so each kind is followed by itself.
    """
    redundancy, rate = code.length - code.dimension, code.dimension / code.length
    size, rows, degrees = base_shape(code.dimension, redundancy, Profile(*code.profile))
    per_row = code.dimension / size / len(degrees) / rows
    kinds = [(2, 1.0), *((d, n * per_row) for d, n in Counter(degrees.tolist()).items())]
    edges = np.array([[degree * columns] for degree, columns in kinds])  # in a row
    sent = np.tile(_ERASED_EDGES, (len(kinds), 1))  # the share of each kind that is erased
    for _ in range(_ITERATIONS):
        alls, others = zip(*map(_all_known, 1 - sent, edges[:, 0].tolist()), strict=True)
        heard = 1 - np.prod(alls, axis=0) / np.maximum(alls, 1e-300) * others
        unsent = np.array([_power(row, d - 1) for row, (d, _) in zip(heard, kinds, strict=True)])
        erased = _ERASED_EDGES * edges.sum() / (edges * unsent).sum(axis=0)
        sent = (sent + np.minimum(erased * unsent, 0.999)) / 2
    columns = np.array(kinds)[:, 1:]
    unknown = (columns * unsent * heard).sum(axis=0) / columns.sum()
    punctured = (rows * size - redundancy) / (rows * size + code.dimension)
    shortness = _SHORT_CODE * math.sqrt(rate * (1 - rate) / code.length)
    return 1 - unknown, (1 - erased) / (1 - punctured) + shortness


def _polar_need(code: CodeShape) -> tuple[Floats, Floats]:
    """Estimate what polar codewords need of the channel, from their measured gap to capacity."""
    rate = code.dimension / code.length
    gap = 0.07 * (1 - rate) + 0.11 * math.sqrt(rate * (1 - rate))
    return np.array([_POLAR_KNOWN]), np.array([rate + gap])


def _all_known(known: Floats, edges: float) -> tuple[Floats, Floats]:
    """Give the chance that all of a row's edges are known, and that all others are, seen from one.

    Rows have one of two numbers of edges, whose mean is `edges`.
    """
    fewer, more = int(edges), edges % 1
    but_one = _power(known, max(fewer - 1, 0))
    all_fewer = but_one * known if fewer else but_one
    others = ((1 - more) * fewer * but_one + more * (fewer + 1) * all_fewer) / edges
    return all_fewer * (1 - more + more * known), others


def _power(values: Floats, exponent: int) -> Floats:
    if exponent < 2:
        return values if exponent else np.ones_like(values)
    root = _power(values, exponent // 2)
    return root * root * values if exponent % 2 else root * root
