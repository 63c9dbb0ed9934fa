"""Laying a component of pieces out as clusters.

A consensus starts as one piece. In each pass the others are aligned to it and vote on its bases. It
is cut where more of them leave it than follow it, so that a chimera, a tail or a neighbour in a
fused read cannot stay in it, and it grows by the overhang that agrees best with the others.
"""

import numpy as np

from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads
from dnacode.reads.clustering.aligned import CONSENSUS_FROM, CONSENSUS_TO, FROM, TO, AlignedClusters
from dnacode.reads.clustering.comparing.overlap import (
    Aligner,
    WordIndex,
)
from dnacode.reads.clustering.consensus.buffers import (
    LEAST_CONFLICT,
    RAGGED,
    Assembly,
    Buffers,
    copy_bases,
)
from dnacode.reads.clustering.consensus.overhangs import RIVALS, lengthen
from dnacode.reads.clustering.consensus.votes import (
    VOTE_COLUMNS,
    follow,
    oppose_chimeras,
    polish,
    trusted,
    vote,
)

_MOST_CLUSTERS = 32  # from one component: a tangle must not take quadratic time
_MOST_PASSES = 40
_OVERLONG = 110  # within this of its limit, a consensus is longer than its strand should be
_LONGEST_CONSENSUS = 5200  # the longest insert, with what may surround it
_SETTLED = 0.075  # with fewer changes a base than this, another pass would add little


def lay_out(
    components: Clusters, tolerance: float, seeds: Reads | None = None, longest: int | None = None
) -> AlignedClusters:
    """Lay out each component's pieces, which must run one way, as clusters.

    Most components give one. A component's first consensus is its seed, or else its first piece. It
    grows to `longest` at most.
    """
    reads = components.reads
    seeds = Reads.from_arrays([]) if seeds is None else seeds
    longest = longest or _LONGEST_CONSENSUS
    room = 2 * int(max(reads.lengths.max(initial=0), seeds.lengths.max(initial=0), longest)) + 64
    buffers = Buffers(
        longest,
        Aligner.blank(tolerance),
        WordIndex.blank(room),
        np.empty(room, np.uint8),
        np.empty(room, np.uint8),
        np.empty((room + 1, VOTE_COLUMNS), np.int32),
        np.empty(room + 1, np.int32),
        np.empty(room + 1, np.int32),
        np.empty(RIVALS, np.int64),
    )
    assembly = Assembly(
        np.full(len(reads), -1),
        np.zeros((len(reads), 4), np.int32),
        np.empty(2 * len(reads.bases) + len(seeds.bases) + room, np.uint8),
        np.zeros(len(reads) + 1, np.int64),
    )
    count = _lay_out(
        reads.bases, reads.starts, components.starts, seeds.bases, seeds.starts, buffers, assembly
    )
    order, starts = (
        np.argsort(assembly.cluster, kind="stable"),
        assembly.consensus_starts[: count + 1].copy(),
    )
    clusters = Clusters(
        reads.take(order), np.searchsorted(assembly.cluster[order], np.arange(count + 1))
    )
    return AlignedClusters(
        clusters, Reads(assembly.consensuses[: starts[-1]].copy(), starts), assembly.places[order]
    )


@kernel
def _lay_out(
    bases: Bases,
    starts: Indices,
    component_starts: Indices,
    seeds: Bases,
    seed_starts: Indices,
    buffers: Buffers,
    assembly: Assembly,
) -> int:
    count = 0
    for component in range(len(component_starts) - 1):
        first, stop, tries = component_starts[component], component_starts[component + 1], 0
        while first < stop:
            seed, size = bases[starts[first] : starts[first + 1]], -1
            given = tries == 0 and len(seed_starts) > 1
            if stop - first > 1 and tries < _MOST_CLUSTERS:
                start = (
                    seeds[seed_starts[component] : seed_starts[component + 1]] if given else seed
                )
                size = _grow(bases, starts, first, stop, start, count, buffers, assembly)
            at, tries = assembly.consensus_starts[count], tries + 1
            if size < 0 or at + size > len(assembly.consensuses) - len(bases) + starts[first]:
                for piece in range(first, stop if size >= 0 else first):
                    assembly.cluster[piece] = (
                        -1 if assembly.cluster[piece] == count else assembly.cluster[piece]
                    )
                size, assembly.cluster[first] = len(seed), count
                copy_bases(seed, assembly.consensuses[at:])
                assembly.places[first, FROM] = assembly.places[first, CONSENSUS_FROM] = 0
                assembly.places[first, TO] = assembly.places[first, CONSENSUS_TO] = size
            else:
                copy_bases(buffers.consensus[:size], assembly.consensuses[at:])
            count += 1
            assembly.consensus_starts[count] = at + size
            while first < stop and assembly.cluster[first] >= 0:
                first += 1
    return count


@borrowing
def _grow(
    bases: Bases,
    starts: Indices,
    first: int,
    stop: int,
    seed: Bases,
    cluster: int,
    buffers: Buffers,
    assembly: Assembly,
) -> int:
    """Make one cluster of the free pieces; give its length, or -1 if none fits the seed."""
    size, cuts = len(seed), 0
    copy_bases(seed, buffers.consensus)
    for number in range(_MOST_PASSES):
        members = vote(bases, starts, first, stop, size, cluster, buffers, assembly)
        if members == 0:
            return -1
        if size > max(buffers.longest - _OVERLONG, len(seed) + RAGGED * LEAST_CONFLICT):
            oppose_chimeras(first, stop, size, cluster, buffers.votes, assembly)
        low, high = trusted(buffers.votes, size)
        cut = (low > 0) | (high < size) << 1
        size, changes = polish(buffers, size, low, high)
        for piece in range(first, stop):
            if assembly.cluster[piece] == cluster:
                follow(assembly.places[piece], buffers.moved, low, high)
        cuts, grown = cuts | cut, 0
        for side in range(2):
            wary = (cuts >> side & 1) == 1
            longer = lengthen(
                bases, starts, first, stop, size, side, wary, cluster, buffers, assembly
            )
            grown, size = max(grown, longer - size), longer
        unsettled = changes > _SETTLED * size and number < 3
        if not (grown > RAGGED or unsettled or (cut and number < 8)):
            break
    return size
