"""The edit distance of a stretch of a strand to its best place in a read (Myers, JACM 1999)."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing
from dnacode.core.sequences import UNKNOWN, Bases


@borrowing
def infix_distance(pattern: Bases, text: Bases, masks: NDArray[np.uint64], carries: Bases) -> int:
    """Count the fewest edits that turn `pattern` into any stretch of `text`.

    It takes 64 bases of the pattern at a time; `carries` holds each column's change between them.
    """
    one, best = np.uint64(1), len(pattern)
    carries[: len(text)] = 0
    for first in range(0, len(pattern), 64):
        size = min(64, len(pattern) - first)
        masks[:] = 0
        for at in range(size):
            masks[pattern[first + at]] |= one << np.uint64(at)
        masks[UNKNOWN] = 0
        plus, minus, last = ~np.uint64(0), np.uint64(0), np.uint64(size - 1)
        edits = best = first + size
        for at in range(len(text)):
            rise_in, fall_in = np.uint64(carries[at] & 1), np.uint64(carries[at] >> 1)
            match = masks[text[at]]
            vertical, match = match | minus, match | fall_in
            horizontal = (((match & plus) + plus) ^ plus) | match
            rise, fall = minus | ~(horizontal | plus), plus & horizontal
            rise_out, fall_out = rise >> last & one, fall >> last & one
            carries[at] = rise_out | fall_out << one
            edits += int(np.int64(rise_out) - np.int64(fall_out))
            best = min(best, edits)
            rise, fall = rise << one | rise_in, fall << one | fall_in
            plus, minus = fall | ~(vertical | rise), rise & vertical
    return best
