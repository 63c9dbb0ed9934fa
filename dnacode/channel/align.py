"""Reads against known strands: their likelihoods, and the expected counts of Baum-Welch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.forward import CENTRE, MARGIN, TRACKS, advance, lay_out, track_length
from dnacode.channel.tables import (
    COPIED,
    DELETED,
    DROP,
    INSERT_AS,
    INSERTED,
    QUALITY_LEVELS,
    ROW,
    STATES,
    SUBSTITUTED,
    Floats,
    Tables,
    context_at,
    kind_at,
    quality_event,
    row_of,
    waiting_base,
)
from dnacode.jit import borrowing, kernel
from dnacode.sequences import Bases, Clusters, Indices, Reads
from dnacode.simd import LANES, splat
from dnacode.windows import (
    aligned_zeros,
    down1,
    lane_numbers,
    load_at,
    pointer,
    store_at,
    totals,
    up1,
)

_NEGLIGIBLE = 1e-4  # alignments less likely than this are not counted


class Counts(NamedTuple):
    """What the reads are expected to have gone through."""

    outcomes: Floats  # (class, row, state, outcome)
    scores: NDArray[np.float64]  # (quality event, score)
    surprises: NDArray[np.float64]  # (2, strand base): errors less their odds; and the squares


class _Pairs(NamedTuple):
    bases: Bases
    scores: NDArray[np.uint8]
    read_starts: Indices
    cluster_starts: Indices
    strands: Bases
    strand_starts: Indices


class _Scratch(NamedTuple):
    tracks: Floats
    forward: Floats  # (place, state, lane), each place on a scale of its own
    windows: Indices  # (place): where its window starts in the tracks
    rows: Indices  # (place)
    waiting: Indices  # (place): the strand's base
    flow: Floats  # (2, state, lane): posterior chances at this place and the one before


def log_odds(
    tables: Tables,
    clusters: Clusters,
    strands: Reads,
    hazard: float = 0.0,
    wanted: NDArray[np.bool_] | None = None,
) -> NDArray[np.float64]:
    """(read, class): ln of how much likelier the read is from its strand than as random bases.

    `hazard` is the odds, at each base, that the read breaks off or turns to something else.
    Entries that are not `wanted` are skipped, and come back as minus infinity.
    """
    odds = np.ones((len(clusters.reads), len(tables.rows)))
    if wanted is not None:
        odds *= wanted
    _align(tables, *_prepare(clusters, strands), odds, _no_counts(tables, 0, 0), False, hazard)
    return odds


def expected_counts(
    tables: Tables, clusters: Clusters, strands: Reads, weights: NDArray[np.float64]
) -> Counts:
    """Each read counts towards each class with its entry in `weights`.

    Alignment ignores quality scores. Low ones come in runs, and would be explained by errors that
    cancel out.
    """
    counts = _no_counts(tables, tables.rows.shape[1], len(strands.bases))
    tables = tables.without_qualities()
    _align(tables, *_prepare(clusters, strands), np.array(weights, order="C"), counts, True, 0.0)
    return counts


def _no_counts(tables: Tables, rows: int, bases: int) -> Counts:
    outcomes = np.zeros((len(tables.rows), rows, *tables.rows.shape[2:]), np.float32)
    return Counts(outcomes, np.zeros((4, QUALITY_LEVELS)), np.zeros((2, bases)))


def _prepare(clusters: Clusters, strands: Reads) -> tuple[_Pairs, _Scratch]:
    reads, places = clusters.reads, int(strands.lengths.max(initial=0)) + 1
    scores = reads.qualities_or_blank()
    arrays = reads.bases, scores, reads.starts, clusters.starts, strands.bases, strands.starts
    scratch = _Scratch(
        aligned_zeros(TRACKS, track_length(places)),
        aligned_zeros(places, STATES, LANES),
        np.zeros(places, np.int64),
        np.zeros(places, np.int64),
        np.zeros(places, np.int64),
        aligned_zeros(2, STATES, LANES),
    )
    return _Pairs(*(np.require(array, requirements="CW") for array in arrays)), scratch


@kernel
def _align(
    tables: Tables,
    pairs: _Pairs,
    scratch: _Scratch,
    by_class: NDArray[np.float64],
    counts: Counts,
    counting: bool,
    hazard: float,
) -> None:
    """`by_class` gives the weights. Unless `counting`, the log odds take their place."""
    for cluster in range(len(pairs.cluster_starts) - 1):
        origin = pairs.strand_starts[cluster]
        strand = pairs.strands[origin : pairs.strand_starts[cluster + 1]]
        for place in range(len(strand) + 1):
            context = context_at(strand, place)
            scratch.rows[place] = row_of(tables.layout, kind_at(place, len(strand)), context)
            scratch.waiting[place] = waiting_base(context)
        for read in range(pairs.cluster_starts[cluster], pairs.cluster_starts[cluster + 1]):
            first, end = pairs.read_starts[read], pairs.read_starts[read + 1]
            bases, scores = pairs.bases[first:end], pairs.scores[first:end]
            lay_out(bases, scores, tables.quality_odds, tables.alphabet, scratch.tracks)
            for kind in range(len(tables.rows)):
                rows, weight = tables.rows[kind], by_class[read, kind]
                odds = -np.inf
                if weight >= 0.02:
                    odds = _forward(rows, scratch, len(strand), len(bases), hazard)
                if not counting:
                    by_class[read, kind] = odds
                elif odds > -np.inf:
                    _count(rows, scratch, len(strand), scores, weight, counts, kind, origin)


@borrowing
def _forward(
    table: Floats, scratch: _Scratch, length: int, read_length: int, hazard: float
) -> float:
    rows, tracks, forward = pointer(table), pointer(scratch.tracks), pointer(scratch.forward)
    stride = scratch.tracks.shape[1]
    store_at(forward, 0, splat(0))
    forward[CENTRE] = 1
    copied, swapped, dropped = load_at(forward, 0), splat(0), splat(0)
    at, log_scale, grown, astray = MARGIN - CENTRE, 0.0, 1.0, 0.0
    for place in range(length + 1):
        if place % 4 == 3:
            every = copied + swapped + dropped
            mass, moment, _, _ = totals(every, every * lane_numbers(), every, every)
            if not (mass > 1e-30 and astray < 1e30):
                return log_scale + np.log(grown * astray)
            grown, astray = grown * mass, astray / mass + 4 * hazard
            if not 1e-100 < grown < 1e100:
                log_scale, grown = log_scale + np.log(grown), 1.0
            scale = splat(1 / mass)
            copied, swapped, dropped = copied * scale, swapped * scale, dropped * scale
            if moment > (CENTRE + 1) * mass:
                copied, swapped, dropped, at = down1(copied), down1(swapped), down1(dropped), at + 1
            elif moment < (CENTRE - 1) * mass:
                copied, swapped, dropped, at = up1(copied), up1(swapped), up1(dropped), at - 1
        if at + LANES >= stride:
            return log_scale + np.log(grown * astray)
        here = place * STATES * LANES
        store_at(forward, here + COPIED * LANES, copied)
        store_at(forward, here + SUBSTITUTED * LANES, swapped)
        store_at(forward, here + DELETED * LANES, dropped)
        row, base = scratch.rows[place] * ROW, scratch.waiting[place]
        window, inserted = advance((copied, swapped, dropped), rows, row, tracks, at, stride, base)
        store_at(forward, here + INSERTED * LANES, inserted)
        copied, swapped, dropped = window
        scratch.windows[place] = at
        at += 1
    lane = MARGIN + read_length - at
    store_at(pointer(scratch.flow), 0, dropped)
    whole = scratch.flow[0, 0, lane] if 0 <= lane < LANES else 0.0
    return log_scale + np.log(grown * (whole + astray))


@borrowing
def _count(
    table: Floats,
    scratch: _Scratch,
    length: int,
    scores: NDArray[np.uint8],
    weight: float,
    counts: Counts,
    kind: int,
    origin: int,
) -> None:
    """Pass the posterior back from the read's end, splitting it as the forward pass joined it.

    Only a cell or two at each place hold any, so this is cheaper than a backward pass.
    """
    flow, forward, tracks = scratch.flow, scratch.forward, scratch.tracks
    indices, outcomes = tracks.view(np.int32), counts.outcomes[kind]
    varied = False
    for at in range(len(scores)):
        varied |= scores[at] != scores[0]
    for vector in range(2 * STATES):
        store_at(pointer(flow), vector * LANES, splat(0))
    later_start = scratch.windows[length] + 1
    low = high = MARGIN + len(scores) - later_start
    flow[(length + 1) % 2, DELETED, low] = 1
    for place in range(length, -1, -1):
        now, later, row = place % 2, (place + 1) % 2, scratch.rows[place]
        start, base = scratch.windows[place], scratch.waiting[place]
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
