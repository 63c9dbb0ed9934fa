"""Taking each read through one more base, under every hypothesis of the beam."""

import numpy as np

from dnacode.channel.forward import CENTRE, MARGIN, OPEN_END, TRACKS, advance
from dnacode.channel.tables import CONTEXT_MASK, REACH, ROW, TAIL, Tables, kind_at, row_of
from dnacode.core.jit import inline, spliced
from dnacode.core.simd.lanes import LANES, splat
from dnacode.core.simd.windows import (
    Pointer,
    Vector,
    down1,
    lane_numbers,
    load_at,
    pointer,
    store_at,
    totals,
    up1,
)
from dnacode.decoders.beam.state import MIX, WINDOW, Beam, Guide, Lattice, Settings

Window = tuple[Vector, Vector, Vector]

_TINY = 1e-20  # keeps far lanes clear of subnormal numbers, which are slow


@spliced
def follow_reads(
    tables: Tables,
    guide: Guide,
    beam: Beam,
    lattice: Lattice,
    settings: Settings,
    reads: int,
    place: int,
) -> None:
    """Fill the windows of the edges that write base `place`, with their gains and outlooks.

    A window is scaled so that, joined to the rest of its read, it is worth one.
    """
    length, count, width = len(guide.bases) - 1, lattice.counts[place + 1], len(beam.keys)
    new, kind = 1 - place % 2, kind_at(place, length)
    histories, gains = pointer(beam.histories), pointer(lattice.gains)
    rows, growth, outlooks = pointer(beam.rows), pointer(beam.growth), pointer(beam.outlooks)
    for slot in range(count):
        context = histories[new * width + slot] << 2 * REACH & CONTEXT_MASK
        rows[slot] = row_of(tables.layout, kind, context) * ROW
        growth[slot], gains[(place + 1) * width + slot], beam.offsets[slot] = 1, 0, 0
        for base in range(4):
            outlooks[4 * slot + base] = 1
    for read in range(reads):
        beam.drifts[read] += beam.shifts[read]
        _follow(tables, guide, beam, lattice, settings, read, place)
        if read % 8 == 7 or read == reads - 1:
            for slot in range(count):
                gains[(place + 1) * width + slot] += np.log(growth[slot])
                growth[slot] = 1


