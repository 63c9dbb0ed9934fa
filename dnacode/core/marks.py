"""What is known of a piece of a read besides its bases, in one byte.

The lowest two bits say what kind of end comes first, and the next two what kind comes last.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Marks = NDArray[np.uint8]

ANCHORED = 0  # the insert's edge was seen here
OPEN = 1  # the read stops here, and the strand may go on
ROUGH = 2  # we cut here, near an edge
ARBITRARY = 3  # we cut here, knowing of no edge
END_KINDS = 4

TURNED = 16  # the piece runs against the read that the sequencer wrote
FORWARD, BACKWARD = 32, 64  # a primer shows which way it runs along the strand


def marks_of(first: ArrayLike, last: ArrayLike, forward: ArrayLike = False) -> Marks:
    flags = np.asarray(first) | np.asarray(last) << 2 | np.asarray(forward) * FORWARD
    return flags.astype(np.uint8)


def first_end(marks: Marks) -> Marks:
    return marks & np.uint8(3)


def last_end(marks: Marks) -> Marks:
    return first_end(marks >> np.uint8(2))


def turned(marks: Marks) -> Marks:
    """Convert marks to those of the reverse complements."""
    directions = (marks & FORWARD) << 1 | (marks & BACKWARD) >> 1
    return marks_of(last_end(marks), first_end(marks)) | (~marks & TURNED | directions).astype("u1")
