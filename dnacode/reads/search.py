"""Approximate search for a short pattern, by Myers's bit-parallel algorithm (JACM 1999).

rapidfuzz compares whole strings, and cannot list each occurrence of a pattern in a read.
`clustering/comparing/distance.py` runs the same recurrence in a band, for two whole reads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel, spliced
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.errors import UsageError

MAX_PATTERN = 32

_LANES, _STEPS = 32, 64  # runs of reads that are searched side by side, and bases of each at a time
_FIRST = 8  # added to a read's first base


class Hits(NamedTuple):
    """Occurrences of a pattern, ordered by read and then by position."""

    read: Indices
    end: Indices  # just past the occurrence's last base, counted from the start of its read
    edits: Indices


def find_pattern(reads: Reads, pattern: Bases, max_edits: int) -> Hits:
    """Find every separate occurrence of `pattern` within `max_edits`, on the strand given.

    Of occurrences that overlap, the closest is kept, and of those the first. An unknown base
    matches anything in the pattern, and is an edit in a read.

    >>> from dnacode.core.sequences import to_bases
    >>> find_pattern(Reads.from_texts(["TTGATTACATT"]), to_bases("GATCACA"), 1).end.tolist()
    [9]
    """
    if not 0 <= max_edits < len(pattern) <= MAX_PATTERN:
        raise UsageError(f"a pattern has at most {MAX_PATTERN} bases, and more bases than edits")
    # The pattern fills the top of the word, so that its last base is the sign bit.
    bits = np.uint32(1) << np.arange(MAX_PATTERN - len(pattern), MAX_PATTERN, dtype=np.uint32)
    masks = [bits[(pattern == base) | (pattern == UNKNOWN)].sum() for base in range(UNKNOWN + 1)]
    spacing, starts = max(len(pattern) - max_edits, max_edits + 1), reads.starts
    bounds = np.searchsorted(starts, np.linspace(starts[0], starts[-1], _LANES + 1))
    # Each lane has room for as many occurrences as could fit in its reads.
    rooms = starts[bounds] // spacing + bounds + np.arange(_LANES + 1)
    found, used = np.empty((rooms[-1], 3), np.int64), rooms[:-1].copy()
    limits = len(pattern), int(max_edits), spacing
    _search(reads.bases, starts, bounds, np.array(masks, np.uint32), limits, found, used)
    rows = np.concatenate([found[first:stop] for first, stop in zip(rooms, used, strict=False)])
    return Hits(*rows.T.copy())


@kernel
def _search(
    bases: Bases,
    starts: Indices,
    bounds: Indices,
    masks: NDArray[np.uint32],
    limits: tuple[int, int, int],
    found: Indices,
    used: Indices,
) -> None:
    """Search reads `bounds[lane]` to `bounds[lane + 1] - 1` in each lane, from row `used[lane]`."""
    size, max_edits, spacing = limits
    tile = np.zeros((_STEPS, _LANES), np.uint8)
    state = np.zeros((3, _LANES), np.uint32)
    reads, entering, last_ends = np.empty((3, _LANES), np.int64)
    longest = 0
    for lane in range(_LANES):
        reads[lane], entering[lane], last_ends[lane] = bounds[lane] - 1, bounds[lane], 0
        longest = max(longest, starts[bounds[lane + 1]] - starts[bounds[lane]])
    for done in range(0, longest, _STEPS):
        for lane in range(_LANES):
            first, stop = starts[bounds[lane]] + done, starts[bounds[lane + 1]]
            for step in range(min(_STEPS, stop - first)):
                tile[step, lane] = bases[np.uint64(first + step)]
            while starts[entering[lane]] < min(first + _STEPS, stop):
                tile[starts[entering[lane]] - first, lane] |= _FIRST
                entering[lane] += 1
        for step in range(_STEPS):
            if _advance(tile[step], masks, size, state[0], state[1], state[2]) > max_edits:
                continue
            for lane in range(_LANES):
                at, edits = starts[bounds[lane]] + done + step, state[2, lane]
                if edits > max_edits or at >= starts[bounds[lane + 1]]:
                    continue
                while at >= starts[reads[lane] + 1]:
                    reads[lane], last_ends[lane] = reads[lane] + 1, -spacing
                end = at + 1 - starts[reads[lane]]
                if end - last_ends[lane] >= spacing:
                    used[lane] += 1
                elif edits >= found[used[lane] - 1, 2]:
                    continue
                row, last_ends[lane] = used[lane] - 1, end
                found[row, 0], found[row, 1], found[row, 2] = reads[lane], end, edits


@spliced
def _advance(
    letters: Bases,
    masks: NDArray[np.uint32],
    size: int,
    pluses: NDArray[np.uint32],
    minuses: NDArray[np.uint32],
    edits: NDArray[np.uint32],
) -> int:
    """Take one more base in every lane, and give the fewest edits of any."""
    word = np.uint32
    rows, fewest = word(0xFFFFFFFF << MAX_PATTERN - size), word(size)
    a, c, g, t, unknown = masks[0], masks[1], masks[2], masks[3], masks[UNKNOWN]
    for lane in range(len(letters)):
        letter = letters[lane]
        fresh = letter >= _FIRST
        plus, minus = rows if fresh else pluses[lane], word(0) if fresh else minuses[lane]
        mask = (t if letter & 1 else g) if letter & 2 else (c if letter & 1 else a)
        match = word((unknown if letter & UNKNOWN else mask) | ~rows | minus)
        diagonal = word((word((match & plus) + plus) ^ plus) | match)
        rise, fall = word(minus | ~(diagonal | plus)), word(plus & diagonal)
        count = word((word(size) if fresh else edits[lane]) + (rise >> 31) - (fall >> 31))
        minuses[lane] = word(rise << 1) & diagonal
        pluses[lane] = word(fall << 1) | word(~(word(rise << 1) | diagonal))
        edits[lane], fewest = count, min(fewest, count)
    return int(fewest)
