"""The computational cutoff rate of sequential decoding (Banerjee, Lenz and Wachter-Zeh, IV).

The paper defines it by s0 + s1 = 0, where s0 and s1 solve equations in the moment generating
functions of right and wrong branch metrics. Far from a frame's end, a branch that reads x as y has
metric log2 L - b, where L = P(y | x) q^len(y) and b counts its message bits. Both equations then
become G(s) = 1, at s = 1 + s0 and at s = s1, for

    G(s) = 2^(b (1 - s)) sum over lengths of the mean of L^s over uniform x and y.

So the cutoff is at s = 1/2, and has a closed form.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel, IdsChannel
from dnacode.decoders.sequential.drift_tree import emission_weights
from dnacode.errors import UsageError

_HIGHEST_NOISE, _BISECTIONS = 0.3, 30
_MOST_PAIRS = 1 << 21


def cutoff_rate(channel: Channel, block: int = 1) -> float:
    """Compute the cutoff rate of sequential decoding of one read, in bits per letter.

    Above it the mean work is unbounded. This is where equation (24) of Banerjee, Lenz and
    Wachter-Zeh holds with equality.

    Args:
        channel: Its errors are taken as independent.
        block: Letters on a branch of the tree, which may gain or lose as many.

    >>> round(cutoff_rate(IdsChannel(0, 0, 0.045, alphabet=2)), 2)
    0.5
    """
    total = sum(
        np.sqrt(ratios).mean() for ratios in likelihood_ratios(channel.independent(), block)
    )
    return max(0.0, -2 * math.log2(total) / block)


def cutoff_noise(rate: float, substitution: float, block: int = 1, alphabet: int = 4) -> float:
    """Find the insertion and deletion probability, the same for both, with cutoff rate `rate`.

    It is zero if substitutions alone are too many (Banerjee, Lenz and Wachter-Zeh, V-B).

    Args:
        rate: In bits per letter.
        substitution: Its probability, given a transmission.
        block: As for `cutoff_rate`.
        alphabet: 2 or 4 letters.

    >>> round(cutoff_noise(1 / 3, 0.0, block=3, alphabet=2), 3)
    0.019
    """
    if not rate > 0:
        raise UsageError(f"the rate must be positive, not {rate}")
    low, high = 0.0, _HIGHEST_NOISE
    for _ in range(_BISECTIONS):
        noise = (low + high) / 2
        channel = IdsChannel.conditional(noise, noise, substitution, alphabet)
        low, high = (noise, high) if cutoff_rate(channel, block) > rate else (low, noise)
    return low


def likelihood_ratios(channel: IdsChannel, block: int) -> list[NDArray[np.float64]]:
    """Build, for each length of y, the matrix of L over x and y."""
    size, longest = channel.alphabet, 2 * block
    most = (_MOST_PAIRS.bit_length() - 1) // (3 * (size.bit_length() - 1))
    if not 1 <= block <= most:
        raise UsageError(f"branches are enumerated for blocks of 1 to {most} letters")
    emission = emission_weights(channel)[:, :size]
    # One letter is read as `count`: all inserted, or all but the last.
    letter = [np.full((size, size**count), channel.deletion) for count in range(longest + 1)]
    for count in range(1, longest + 1):
        last = np.tile(emission, size ** (count - 1))
        letter[count] = (letter[count] * channel.insertion + last) * channel.insertion ** (
            count - 1
        )
    word = letter
    for _ in range(block - 1):
        word = [
            np.sum([np.kron(word[count - own], letter[own]) for own in range(count + 1)], axis=0)
            for count in range(longest + 1)
        ]
    return word
