"""Reads against known strands: their likelihoods, and the expected counts of Baum-Welch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.counts import Counts, count_events
from dnacode.channel.forward import OPEN_END, TRACKS, lay_out, track_length
from dnacode.channel.tables import (
    QUALITY_LEVELS,
    STATES,
    Tables,
)
from dnacode.channel.trace import STRIDE, Trace, plan_steps, trace_read
from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads, starts_of
from dnacode.core.simd.lanes import LANES
from dnacode.core.simd.windows import (
    aligned_zeros,
    plain_arrays,
)

_UNLIKELY_CLASS = 0.02


class _Pairs(NamedTuple):
    bases: Bases
    scores: NDArray[np.uint8]
    read_starts: Indices
    open_ended: NDArray[np.bool_]
    cluster_starts: Indices
    strands: Bases
    strand_starts: Indices
    rival_starts: Indices  # (cluster + 1): its first strand


def log_odds(
    tables: Tables,
    clusters: Clusters,
    strands: Reads,
    hazard: float = 0.0,
    rivals: Indices | None = None,
    wanted: NDArray[np.bool_] | None = None,
) -> NDArray[np.float64]:
    """Score each read against its strand by the forward algorithm, as (read, class).

    A score is the ln of how much likelier the read is from its strand than as random bases.
    `hazard` is the odds, at each base, that the read breaks off or turns to something else. A
    cluster may have any number of `rivals` for its strand, all of one length: its reads then appear
    once for each, and sorted rivals share the work on their common start. Classes that are not
    `wanted` for a read come back as minus infinity.
    """
    rivals = np.ones(len(clusters), np.int64) if rivals is None else rivals
    weights = np.ones((len(clusters.reads), len(tables.rows))) * (1 if wanted is None else wanted)
    odds = np.full((rivals @ clusters.sizes, len(tables.rows)), -np.inf)
    _align(tables, *_prepare(clusters, strands, rivals), weights, hazard, odds, _no_counts(tables))
    return odds


def expected_counts(
    tables: Tables, clusters: Clusters, strands: Reads, weights: NDArray[np.float64]
) -> Counts:
    """Count the expected events of each read's alignment: the E step of Baum-Welch.

    Each read counts towards each class with its entry in `weights`. Alignment ignores quality
    scores. Low ones come in runs, and would be explained by errors that cancel out.
    """
    counts = _no_counts(tables, tables.rows.shape[1], len(strands.bases))
    clusters = Clusters(clusters.reads.marked(None), clusters.starts)
    prepared = _prepare(clusters, strands, np.ones(len(clusters), np.int64))
    weights = np.array(weights, order="C")
    _align(tables.without_qualities(), *prepared, weights, 0.0, np.empty_like(weights), counts)
    return counts


def _no_counts(tables: Tables, rows: int = 0, bases: int = 0) -> Counts:
    outcomes = np.zeros((len(tables.rows), rows, *tables.rows.shape[2:]), np.float32)
    return Counts(outcomes, np.zeros((4, QUALITY_LEVELS)), np.zeros((2, bases)))


def _prepare(clusters: Clusters, strands: Reads, rivals: Indices) -> tuple[_Pairs, Trace]:
    """Gather the arrays that `_align` reads, and allocate its scratch space."""
    reads, places = clusters.reads, int(strands.lengths.max(initial=0)) + 1
    arrays = (
        *(reads.bases, reads.qualities_or_blank(), reads.starts, reads.open_ended, clusters.starts),
        *(strands.bases, strands.starts, starts_of(rivals)),
    )
    trace = Trace(
        tracks=aligned_zeros(TRACKS, track_length(places)),
        forward=aligned_zeros(places, STATES, LANES),
        windows=np.zeros(places, np.int64),
        checkpoints=np.zeros((places, 3)),
        steps=np.zeros((rivals.max(initial=0), places), np.int64),
        agreed=np.zeros(rivals.max(initial=0), np.int64),
        flow=aligned_zeros(2, STATES, LANES),
    )
    return _Pairs(*plain_arrays(*arrays)), trace


@kernel
def _align(
    tables: Tables,
    pairs: _Pairs,
    trace: Trace,
    weights: NDArray[np.float64],
    hazard: float,
    odds: NDArray[np.float64],
    counts: Counts,
) -> None:
    """Align each read to its strand's rivals, filling `odds`, and `counts` if it has any rows."""
    done = 0
    for cluster in range(len(pairs.cluster_starts) - 1):
        first_read, first_rival = pairs.cluster_starts[cluster], pairs.rival_starts[cluster]
        reads = pairs.cluster_starts[cluster + 1] - first_read
        rivals = pairs.rival_starts[cluster + 1] - first_rival
        if rivals == 0:
            continue
        origin = pairs.strand_starts[first_rival]
        length = pairs.strand_starts[first_rival + 1] - origin
        for rival in range(rivals):
            start = origin + rival * length
            plan_steps(tables.layout, pairs.strands[start : start + length], trace, rival)
        for read in range(reads):
            start, end = (
                pairs.read_starts[first_read + read],
                pairs.read_starts[first_read + read + 1],
            )
            bases, scores = pairs.bases[start:end], pairs.scores[start:end]
            open_end = pairs.open_ended[first_read + read]
            size = OPEN_END if open_end else end - start
            lay_out(bases, scores, open_end, tables.quality_odds, tables.alphabet, trace.tracks)
            for kind in range(len(tables.rows)):
                rows, weight, reached = tables.rows[kind], weights[first_read + read, kind], 0
                for rival in range(rivals if weight >= _UNLIKELY_CLASS else 0):
                    resume = min(reached, trace.agreed[rival]) // STRIDE * STRIDE
                    found, reached = trace_read(rows, trace, rival, resume, length, size, hazard)
                    odds[done + rival * reads + read, kind] = found
                    if counts.outcomes.shape[1] > 0 and found > -np.inf:
                        count_events(rows, trace, length, scores, weight, counts, kind, origin)
        done += rivals * reads