@inline
def _follow(
    tables: Tables,
    guide: Guide,
    beam: Beam,
    lattice: Lattice,
    settings: Settings,
    read: int,
    place: int,
) -> None:
    length, width, new = len(guide.bases) - 1, len(beam.keys), 1 - place % 2
    before, after = (
        ((1 - new) * len(beam.drifts) + read) * width,
        (new * len(beam.drifts) + read) * width,
    )
    table, tracks, stride = pointer(tables.rows), pointer(guide.tracks), guide.tracks.shape[2]
    windows, strays, parents = pointer(beam.windows), pointer(beam.astray), pointer(lattice.parents)
    rows, histories, keys = pointer(beam.rows), pointer(beam.histories), pointer(beam.keys)
    growth, outlooks = pointer(beam.growth), pointer(beam.outlooks)
    lanes, offsets = pointer(beam.lanes), pointer(beam.offsets)
    shift, count, drift = beam.shifts[read], lattice.counts[place + 1], beam.drifts[read]
    at = read * TRACKS * stride + MARGIN + drift + place
    for slot in range(count):
        parent = before + parents[(place + 1) * width + slot]
        copied, swapped, dropped = _load(windows, parent)
        if shift > 0:
            copied, swapped, dropped = down1(copied), down1(swapped), down1(dropped)
        elif shift < 0:
            copied, swapped, dropped = up1(copied), up1(swapped), up1(dropped)
        window, base = (copied + splat(_TINY), swapped, dropped), histories[new * width + slot] & 3
        _store(
            windows, after + slot, advance(window, table, rows[slot], tracks, at, stride, base)[0]
        )
        strays[after + slot] = strays[parent]

    if place == length - 1:
        lane = guide.lengths[read] - (drift + length + 1)
        for slot in range(count):
            context = histories[new * width + slot] << 2 * REACH + 2 & CONTEXT_MASK
            row = row_of(tables.layout, TAIL, context) * ROW
            window, _ = advance(_load(windows, after + slot), table, row, tracks, at + 1, stride, 0)
            store_at(windows, (after + slot) * WINDOW, window[2])
            whole = windows[(after + slot) * WINDOW + lane] if 0 <= lane < LANES else 0
            if guide.lengths[read] == OPEN_END:
                whole = totals(window[2], window[2], window[2], window[2])[0]
            growth[slot] *= whole + strays[after + slot] + 1e-30
        return

    # What the rest of the read is worth if the next base is read here, read late, or dropped.
    backward, emissions = pointer(guide.backward), pointer(guide.emissions)
    columns, span = guide.backward.shape[2], guide.emissions.shape[2]
    later = ((place + 2) * guide.backward.shape[1] + read) * columns + columns // 2 + drift
    rest, skipped = load_at(backward, later), load_at(backward, later - 1)
    further = load_at(backward, later + 1)
    at = read * 4 * span + place + 1 + columns // 2 + drift
    a = _prospects(emissions, at, rest, further, skipped, settings)
    c = _prospects(emissions, at + span, rest, further, skipped, settings)
    g = _prospects(emissions, at + 2 * span, rest, further, skipped, settings)
    t = _prospects(emissions, at + 3 * span, rest, further, skipped, settings)
    worth, hazard = guide.astray[place + 2, read], np.float32(settings.hazard)
    p_a, p_c = guide.bases[place + 1, 0], guide.bases[place + 1, 1]
    p_g, p_t = guide.bases[place + 1, 2], guide.bases[place + 1, 3]
    sums = pointer(beam.sums)
    for slot in range(count):  # a loop of its own, so that no sum waits for another's division
        copied, swapped, dropped = _load(windows, after + slot)
        erred, at = swapped + dropped, 8 * slot
        sums[at], sums[at + 1], sums[at + 2], sums[at + 3] = totals(
            copied * a[0] + erred * a[1],
            copied * c[0] + erred * c[1],
            copied * g[0] + erred * g[1],
            copied * t[0] + erred * t[1],
        )
        every = copied + erred
        sums[at + 4], sums[at + 5], sums[at + 6], sums[at + 7] = totals(
            every, every * rest, every * rest * lane_numbers(), every
        )
    for slot in range(count):
        at = 8 * slot
        e_a, e_c, e_g, e_t = sums[at], sums[at + 1], sums[at + 2], sums[at + 3]
        mass, alive, moment = sums[at + 4], sums[at + 5], sums[at + 6]
        astray = strays[after + slot] + hazard * mass
        floor = astray * worth + np.float32(1e-30)
        outlook = p_a * e_a + p_c * e_c + p_g * e_g + p_t * e_t + floor
        scale = np.float32(1) / outlook
        (copied, swapped, dropped), by = _load(windows, after + slot), splat(scale)
        _store(windows, after + slot, (copied * by, swapped * by, dropped * by))
        strays[after + slot] = astray * scale
        growth[slot] *= outlook
        outlooks[4 * slot] *= (e_a + floor) * scale
        outlooks[4 * slot + 1] *= (e_c + floor) * scale
        outlooks[4 * slot + 2] *= (e_g + floor) * scale
        outlooks[4 * slot + 3] *= (e_t + floor) * scale
        lane = moment / alive if alive > floor else np.float32(CENTRE)
        lanes[read * width + slot] = lane
        offsets[slot] += lane - np.float32(CENTRE)
        keys[slot] = keys[slot] * MIX + int(lane + np.float32(0.5))


@inline
def _prospects(
    emissions: Pointer, at: int, rest: Vector, further: Vector, skipped: Vector, settings: Settings
) -> tuple[Vector, Vector]:
    """Weigh the rest of a read after a copy, and after an error."""
    here, late = rest * load_at(emissions, at), further * load_at(emissions, at + 1)
    calm = here + splat(settings.insertion) * late + splat(settings.deletion) * skipped
    burst = splat(settings.burst)
    return calm, calm * splat(1 - 3 * settings.burst) + burst * (late + skipped + rest)


@inline
def _load(windows: Pointer, index: int) -> Window:
    at = index * WINDOW
    return load_at(windows, at), load_at(windows, at + LANES), load_at(windows, at + 2 * LANES)


@inline
def _store(windows: Pointer, index: int, window: Window) -> None:
    store_at(windows, index * WINDOW, window[0])
    store_at(windows, index * WINDOW + LANES, window[1])
    store_at(windows, index * WINDOW + 2 * LANES, window[2])
