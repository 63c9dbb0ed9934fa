"""A bound on the mean work of Fano's algorithm (Banerjee, Lenz and Wachter-Zeh, IV)."""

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
    """Bound the mean forward steps of a block from above (Banerjee et al., eq. 9 to 24).

    It holds for a random code of unbounded memory and one read, under the paper's assumptions.
    The paper does not give the constants of (22), so these are ours. For a step Δ, let G(s) be the
    mean sum of 2^(s × metric) over a wrong node's branches.

    1. G(σ₁) = 1 is equation (23). Far from the frame's end, the root of (10) is σ₀ = σ₁ − 1. So the
       cutoff, σ₀ + σ₁ = 0, is at σ₁ = 1/2, which gives `cutoff_rate` its closed form.
    2. By (11), the threshold falls i steps or more with probability at most r^(i−1), where
       r = 2^(σ₀Δ).
    3. Then the right node is visited at most i + 1 times, and a wrong node of metric μ at most
       2^(sμ) a^i / (1 − 1/a) times, where a = 2^(sΔ), for any s > 0.
    4. Over the wrong subtree, 2^(sμ) has the mean sum W(s) / (1 − G(s)). W is the sum over its
       first branches: the wrong words, and the right word at a wrong drift.

    The bound is the least, over σ₁ < s < −σ₀, of
    `1 + 1/(1 − r) + W(s) / ((1 − G(s)) (1 − 1/a)) × (1 + (a − 1)/(1 − a r))`.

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
        """Compute the mean sum of 2^(exponent x metric) over a wrong node's branches."""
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
    """Compute the chance of x and of a read that begins with y, though x became no y.

    There is a matrix for each length of y. What follows the block's own letters in the read is
    uniform.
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
