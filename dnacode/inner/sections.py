"""What the builders of trellises share."""

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError

Section = tuple[NDArray[np.integer], NDArray[np.integer]]
"""`next_state[state, input]` and `output[state, input, base]`."""

MAX_TRELLIS_BYTES = 256 << 20


def check_size(name: str, sections: int, states: int, inputs: int, width: int) -> None:
    """Refuse a trellis before it is allocated: its name may come from a damaged header."""
    size = sections * states * inputs * (4 + width)
    if size > MAX_TRELLIS_BYTES:
        raise UsageError(
            f"{name} is too large at this length: its trellis of {states} states would take "
            f"{size >> 20} MB, and the limit is {MAX_TRELLIS_BYTES >> 20} MB"
        )


def padding(count: int) -> list[Section]:
    """Make sections for `count` zeros that take no symbol, to follow a code ended in state 0."""
    return [(np.zeros((1, 1), np.int32), np.zeros((1, 1, 1), np.uint8))] * count
