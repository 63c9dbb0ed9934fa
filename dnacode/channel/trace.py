"""The forward algorithm for one read along a known strand, keeping every step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.forward import CENTRE, MARGIN, OPEN_END, advance
from dnacode.channel.tables import (
    COPIED,
    DELETED,
    INSERTED,
    ROW,
    STATES,
    SUBSTITUTED,
    Floats,
    context_at,
    kind_at,
    row_of,
    waiting_base,
)
from dnacode.core.jit import borrowing
from dnacode.core.sequences import Bases, Indices
from dnacode.core.simd.lanes import LANES, splat
from dnacode.core.simd.windows import (
    down1,
    lane_numbers,
    load_at,
    pointer,
    store_at,
    totals,
    up1,
)

STRIDE = 4  # places between two rescalings of the window


class Trace(NamedTuple):
    tracks: Floats
    forward: Floats  # (place, state, lane), each place on a scale of its own
    windows: Indices  # (place): where its window starts in the tracks
    checkpoints: NDArray[np.float64]  # (place, 3): what else it takes to resume there
    steps: Indices  # (rival, place): 4 * row + waiting base
    agreed: Indices  # (rival): how many steps it has in common with the one before
    flow: Floats  # (2, state, lane): posterior chances at this place and the one before


@borrowing
def plan_steps(layout: Indices, strand: Bases, trace: Trace, rival: int) -> None:
    agreed = 0
    for place in range(len(strand) + 1):
        context = context_at(strand, place)
        step = 4 * row_of(layout, kind_at(place, len(strand)), context) + waiting_base(context)
        trace.steps[rival, place] = step
        agreed += rival > 0 and agreed == place and step == trace.steps[rival - 1, place]
    trace.agreed[rival] = agreed


@borrowing
def trace_read(
    table: Floats,
    trace: Trace,
    rival: int,
    resume: int,
    length: int,
    read_length: int,
    hazard: float,
) -> tuple[float, int]:
    """Run the forward algorithm on one read.

    Returns the log odds, and the last place from which a later call could resume.
    """
    rows, tracks, forward = pointer(table), pointer(trace.tracks), pointer(trace.forward)
    stride, checkpoints = trace.tracks.shape[1], pointer(trace.checkpoints)
    if resume == 0:
        for lane in range(STATES * LANES):
            forward[lane] = lane == COPIED * LANES + CENTRE
        trace.windows[0], checkpoints[0], checkpoints[1], checkpoints[2] = MARGIN - CENTRE, 0, 1, 0
    here, at = resume * STATES * LANES, trace.windows[resume]
    copied = load_at(forward, here + COPIED * LANES)
    swapped = load_at(forward, here + SUBSTITUTED * LANES)
    dropped = load_at(forward, here + DELETED * LANES)
    log_scale, grown, astray = (
        checkpoints[3 * resume],
        checkpoints[3 * resume + 1],
        checkpoints[3 * resume + 2],
    )
    for place in range(resume, length + 1):
        if place % STRIDE == STRIDE - 1:
            every = copied + swapped + dropped
            mass, moment, _, _ = totals(every, every * lane_numbers(), every, every)
            if not (mass > 1e-30 and astray < 1e30 and at + 2 * LANES < stride):
                return log_scale + np.log(grown * astray), place - 1
            grown, astray = grown * mass, astray / mass + STRIDE * hazard
            if not 1e-100 < grown < 1e100:
                log_scale, grown = log_scale + np.log(grown), 1.0
            scale = splat(1 / mass)
            copied, swapped, dropped = copied * scale, swapped * scale, dropped * scale
            if moment > (CENTRE + 1) * mass:
                copied, swapped, dropped, at = down1(copied), down1(swapped), down1(dropped), at + 1
            elif moment < (CENTRE - 1) * mass:
                copied, swapped, dropped, at = up1(copied), up1(swapped), up1(dropped), at - 1
        here, step = place * STATES * LANES, trace.steps[rival, place]
        store_at(forward, here + COPIED * LANES, copied)
        store_at(forward, here + SUBSTITUTED * LANES, swapped)
        store_at(forward, here + DELETED * LANES, dropped)
        checkpoints[3 * place], checkpoints[3 * place + 1], checkpoints[3 * place + 2] = (
            log_scale,
            grown,
            astray,
        )
        trace.windows[place] = at
        window = copied, swapped, dropped
        window, inserted = advance(window, rows, (step >> 2) * ROW, tracks, at, stride, step & 3)
        store_at(forward, here + INSERTED * LANES, inserted)
        copied, swapped, dropped = window
        at += 1
    lane = MARGIN + read_length - at
    store_at(pointer(trace.flow), 0, dropped)
    whole = trace.flow[0, 0, lane] if 0 <= lane < LANES else 0.0
    if read_length == OPEN_END:
        whole = totals(dropped, dropped, dropped, dropped)[0]
    return log_scale + np.log(grown * (whole + astray)), length
