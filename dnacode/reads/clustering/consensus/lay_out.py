"""Laying a component of pieces out as clusters.

A consensus starts as one piece. In each pass the others are aligned to it and vote on its bases. It
is cut where more of them leave it than follow it, so that a chimera, a tail or a neighbour in a
fused read cannot stay in it, and it grows by the overhang that agrees best with the others.
"""

import numpy as np

from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads
from dnacode.reads.clustering.aligned import CONSENSUS_FROM, CONSENSUS_TO, FROM, TO, AlignedClusters
from dnacode.reads.clustering.comparing.overlap import Aligner, WordIndex
from dnacode.reads.clustering.consensus.overhangs import lengthen
from dnacode.reads.clustering.consensus.pileup import RAGGED, Buffers, Pileup, copy_bases
from dnacode.reads.clustering.consensus.votes import COLUMNS, oppose_chimeras, polish, trusted, vote

_MOST_CLUSTERS = 32  # from one component: a tangle must not take quadratic time
_MOST_PASSES = 40
# So near its limit, and grown by so much, a consensus is longer than its strand should be.
_OVERLONG, _GROWN = 110, 18
_LONGEST_CONSENSUS = 5200  # the longest insert, with what may surround it
_SETTLED = 0.075  # with fewer changes a base than this, another pass would add little

_Texts = tuple[Bases, Indices]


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
    aligner, words = Aligner.blank(tolerance), WordIndex.blank(room)
    (draft, spare), votes = np.empty((2, room), np.uint8), np.empty((room + 1, COLUMNS), np.int32)
    moved, partners, rivals = np.empty((3, room + 1), np.int32)
    buffers = Buffers(longest, aligner, words, draft, spare, votes, moved, partners, rivals)
    owners, places = np.full(len(reads), -1), np.zeros((len(reads), 4), np.int32)
    drafts = np.empty(2 * len(reads.bases) + len(seeds.bases) + room, np.uint8)
    starts = np.zeros(len(reads) + 1, np.int64)
    pieces = Pileup(0, reads.bases, reads.starts, owners, places)
    given = seeds.bases, seeds.starts
    count = _lay_out(pieces, components.starts, given, buffers, (drafts, starts))
    order = np.argsort(owners, kind="stable")
    members = Clusters(reads.take(order), np.searchsorted(owners[order], np.arange(count + 1)))
    consensuses = Reads(drafts[: starts[count]].copy(), starts[: count + 1].copy())
    return AlignedClusters(members, consensuses, places[order])


@kernel
def _lay_out(
    pieces: Pileup, bounds: Indices, given: _Texts, buffers: Buffers, drafted: _Texts
) -> int:
    """Fill in the pieces' owners and places, and the drafts; gives the number of clusters."""
    count, bases, starts, owners, places = pieces
    (seeds, seed_starts), (drafts, draft_starts) = given, drafted
    for component in range(len(bounds) - 1):
        first, stop, tries = bounds[component], bounds[component + 1], 0
        while first < stop:
            at, size = draft_starts[count], -1
            alone = seed = bases[starts[first] : starts[first + 1]]
            if tries == 0 and len(seed_starts) > 1:
                seed = seeds[seed_starts[component] : seed_starts[component + 1]]
            if stop - first > 1 and tries < _MOST_CLUSTERS:
                rest = starts[first : stop + 1], owners[first:stop], places[first:stop]
                size = _grow(Pileup(count, bases, *rest), seed, buffers)
            draft = buffers.consensus[:size]
            # Room must be left for every later piece to stand alone.
            if size < 0 or at + size > len(drafts) - len(bases) + starts[first]:
                for piece in range(first, stop if size >= 0 else first):
                    owners[piece] = -1 if owners[piece] == count else owners[piece]
                draft, owners[first] = alone, count
                places[first, FROM] = places[first, CONSENSUS_FROM] = 0
                places[first, TO] = places[first, CONSENSUS_TO] = len(alone)
            copy_bases(draft, drafts[at:])
            count, tries = count + 1, tries + 1
            draft_starts[count] = at + len(draft)
            while first < stop and owners[first] >= 0:
                first += 1
    return count


@borrowing
def _grow(pileup: Pileup, seed: Bases, buffers: Buffers) -> int:
    """Make one cluster of the free pieces; give its length, or -1 if none fits the seed."""
    size, cuts = len(seed), 0
    copy_bases(seed, buffers.consensus)
    for number in range(_MOST_PASSES):
        if vote(pileup, size, buffers) == 0:
            return -1
        if size > max(buffers.longest - _OVERLONG, len(seed) + _GROWN):
            oppose_chimeras(pileup, size, buffers.votes)
        low, high = trusted(buffers.votes, size)
        cut = (low > 0) | (high < size) << 1
        size, changes = polish(pileup, low, high, buffers)
        cuts, grown = cuts | cut, 0
        for side in range(2):
            longer = lengthen(pileup, size, side, (cuts >> side & 1) == 1, buffers)
            grown, size = max(grown, longer - size), longer
        unsettled = changes > _SETTLED * size and number < 3
        if not (grown > RAGGED or unsettled or (cut and number < 8)):
            break
    return size
