"""Clusters that hold more than one strand: some reads agree on how they differ from the rest."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Clusters, Reads, spans
from dnacode.reads.clustering.comparing.distance import distances

MIXED = 0.2  # a cluster with this share of dissenting reads is reported

_MOST_READS = 16
# Two reads of one strand share a few errors by chance, and more the noisier they are.
_SHARED_EDITS, _SHARED_BY_NOISE = 3, 0.4


def dissenting_shares(clusters: Clusters, consensuses: Reads) -> NDArray[np.float64]:
    """Give the share of each cluster's reads that show another strand than its consensus.

    A read dissents if it shares several of its edits with another read. Bases that a read lacks
    are not counted, since a part of a strand contradicts nothing.
    """
    counts = np.minimum(clusters.sizes, _MOST_READS)
    owners, turns = np.repeat(np.arange(len(counts)), counts), spans(0 * counts, counts)
    chosen = clusters.starts[owners] + turns * clusters.sizes[owners] // counts[owners]
    reads, rows = clusters.reads.take(chosen), np.arange(len(chosen))
    edits = distances(Reads.concatenate([reads, consensuses]), len(reads) + owners, rows)
    edits -= abs(consensuses.lengths[owners] - reads.lengths) + reads.unknown_counts()

    later, earlier = np.repeat(rows, turns), spans(rows - turns, turns)
    astray = np.minimum(edits[later], edits[earlier]) >= _SHARED_EDITS
    later, earlier = later[astray], earlier[astray]
    apart = distances(reads, later, earlier)
    alike = (edits[later] + edits[earlier] - apart) / 2 >= _SHARED_EDITS + _SHARED_BY_NOISE * apart
    dissenters = np.union1d(later[alike], earlier[alike])
    return np.bincount(owners[dissenters], minlength=len(counts)) / counts.clip(1)
