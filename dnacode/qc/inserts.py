"""The part of each alignment that lies between its strand's primers."""

from typing import NamedTuple

import numpy as np

from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Indices, Reads
from dnacode.qc.assign import (
    END_SLACK,
    END_STEP,
    FIRST_STEP,
    READ,
    READ_FIRST,
    STRAND,
    STRAND_END,
    STRAND_FIRST,
    TURNED,
    Assigned,
    is_whole,
)
from dnacode.qc.gaps import DELETION, INSERTION, Steps, in_read, in_strand


class Aligned(NamedTuple):
    """Pieces of reads, each cut to a window of its strand and turned to run as that does."""

    reads: Reads
    strands: Indices
    steps: Steps
    step_starts: Indices
    firsts: Indices  # places in the window, as are `ends`
    ends: Indices
    read_firsts: Indices  # where each starts in its whole read, once that is turned


def cut_to(windows: Indices, assignment: Assigned, reads: Reads, pad: bool = True) -> Aligned:
    """Cut each piece to its strand's row of `windows`.

    To `pad` is to count as deleted the few bases that a whole piece lacks at its ends.
    """
    pieces = assignment.pieces
    steps = np.empty(len(assignment.steps) + 2 * END_SLACK * len(pieces), np.uint8)
    starts, bounds = np.zeros(len(pieces) + 1, np.int64), np.empty((4, len(pieces)), np.int64)
    _cut(pieces, assignment.steps, windows, pad, steps, starts, bounds)
    first, end, read_first, read_end = bounds
    owners, turned = pieces[:, READ], pieces[:, TURNED] > 0
    offsets = np.where(
        turned, reads.starts[owners + 1] - read_end, reads.starts[owners] + read_first
    )
    cut = reads.cut(offsets, read_end - read_first, turned)
    return Aligned(cut, pieces[:, STRAND].copy(), steps, starts, first, end, read_first)


@kernel
def _cut(
    pieces: Indices,
    steps: Steps,
    windows: Indices,
    pad: bool,
    kept: Bases,
    starts: Indices,
    bounds: Indices,
) -> None:
    for number, piece in enumerate(pieces):
        low, high = windows[piece[STRAND]]
        step, stop = piece[FIRST_STEP], piece[END_STEP]
        at, place, used = piece[READ_FIRST], piece[STRAND_FIRST], starts[number]
        while step < stop and (place < low or steps[step] == INSERTION and not pad):
            at, place, step = at + in_read(steps[step]), place + in_strand(steps[step]), step + 1
        place = min(max(place, low), high)
        whole = pad and is_whole(piece[STRAND_FIRST], piece[STRAND_END], (low, high))
        first, bounds[2, number] = place, at
        if whole:
            kept[used : used + place - low] = DELETION
            first, used = low, used + place - low
        while step < stop and place < high:
            kept[used] = steps[step]
            at, place = at + in_read(steps[step]), place + in_strand(steps[step])
            step, used = step + 1, used + 1
        if whole:
            kept[used : used + high - place] = DELETION
            place, used = high, used + high - place
        starts[number + 1] = used
        bounds[0, number], bounds[1, number], bounds[3, number] = first - low, place - low, at
