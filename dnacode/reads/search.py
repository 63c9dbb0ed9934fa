"""Approximate search for a short pattern, by Myers's bit-parallel algorithm (JACM 1999).

rapidfuzz compares whole strings, and cannot list each occurrence of a pattern in a read.
`clustering/distance.py` runs the same recurrence in a sliding band, for two whole reads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError
from dnacode.jit import kernel
from dnacode.sequences import UNKNOWN, Bases, Indices, Reads

MAX_PATTERN = 64


class Hits(NamedTuple):
    """Occurrences of a pattern, ordered by read and then by position."""

    read: Indices
    end: Indices  # just past the occurrence's last base, counted from the start of its read
    edits: Indices


def find_pattern(reads: Reads, pattern: Bases, max_edits: int) -> Hits:
    """Every separate occurrence of `pattern` within `max_edits`, on the strand given.

    Of occurrences that overlap, the closest is kept, and of those the first. An unknown base
    matches anything in the pattern, and is an edit in a read.

    >>> from dnacode.sequences import to_bases
    >>> find_pattern(Reads.from_texts(["TTGATTACATT"]), to_bases("GATCACA"), 1).end.tolist()
    [9]
    """
    if not 0 <= max_edits < len(pattern) <= MAX_PATTERN:
        raise UsageError(f"a pattern has at most {MAX_PATTERN} bases, and more bases than edits")
    # The pattern fills the top of the word, so that its last base is the sign bit.
    bits = np.uint64(1) << np.arange(MAX_PATTERN - len(pattern), MAX_PATTERN, dtype=np.uint64)
    masks = [bits[(pattern == base) | (pattern == UNKNOWN)].sum() for base in range(UNKNOWN + 1)]
    spacing = max(len(pattern) - max_edits, max_edits + 1)
    found = np.empty((len(reads.bases) // spacing + len(reads), 3), np.int64)
    count = _search(
        reads.bases, reads.starts, np.array(masks), len(pattern), int(max_edits), spacing, found
    )
    return Hits(*found[:count].T.copy())


@kernel
def _search(
    bases: Bases,
    starts: Indices,
    masks: NDArray[np.uint64],
    size: int,
    max_edits: int,
    spacing: int,
    found: Indices,
) -> int:
    one, top = np.uint64(1), np.uint64(63)
    rows = ~np.uint64(0) << np.uint64(64 - size)
    count = 0
    for read in range(len(starts) - 1):
        text = bases[starts[read] : starts[read + 1]]
        plus, minus, edits, last_end = rows, np.uint64(0), size, -spacing
        for at in range(len(text)):
            match = masks[text[at]] | ~rows | minus
            diagonal = (((match & plus) + plus) ^ plus) | match
            rise, fall = minus | ~(diagonal | plus), plus & diagonal
            edits += int(np.int64(rise >> top) - np.int64(fall >> top))
            minus = (rise << one) & diagonal
            plus = (fall << one) | ~((rise << one) | diagonal)
            if edits <= max_edits:
                if at + 1 - last_end >= spacing:
                    count += 1
                elif edits >= found[count - 1, 2]:
                    continue
                last_end = at + 1
                found[count - 1, 0] = read
                found[count - 1, 1] = last_end
                found[count - 1, 2] = edits
    return count
