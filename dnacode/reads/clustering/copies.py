"""Reads that are PCR copies of one molecule repeat its errors, and must count as one."""

import numpy as np

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads, starts_of

_DIFFERENCES, _DIFFERENCES_A_BASE = 2, 0.025  # that PCR and an accurate sequencer may add


def molecules_of(clusters: Clusters) -> tuple[Clusters, Indices]:
    """Merge each cluster's spans into distinct molecules, and count their copies.

    The most read come first. Spans are copies if they differ by a few substitutions, and
    then vote on each base.
    """
    reads = clusters.reads
    bases, leaders = reads.bases.copy(), np.empty(len(reads), np.int64)
    _merge(bases, reads.starts, clusters.starts, leaders)
    copies = np.bincount(leaders, minlength=len(reads))
    kept, owners = np.flatnonzero(copies), clusters.owners
    kept = kept[np.lexsort((-copies[kept], owners[kept]))]
    sizes = np.bincount(owners[kept], minlength=len(clusters))
    merged = Reads(bases, reads.starts, None, reads.marks).take(kept)
    return Clusters(merged, starts_of(sizes)), copies[kept]


@kernel
def _merge(bases: Bases, starts: Indices, cluster_starts: Indices, leaders: Indices) -> None:
    """Assign each read the leader that it copies, and let copies vote on the bases."""
    votes, members = np.zeros(UNKNOWN + 1, np.int64), np.empty(len(leaders) + 1, np.int64)
    for cluster in range(len(cluster_starts) - 1):
        first, stop = cluster_starts[cluster], cluster_starts[cluster + 1]
        for read in range(first, stop):
            own, leaders[read] = bases[starts[read] : starts[read + 1]], read
            for other in range(first, read):
                theirs = bases[starts[other] : starts[other + 1]]
                if leaders[other] == other and len(theirs) == len(own):
                    differ = shifted = 0
                    for at in range(len(own)):
                        differ += own[at] != theirs[at]
                        shifted += (own[at] == UNKNOWN) != (theirs[at] == UNKNOWN)
                    if shifted <= 1 and differ <= _DIFFERENCES + _DIFFERENCES_A_BASE * len(own):
                        leaders[read] = other
                        break
        for leader in range(first, stop):
            count = 0
            for read in range(leader, stop):
                members[count], count = starts[read], count + (leaders[read] == leader)
            for at in range((starts[leader + 1] - starts[leader]) * (count > 1)):
                best, agreeing = bases[members[0] + at], 0
                for member in range(count):
                    agreeing += bases[members[member] + at] == best
                if agreeing == count:
                    continue
                for base in range(UNKNOWN + 1):
                    votes[base] = 0
                for member in range(count):
                    base = bases[members[member] + at]
                    votes[base] += base != UNKNOWN
                    best = base if votes[base] > votes[best] else best
                bases[members[0] + at] = best
