"""How many of a pool's strands are in the sample, read or not.

Strands that were read once or twice show how many more were missed by chance. If far more than
that have no read, the rest are not there, and no amount of sequencing will find them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Indices

DEEPEST = 60

_MOST_STRANDS = 400  # more would trust the model's shape too far
_PRESENT = np.linspace(0.02, 1, 99)
_ALL_PRESENT = 0.6  # the prior chance that the sample lacks next to nothing
_SPREADS, _USUAL_SPREAD = np.geomspace(0.02, 2, 9), 0.25  # 1 / shape of the negative binomial
_OVERLOOKED = np.array([0, 0.15, 0.3])  # the share of lone reads whose address was not found


def present_shares(depths: Indices, seen: float, quantiles: Sequence[float]) -> list[float]:
    """Give quantiles of the share of strands in the sample, when a share `seen` of them has reads.

    `depths` are the reads of some strands that were seen. They are taken to be negative binomial,
    and the posterior is summed over a grid.
    """
    depths = depths.clip(1, DEEPEST)
    counts = np.bincount(depths, minlength=DEEPEST + 1) * min(_MOST_STRANDS / len(depths), 1)
    counts[0] = counts.sum() * (1 - seen) / seen
    means = np.geomspace(max(depths.mean() - 1, 0.02) / 4, 1.5 * depths.mean(), 90)
    odds = negative_binomial(means[:, None, None], _SPREADS[:, None])  # (mean, spread, depth)
    lost = odds[..., 1, None] * _OVERLOOKED
    shape = np.log(odds[..., 2:]) @ counts[2:] - np.log(_SPREADS / _USUAL_SPREAD) ** 2 / 2
    shape = shape[..., None] + counts[1] * np.log(odds[..., 1, None] - lost)
    unseen = 1 - _PRESENT * (1 - odds[..., 0, None] - lost)[..., None]
    fit = shape[..., None] + counts[0] * np.log(unseen.clip(1e-12))
    fit += counts[1:].sum() * np.log(_PRESENT)
    prior = (1 - _ALL_PRESENT) * _PRESENT / _PRESENT.sum() + _ALL_PRESENT * (_PRESENT == 1)
    posterior = np.cumsum(np.exp(fit - fit.max()).sum(axis=(0, 1, 2)) * prior)
    return _PRESENT[np.searchsorted(posterior, np.multiply(quantiles, posterior[-1]))].tolist()


def negative_binomial(
    mean: NDArray[np.float64], spread: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Give the chance of each depth along the last axis; the deepest stands for any more."""
    depths = np.arange(DEEPEST - 1)
    steps = mean * (1 + depths * spread) / (1 + mean * spread) / (depths + 1)
    none = (1 + mean * spread) ** (-1 / spread)
    odds = np.cumprod(np.concatenate([none, steps], axis=-1), axis=-1)
    return np.concatenate([odds, 1 - odds.sum(axis=-1, keepdims=True)], axis=-1).clip(1e-15)
