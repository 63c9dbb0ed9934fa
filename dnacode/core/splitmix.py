"""The only source of pseudo-random numbers in the strand format (docs/format.md)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_STEP = np.uint64(0x9E3779B97F4A7C15)


def output(seed: Any, index: Any) -> Any:
    """Compute `draw` for arguments that are already uint64, in a form that kernels can compile."""
    z = seed + (index + np.uint64(1)) * _STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def draw(seed: ArrayLike, index: ArrayLike) -> NDArray[np.uint64]:
    """Compute output number `index`, from 0, of SplitMix64 started at `seed`.

    Arguments broadcast.
    """
    with np.errstate(over="ignore"):
        return output(np.asarray(seed, np.uint64), np.asarray(index, np.uint64))


def stream(seed: int, count: int) -> NDArray[np.uint64]:
    """Compute the first `count` outputs of SplitMix64 started at `seed`."""
    return draw(seed, np.arange(count))


def permutation(seed: int, count: int) -> NDArray[np.int64]:
    """Order 0 to `count` - 1 by their outputs, which never tie."""
    return np.argsort(stream(seed, count))
