"""Laying a group of pieces out as piles.

A draft starts as one piece. In each pass the others are aligned to it and vote on its bases. It is
cut where more of them leave it than follow it, so that a chimera, a tail or a neighbour in a fused
read cannot stay in it, and it grows by the overhang that agrees best with the other overhangs.
"""

import numpy as np

from dnacode.jit import borrowing, kernel
from dnacode.reads.clustering.desk import LEAST_CONFLICT, RAGGED, Desk, Laid, copy_bases
from dnacode.reads.clustering.overhangs import RIVALS, lengthen
from dnacode.reads.clustering.overlap import (
    Aligner,
    WordIndex,
)
from dnacode.reads.clustering.piles import DRAFT_FROM, DRAFT_TO, FROM, TO, Piles
from dnacode.reads.clustering.votes import VOTE_COLUMNS, follow, oppose_welds, polish, trusted, vote
from dnacode.sequences import Bases, Clusters, Indices, Reads

_MOST_PILES = 32  # from one group: a tangle must not take quadratic time
_MOST_PASSES = 40
_OVERLONG = 110  # within this of its limit, a draft is longer than its strand should be
_LONGEST_DRAFT = 5200  # the longest insert, with what may surround it
_SETTLED = 0.075  # with fewer changes a base than this, another pass would add little


def lay_out(
    groups: Clusters, tolerance: float, seeds: Reads | None = None, longest: int | None = None
) -> Piles:
    """Lay out each group's pieces, which must run one way, as piles.

    Most groups give one. A group's first draft is its seed, or else its first piece. It
    grows to `longest` at most.
    """
    reads = groups.reads
    seeds = Reads.from_arrays([]) if seeds is None else seeds
    longest = longest or _LONGEST_DRAFT
    room = 2 * int(max(reads.lengths.max(initial=0), seeds.lengths.max(initial=0), longest)) + 64
    desk = Desk(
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
    laid = Laid(
        np.full(len(reads), -1),
        np.zeros((len(reads), 4), np.int32),
        np.empty(2 * len(reads.bases) + len(seeds.bases) + room, np.uint8),
        np.zeros(len(reads) + 1, np.int64),
    )
    count = _lay_out(
        reads.bases, reads.starts, groups.starts, seeds.bases, seeds.starts, desk, laid
    )
    order, starts = np.argsort(laid.pile, kind="stable"), laid.draft_starts[: count + 1].copy()
    clusters = Clusters(reads.take(order), np.searchsorted(laid.pile[order], np.arange(count + 1)))
    return Piles(clusters, Reads(laid.drafts[: starts[-1]].copy(), starts), laid.places[order])


@kernel
def _lay_out(
    bases: Bases,
    starts: Indices,
    group_starts: Indices,
    seeds: Bases,
    seed_starts: Indices,
    desk: Desk,
    laid: Laid,
) -> int:
    count = int(np.intp(0))  # a literal would have every callee compiled twice
    for group in range(len(group_starts) - 1):
        first, stop, tries = group_starts[group], group_starts[group + 1], 0
        while first < stop:
            seed, size = bases[starts[first] : starts[first + 1]], -1
            given = tries == 0 and len(seed_starts) > 1
            if stop - first > 1 and tries < _MOST_PILES:
                start = seeds[seed_starts[group] : seed_starts[group + 1]] if given else seed
                size = _grow(bases, starts, first, stop, start, count, desk, laid)
            at, tries = laid.draft_starts[count], tries + 1
            if size < 0 or at + size > len(laid.drafts) - len(bases) + starts[first]:
                for piece in range(first, stop if size >= 0 else first):
                    laid.pile[piece] = -1 if laid.pile[piece] == count else laid.pile[piece]
                size, laid.pile[first] = len(seed), count
                copy_bases(seed, laid.drafts[at:])
                laid.places[first, FROM] = laid.places[first, DRAFT_FROM] = 0
                laid.places[first, TO] = laid.places[first, DRAFT_TO] = size
            else:
                copy_bases(desk.draft[:size], laid.drafts[at:])
            count += 1
            laid.draft_starts[count] = at + size
            while first < stop and laid.pile[first] >= 0:
                first += 1
    return count


@borrowing
def _grow(
    bases: Bases,
    starts: Indices,
    first: int,
    stop: int,
    seed: Bases,
    pile: int,
    desk: Desk,
    laid: Laid,
) -> int:
    """Make one pile of the free pieces; gives its draft's length, or -1 if none fits the seed."""
    size, cuts = len(seed), 0
    copy_bases(seed, desk.draft)
    for number in range(_MOST_PASSES):
        members = vote(bases, starts, first, stop, size, pile, desk, laid)
        if members == 0:
            return -1
        if size > max(desk.longest - _OVERLONG, len(seed) + RAGGED * LEAST_CONFLICT):
            oppose_welds(first, stop, size, pile, desk.votes, laid)
        low, high = trusted(desk.votes, size)
        cut = (low > 0) | (high < size) << 1
        size, changes = polish(desk, size, low, high)
        for piece in range(first, stop):
            if laid.pile[piece] == pile:
                follow(laid.places[piece], desk.moved, low, high)
        cuts, grown = cuts | cut, 0
        for side in range(2):
            wary = (cuts >> side & 1) == 1
            longer = lengthen(bases, starts, first, stop, size, side, wary, pile, desk, laid)
            grown, size = max(grown, longer - size), longer
        unsettled = changes > _SETTLED * size and number < 3
        if not (grown > RAGGED or unsettled or (cut and number < 8)):
            break
    return size
