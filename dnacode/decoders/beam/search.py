"""The beam search over a batch of clusters, base by base."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.forward import CENTRE, OPEN_END, lay_out
from dnacode.channel.tables import Floats, Tables
from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import Bases, Clusters, Indices
from dnacode.core.simd.windows import plain_arrays
from dnacode.decoders.beam.guide import base_chances, look_ahead
from dnacode.decoders.beam.lattice import Paths, best_paths, sum_paths
from dnacode.decoders.beam.select import choose_children, merge_edges
from dnacode.decoders.beam.state import WINDOW, Beam, Doubles, Guide, Lattice, Settings, make_state
from dnacode.decoders.beam.step import follow_reads
from dnacode.inner.code import Symbols, Trellis


class Hypotheses(NamedTuple):
    marginals: Doubles  # (cluster, symbol, value), not quite normalised
    log_odds: Doubles  # (cluster): ln of the reads' likelihood over that of random bases
    messages: Symbols  # (cluster, rank, symbol): the likeliest first
    chances: Doubles  # (cluster, rank): zero where there are no more worth a look
    edges: Indices  # (cluster): the size of its lattice


class _Inputs(NamedTuple):
    bases: Bases
    scores: NDArray[np.uint8]
    read_starts: Indices
    open_ended: NDArray[np.bool_]
    cluster_starts: Indices
    offsets: Bases
    priors: Floats
    log_priors: Floats  # behind a row of zeros, for sections that take no symbol
    exponents: Doubles


def search(
    trellis: Trellis,
    tables: Tables,
    settings: Settings,
    clusters: Clusters,
    offsets: Bases,
    priors: Floats,
    exponents: Doubles,
) -> Hypotheses:
    """Run the beam search on each cluster, and return its best hypotheses.

    `tables` may look back but not ahead. A cluster's likelihood is raised to its exponent.
    """
    reads, count, ranks = clusters.reads, len(clusters), settings.ranks
    log_priors = np.pad(np.log(priors), ((0, 0), (1, 0), (0, 0)))
    arrays = reads.bases, reads.qualities_or_blank(), reads.starts, reads.open_ended
    batch = _Inputs(*plain_arrays(*arrays, clusters.starts, offsets, priors, log_priors, exponents))
    found = Hypotheses(
        np.zeros(priors.shape),
        np.zeros(count),
        np.zeros((count, ranks, priors.shape[1]), np.uint8),
        np.zeros((count, ranks)),
        np.zeros(count, np.int64),
    )
    paths = Paths(
        np.zeros((ranks, trellis.starts[-1] + 1), np.int64), np.zeros((ranks, 3), np.int64)
    )
    state = make_state(trellis, settings, int(clusters.sizes.max(initial=1)))
    _search(trellis, tables, settings, batch, *state, paths, found)
    return found


@kernel
def _search(
    trellis: Trellis,
    tables: Tables,
    settings: Settings,
    batch: _Inputs,
    guide: Guide,
    beam: Beam,
    lattice: Lattice,
    paths: Paths,
    found: Hypotheses,
) -> None:
    alphabet = tables.alphabet
    for cluster in range(len(batch.exponents)):
        first, exponent = batch.cluster_starts[cluster], batch.exponents[cluster]
        reads = batch.cluster_starts[cluster + 1] - first
        offset, log_priors = batch.offsets[cluster], batch.log_priors[cluster]
        for read in range(reads):
            start, end = batch.read_starts[first + read], batch.read_starts[first + read + 1]
            bases, scores = batch.bases[start:end], batch.scores[start:end]
            open_end = batch.open_ended[first + read]
            lay_out(bases, scores, open_end, tables.quality_odds, alphabet, guide.tracks[read])
            guide.lengths[read] = OPEN_END if open_end else end - start
        base_chances(trellis, offset, batch.priors[cluster], alphabet, guide)
        look_ahead(guide, reads, alphabet, settings)
        _plant_root(beam, lattice, settings, reads)
        for section in range(len(trellis.symbol)):
            for place in range(trellis.starts[section], trellis.starts[section + 1]):
                choose_children(
                    trellis,
                    offset,
                    log_priors,
                    beam,
                    lattice,
                    settings,
                    alphabet,
                    reads,
                    exponent,
                    section,
                    place,
                )
                follow_reads(tables, guide, beam, lattice, settings, reads, place)
                merge_edges(guide, beam, lattice, reads, exponent, place)
                found.edges[cluster] += lattice.counts[place + 1]
        found.log_odds[cluster] = sum_paths(trellis, lattice, exponent, found.marginals[cluster])
        floor = np.exp(-settings.depth - settings.depth_per_read * reads * exponent)
        best_paths(trellis, lattice, paths, floor, found.messages[cluster], found.chances[cluster])


@borrowing
def _plant_root(beam: Beam, lattice: Lattice, settings: Settings, reads: int) -> None:
    for read in range(reads):
        for lane in range(WINDOW):
            beam.windows[0, read, 0, lane] = lane == CENTRE
        beam.astray[0, read, 0] = settings.contaminant
        beam.drifts[read], beam.shifts[read] = -CENTRE, 0
    for base in range(4):
        beam.outlooks[0, base] = 1
    beam.states[0, 0] = beam.histories[0, 0] = beam.offsets[0] = 0
    lattice.counts[0] = 1
