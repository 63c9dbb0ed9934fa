"""Turning the reads of clusters that another tool formed."""

import numpy as np

from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads
from dnacode.reads.clustering.comparing.distance import UNRELATED, banded_distance

_ANCHORS = 3


def orient_clusters(clusters: Clusters) -> Clusters:
    """Turn each read to run as most of its cluster does, keeping the order."""
    reads, owners = clusters.reads, clusters.owners
    flips = np.zeros(len(reads), bool)
    most_placed = np.ones(len(clusters))
    for anchor in range(_ANCHORS):  # the first read may be junk that resembles no other
        unsettled = (2 * most_placed <= clusters.sizes) & (clusters.sizes > anchor + 1)
        members = np.flatnonzero(unsettled[owners])
        anchors = clusters.starts[owners[members]] + anchor
        along = _resemble(reads, anchors, reads, members)
        rest = np.flatnonzero(~along)
        turned = reads.take(members[rest], np.ones(len(rest), bool))
        against = np.zeros(len(members), bool)
        against[rest] = _resemble(reads, anchors[rest], turned, np.arange(len(rest)))

        placed = np.bincount(owners[members], along | against, len(clusters))
        outvoted = 2 * np.bincount(owners[members], against, len(clusters)) > placed
        better = (placed > most_placed)[owners[members]]
        flips[members[better]] = np.where(outvoted[owners[members]], along, against)[better]
        most_placed = np.maximum(most_placed, placed)
    if not flips.any():
        return clusters
    return Clusters(reads.take(np.arange(len(reads)), flips), clusters.starts)


def _resemble(reads: Reads, chosen: Indices, others: Reads, partners: Indices) -> np.ndarray:
    edits = np.empty(len(chosen), np.int64)
    _measure(reads.bases, reads.starts, chosen, others.bases, others.starts, partners, edits)
    return edits <= UNRELATED * np.maximum(reads.lengths[chosen], others.lengths[partners])


@kernel
def _measure(
    bases: Bases,
    starts: Indices,
    chosen: Indices,
    other_bases: Bases,
    other_starts: Indices,
    partners: Indices,
    edits: Indices,
) -> None:
    """Fill `edits` with the banded distance of each chosen read from its partner."""
    for pair in range(len(edits)):
        read, partner = chosen[pair], partners[pair]
        edits[pair] = banded_distance(
            bases[starts[read] : starts[read + 1]],
            other_bases[other_starts[partner] : other_starts[partner + 1]],
        )
