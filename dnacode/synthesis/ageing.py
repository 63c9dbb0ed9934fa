"""From the ageing of a tube to the share of strands that are lost, and back.

Only whole molecules are counted, as when the sample is amplified with its primers. Abundance is
gamma distributed, so the molecules of a strand are negative binomial.
"""

import math
from typing import NamedTuple


class Aliquot(NamedTuple):
    """What is taken from the tube for one reading."""

    molecules: float  # a strand, on average, before any has broken
    spread: float  # the standard deviation of the strands' abundance, over its mean

    def loss_after(self, half_lives: float) -> float:
        """Give the share of strands of which no whole molecule is left."""
        variance = self.spread**2
        return float((1 + variance * self.molecules * 0.5**half_lives) ** (-1 / variance))

    def half_lives_to(self, loss: float) -> float | None:
        """Give the age at which this share is lost; None if a fresh aliquot lacks more."""
        if loss <= 0 or loss < self.loss_after(0):
            return None
        variance = self.spread**2
        return math.log2(self.molecules * variance / (loss**-variance - 1))


def half_lives_of(breaks: float, length: int) -> float:
    """Convert the chance of a break at each base; a half-life leaves half the molecules whole."""
    return -length * math.log2(1 - breaks)


def breaks_of(half_lives: float, length: int) -> float:
    """Convert half-lives to the chance of a break at each base."""
    return float(1 - 0.5 ** (half_lives / length))
