"""Choosing a polar code's kernel and frozen positions by Monte Carlo (Maarouf et al., V-C).

Both take `evolution.centred` samples of the inner decoder's output.
"""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Indices
from dnacode.errors import UsageError
from dnacode.outer.field import galois_field
from dnacode.outer.polar import kernel_scales

Floats = NDArray[np.float32]

_LEAST = 1e-12
_WORDS_AT_ONCE = 32


def kernel_failure_rates(samples: Floats, seed: int = 0) -> dict[int, float]:
    """Estimate, for each alpha, the mean probability one kernel leaves to a wrong second symbol.

    Args:
        samples: (..., value): the channel's `centred` output (Maarouf et al., V-C and Figure 4).
        seed: Pairs them.

    >>> rates = kernel_failure_rates(np.tile([0.5, 0.5, 0, 0], (100, 1)))
    >>> {alpha: round(rate, 3) for alpha, rate in rates.items()}
    {1: 0.5, 2: 0.0, 3: 0.0}
    """
    field = galois_field(samples.shape[-1])
    first = samples.reshape(-1, field.size).astype(np.float64) + _LEAST
    second = np.random.default_rng(seed).permutation(first)
    right = first[:, 0] * second[:, 0]
    return {
        alpha: float(np.mean(1 - right / (first[:, field.product[alpha]] * second).sum(axis=1)))
        for alpha in range(1, field.size)
    }


def rank_positions(samples: Floats, alpha: int) -> Indices:
    """Rank the positions of u, best first, as a genie-aided decoder finds them.

    Args:
        samples: (word, position, value): `centred` output for whole words, so that bursts of
            errors count (Maarouf et al., V-C).
        alpha: The kernel's.

    >>> rank_positions(np.tile([0.7, 0.1, 0.1, 0.1], (1, 4, 1)), alpha=2).tolist()
    [3, 2, 1, 0]
    """
    if samples.ndim != 3 or not samples.size:
        raise UsageError("samples must be whole words: (word, position, value)")
    _, length, size = samples.shape
    field, values = galois_field(size), np.arange(size)
    quotients = field.product[field.inverse[kernel_scales(length, alpha, field)]]
    hadamard = 1.0 - 2.0 * (np.bitwise_count(values[:, None] & values) & 1)
    padded = 1 << (length - 1).bit_length()
    doubt = np.zeros(padded)
    for first in range(0, len(samples), _WORDS_AT_ONCE):
        words = samples[first : first + _WORDS_AT_ONCE]
        beliefs = np.zeros((len(words), padded, size))
        beliefs[:, :length] = np.take_along_axis(words, quotients[None], axis=2)
        beliefs[:, length:, 0] = 1
        while beliefs.shape[1] > 1:
            left, right = np.split(np.fmax(beliefs, _LEAST), 2, axis=1)
            summed = ((left @ hadamard) * (right @ hadamard)) @ hadamard
            beliefs = np.stack([summed, left * right], axis=1).reshape(2 * len(beliefs), -1, size)
            beliefs /= beliefs @ np.ones((size, 1))
        doubt += beliefs.reshape(len(words), padded, size)[..., 1:].sum(axis=(0, 2))
    return np.lexsort((-np.arange(length), doubt[:length]))
