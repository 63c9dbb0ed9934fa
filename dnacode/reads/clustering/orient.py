"""Turning the reads of clusters that another tool formed."""

import numpy as np

from dnacode.core.sequences import Clusters, Indices, Reads
from dnacode.reads.clustering.comparing.distance import UNRELATED, distances

_ANCHORS = 3


def orient_clusters(clusters: Clusters) -> Clusters:
    """Turn each read to run as most of its cluster does, keeping the order."""
    reads, owners = clusters.reads, clusters.owners
    flips, most_placed = np.zeros(len(reads), bool), np.ones(len(clusters))
    bare = Reads(reads.bases, reads.starts)
    both = Reads.concatenate([bare, bare.turned()])
    lengths = both.lengths

    def resemble(firsts: Indices, seconds: Indices) -> np.ndarray:
        longer = np.maximum(lengths[firsts], lengths[seconds])
        return distances(both, firsts, seconds) <= UNRELATED * longer

    for anchor in range(_ANCHORS):  # the first read may be junk that resembles no other
        unsettled = (2 * most_placed <= clusters.sizes) & (clusters.sizes > anchor + 1)
        members = np.flatnonzero(unsettled[owners])
        anchors = clusters.starts[owners[members]] + anchor
        along, against = resemble(anchors, members), np.zeros(len(members), bool)
        against[~along] = resemble(anchors[~along], len(reads) + members[~along])

        placed = np.bincount(owners[members], along | against, len(clusters))
        outvoted = 2 * np.bincount(owners[members], against, len(clusters)) > placed
        better = (placed > most_placed)[owners[members]]
        flips[members[better]] = np.where(outvoted[owners[members]], along, against)[better]
        most_placed = np.maximum(most_placed, placed)
    return Clusters(reads.take(np.arange(len(reads)), flips), clusters.starts)
