"""The E step of Baum-Welch: what happened to a read, given its forward pass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.forward import MARGIN
from dnacode.channel.tables import (
    COPIED,
    DELETED,
    DROP,
    INSERT_AS,
    INSERTED,
    QUALITY_LEVELS,
    STATES,
    Floats,
    quality_event,
)
from dnacode.channel.trace import Trace
from dnacode.core.jit import borrowing
from dnacode.core.simd.lanes import LANES, splat
from dnacode.core.simd.windows import (
    pointer,
    store_at,
)

_NEGLIGIBLE = 1e-4  # alignments less likely than this are not counted


class Counts(NamedTuple):
    """What the reads are expected to have gone through."""

    outcomes: Floats  # (class, row, state, outcome)
    scores: NDArray[np.float64]  # (quality event, score)
    surprises: NDArray[np.float64]  # (2, strand base): errors less their odds; and the squares


@borrowing
def count_events(
    table: Floats,
    trace: Trace,
    length: int,
    scores: NDArray[np.uint8],
    weight: float,
    counts: Counts,
    kind: int,
    origin: int,
) -> None:
    """Count one read's expected events by passing the posterior back from its end.

    The posterior is split as the forward pass joined it. Only a cell or two at each place hold any,
    so this is cheaper than a backward pass.
    """
    flow, forward, tracks = trace.flow, trace.forward, trace.tracks
    indices, outcomes = tracks.view(np.int32), counts.outcomes[kind]
    varied = False
    for at in range(len(scores)):
        varied |= scores[at] != scores[0]
    for vector in range(2 * STATES):
        store_at(pointer(flow), vector * LANES, splat(0))
    later_start = trace.windows[length] + 1
    low = high = MARGIN + len(scores) - later_start
    flow[(length + 1) % 2, DELETED, low] = 1
    for place in range(length, -1, -1):
        now, later, row = place % 2, (place + 1) % 2, trace.steps[0, place] >> 2
        start, base = trace.windows[place], trace.steps[0, place] & 3
        new_low, new_high, errors, expected = LANES, -1, 0.0, 0.0
        for event in range(STATES):
            # The first three end in the later window; insertions then run down this one.
            side, shift = (now, 0) if event == INSERTED else (later, later_start - start)
            cell = new_high if event == INSERTED else high
            while cell >= (new_low if event == INSERTED else low):
                mass = flow[side, event, cell]
                flow[side, event, cell] = 0
                lane = cell + shift - (event != DELETED)
                cell -= 1
                if mass < _NEGLIGIBLE or not 0 <= lane < LANES:
                    continue
                at = start + lane
                outcome = DROP if event == DELETED else indices[base, at]
                outcome += INSERT_AS if event == INSERTED else 0
                total = np.float32(1e-37)
                for state in range(STATES):
                    total += forward[place, state, lane] * table[row, state, outcome]
                for state in range(STATES):
                    joint = forward[place, state, lane] * table[row, state, outcome]
                    share = mass * joint / total
                    flow[now, state, lane] += share
                    outcomes[row, state, outcome] += weight * share
                    if state == COPIED:
                        errors += share if event != COPIED else 0
                        expected += share * (1 - table[row, COPIED, 0])
                    if varied and event != DELETED:
                        level = min(scores[at - MARGIN], QUALITY_LEVELS - 1)
                        counts.scores[quality_event(state, event), level] += weight * share
                new_low, new_high = min(new_low, lane), max(new_high, lane)
        low, high, later_start = new_low, new_high, start
        if place < length:
            counts.surprises[0, origin + place] += weight * (errors - expected)
            counts.surprises[1, origin + place] += weight * (errors - expected) ** 2
