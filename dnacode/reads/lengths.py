"""How far insertions and deletions take a read from its strand's length."""

import math


def length_spread(length: int) -> float:
    """Estimate the standard deviation of a noisy read's length, at about 9% errors."""
    return 0.5 + math.sqrt(length) / 4


def length_tolerance(length: int) -> int:
    """Bound how far from `length` a whole read may be, even at 12% errors that favour one side."""
    return int(0.03 * length + 1.2 * math.sqrt(length))
