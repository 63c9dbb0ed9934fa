"""A bound on the mean work of Fano's algorithm (Banerjee, Lenz and Wachter-Zeh, IV).

The paper joins (11) and (22) but does not give the constants; docs/papers.md derives these.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.errors import UsageError
from dnacode.evaluation.cutoff import likelihood_ratios

Ratios = list[NDArray[np.float64]]

_EXPONENTS_TRIED = 64


class FanoBound(NamedTuple):
    steps: float  # a block; infinite from the cutoff rate on
    sigma_0: float  # the root of equation (10): how fast deep dips of the right path grow rare
    sigma_1: float  # that of (23): how fast the work in wrong subtrees grows with the dip


def fano_bound(channel: Channel, bits: int, block: int, step_size: float = 4.0) -> FanoBound:
    """At most how many forward steps a block takes on average (Banerjee et al., eq. 9 to 24).

    It holds for a random code of unbounded memory and one read, under the paper's assumptions.

    Args:
        channel: Its errors are taken as independent.
        bits: Message bits in a block.
        block: Letters in a block, which may gain or lose as many.
        step_size: Of the threshold, in bits.

    >>> from dnacode import IdsChannel
    >>> bound = fano_bound(IdsChannel(0.005, 0.005, 0, alphabet=2), bits=1, block=3)
    >>> round(bound.steps), round(bound.sigma_0 + bound.sigma_1, 2)
    (28, -0.35)
    """
    if bits < 1 or not 0.01 <= step_size <= 1000:
        raise UsageError("a block holds a bit or more, and step_size is 0.01 to 1000 bits")
    ratios = likelihood_ratios(channel.independent(), block)

    def growth(exponent: float) -> float:
        """The mean sum of 2^(exponent x metric) over a wrong node's branches."""
        return 2 ** (bits * (1 - exponent)) * sum(np.mean(each**exponent) for each in ratios)

    low, sigma_1 = 0.0, 1.0
    for _ in range(40):
        middle = (low + sigma_1) / 2
        low, sigma_1 = (middle, sigma_1) if growth(middle) >= 1 else (low, middle)
    sigma_0 = sigma_1 - 1
    if sigma_0 + sigma_1 >= 0:
        return FanoBound(math.inf, sigma_0, sigma_1)

    rarer = 2 ** (sigma_0 * step_size)  # each further step down of the lowest threshold
    others = _other_drifts(ratios)
    wrong_visits = math.inf
    for exponent in np.linspace(sigma_1, -sigma_0, _EXPONENTS_TRIED + 2)[1:-1].tolist():
        slipped = sum(
            np.sum(odds * each**exponent) for odds, each in zip(others, ratios, strict=True)
        )
        first = (1 - 2**-bits) * growth(exponent) + 2 ** (-bits * exponent) * slipped
        wider = 2 ** (exponent * step_size)
        subtree = first / (1 - growth(exponent)) / (1 - 1 / wider)
        wrong_visits = min(wrong_visits, subtree * (1 + (wider - 1) / (1 - wider * rarer)))
    return FanoBound(float(1 + 1 / (1 - rarer) + wrong_visits), sigma_0, sigma_1)


def _other_drifts(ratios: Ratios) -> Ratios:
    """For each length, the chance of x and of a read that begins with y, though x became no y.

    What follows the block's own letters in the read is uniform.
    """
    exact = [each / each.size for each in ratios]
    chances = [np.zeros_like(each) for each in ratios]
    for chance, (words, width) in ((each, each.shape) for each in chances):
        for other in exact:
            if other.shape[1] > width:
                chance += other.reshape(words, width, -1).sum(axis=2)
            elif other.shape[1] < width:
                tails = width // other.shape[1]
                chance += other.repeat(tails, axis=1) / tails
    return chances
