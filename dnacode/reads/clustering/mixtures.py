"""Clusters that hold more than one strand: some reads agree on how they differ from the rest."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads
from dnacode.reads.clustering.comparing.distance import banded_distance

MIXED = 0.2  # a cluster with this share of dissenting reads is reported

_MOST_READS = 16
# Two reads of one strand share a few errors by chance, and more the noisier they are.
_SHARED_EDITS, _SHARED_BY_NOISE = 3, 0.4


def dissenting_shares(clusters: Clusters, consensuses: Reads) -> NDArray[np.float64]:
    """Give the share of each cluster's reads that show another strand than its consensus.

    A read dissents if it shares several of its edits with another read. Bases that a read lacks
    are not counted, since a part of a strand contradicts nothing.
    """
    reads, shares = clusters.reads, np.zeros(len(clusters))
    _find_dissent(
        reads.bases, reads.starts, clusters.starts, consensuses.bases, consensuses.starts, shares
    )
    return shares


@kernel
def _find_dissent(
    bases: Bases,
    starts: Indices,
    cluster_starts: Indices,
    consensuses: Bases,
    consensus_starts: Indices,
    shares: NDArray[np.float64],
) -> None:
    """Add to `shares` the share of each cluster's reads that dissent alike."""
    edits, dissents = np.empty(_MOST_READS, np.int64), np.empty(_MOST_READS, np.int64)
    for cluster in range(len(shares)):
        first, size = cluster_starts[cluster], cluster_starts[cluster + 1] - cluster_starts[cluster]
        consensus = consensuses[consensus_starts[cluster] : consensus_starts[cluster + 1]]
        count = min(size, _MOST_READS)
        for row in range(count):
            at = first + row * size // count
            read = bases[starts[at] : starts[at + 1]]
            edits[row] = banded_distance(consensus, read) - abs(len(consensus) - len(read))
            dissents[row] = 0
            for base in read:
                edits[row] -= base == UNKNOWN
            for earlier in range(row):
                if min(edits[row], edits[earlier]) >= _SHARED_EDITS:
                    at = first + earlier * size // count
                    apart = banded_distance(read, bases[starts[at] : starts[at + 1]])
                    shared = (edits[row] + edits[earlier] - apart) / 2
                    if shared >= _SHARED_EDITS + _SHARED_BY_NOISE * apart:
                        dissents[row] = dissents[earlier] = 1
        for row in range(count):
            shares[cluster] += dissents[row] / count
