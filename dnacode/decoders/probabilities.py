"""Arithmetic on probabilities of shape (strand, symbol, value).

numpy is slow along so short a last axis, and has no vector logarithm on most processors. Kernels
take the number of values as the length of a tuple, so that the compiler knows it.
"""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.simd.windows import plain_arrays

Probabilities = NDArray[np.float32]

_TINY = np.float32(1e-37)
_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))
_SERIES = tuple(np.float32(2 / np.log(2) / power) for power in (1, 3, 5, 7))


def normalised(weights: Probabilities) -> Probabilities:
    """Scale to sum to one along the last axis; all zeros become uniform."""
    scaled = np.array(weights, np.float32, order="C")
    _normalise(scaled.reshape(-1), (0,) * scaled.shape[-1])
    return scaled


def entropies(weights: Probabilities) -> NDArray[np.float64]:
    """Compute the entropy in bits of each strand. The values need not be normalised."""
    strands, symbols, size = weights.shape
    (rows,) = plain_arrays(weights.astype(np.float32, copy=False).reshape(strands, symbols * size))
    bits = np.empty(strands)
    _sum_entropies(rows, (0,) * size, np.empty(symbols * size, np.float32), bits)
    return bits.clip(0)


@kernel
def _normalise(weights: Probabilities, values: tuple[int, ...]) -> None:
    _scale(weights, len(values), weights)


@kernel
def _sum_entropies(
    rows: Probabilities, values: tuple[int, ...], shares: Probabilities, bits: NDArray[np.float64]
) -> None:
    for row in range(len(rows)):
        _scale(rows[row], len(values), shares)
        total = np.float32(0)
        for at in range(len(shares)):
            total -= shares[at] * _log2(shares[at])
        bits[row] = total


@inline
def _scale(weights: Probabilities, size: int, shares: Probabilities) -> None:
    """Divide each run of `size` weights by its sum."""
    for symbol in range(len(weights) // size):
        total = np.float32(0)
        for value in range(size):
            total += max(weights[np.uint64(symbol * size + value)], _TINY)
        for value in range(size):
            at = np.uint64(symbol * size + value)
            shares[at] = max(weights[at], _TINY) / total


@inline
def _log2(value: np.float32) -> np.float32:
    """Compute a logarithm to single precision, by the series of atanh, which vectorises."""
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(bits - _ROOT_HALF) >> 23
    near_one = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (near_one - np.float32(1)) / (near_one + np.float32(1))
    square, (first, third, fifth, seventh) = ratio * ratio, _SERIES
    series = first + square * (third + square * (fifth + square * seventh))
    return np.float32(np.int32(exponent)) + ratio * series
