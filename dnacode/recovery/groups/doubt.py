"""The doubt that a recovered group's reads leave, as the outer code tells more of its symbols.

This is the inner decoder's EXIT curve, measured against the true symbols. It therefore counts
reads that are sure and wrong, and gives credit for what turbo rounds can win back.
"""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Indices
from dnacode.format.pool import Layout
from dnacode.inner.code import Symbols
from dnacode.recovery.groups.strands import Strands

KNOWN_SHARES = (0.0, 0.35, 0.75)

_SAMPLE_BASES = 12_000
_PRIOR_DOUBT = 2e-3


def measure_doubt(
    layout: Layout,
    strands: Strands,
    seen: Indices,
    first_doubt: NDArray[np.float64],
    symbols: Symbols,
) -> NDArray[np.float64]:
    """Give the share of a seen strand's bits that stay in doubt, at each of `KNOWN_SHARES`.

    `first_doubt` is that share for each seen strand after the first pass. The doubtful ones are
    sampled more often, and weighed less.
    """
    count = min(max(_SAMPLE_BASES // symbols.shape[1], 16), len(seen))
    order = np.argsort(first_doubt, kind="stable")
    odds = first_doubt[order] + first_doubt.mean() + 1e-3
    picks = np.searchsorted(odds.cumsum(), (np.arange(count) + 0.5) / count * odds.sum())
    chosen, turns = np.unique(seen[order[picks]], return_inverse=True)
    weights = np.bincount(turns, 1 / odds[picks])
    truth, size = symbols[chosen], layout.code.symbol_size
    lots, doubts = np.random.default_rng(0).random(truth.shape), []
    for share in KNOWN_SHARES:
        hidden = lots >= share
        told = np.eye(size)[truth] * (1 - _PRIOR_DOUBT) + _PRIOR_DOUBT / size
        priors = np.where(hidden[:, :, None], 1 / size, told).astype(np.float32)
        right = np.take_along_axis(strands.beliefs_given(priors, chosen), truth[:, :, None], 2)
        surprise = -np.log(right[:, :, 0].clip(1e-6)) / np.log(size)
        by_strand = (surprise * hidden).sum(axis=1) / hidden.sum(axis=1).clip(1)
        doubts.append(np.average(by_strand.clip(max=1.5), weights=weights))
    return np.array(doubts)
