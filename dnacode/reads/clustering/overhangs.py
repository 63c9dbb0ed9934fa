"""A draft grows by the overhang that agrees best with the other overhangs."""

import numpy as np
from numpy.typing import NDArray

from dnacode.jit import borrowing
from dnacode.reads.clustering.desk import LEAST_CONFLICT, RAGGED, Desk, Laid, copy_bases
from dnacode.reads.clustering.overlap import (
    extend,
)
from dnacode.reads.clustering.piles import DRAFT_FROM, DRAFT_TO, FROM, TO
from dnacode.sequences import Bases, Indices

RIVALS = 10  # overhangs that are compared


@borrowing
def lengthen(
    bases: Bases,
    starts: Indices,
    first: int,
    stop: int,
    size: int,
    side: int,
    wary: bool,
    pile: int,
    desk: Desk,
    laid: Laid,
) -> int:
    """Carry the draft on by an overhang, to the right if `side`; gives its new length.

    Overhangs that all differ are not insert. If `wary`, this end has been cut for that already.
    """
    places, rivals, found, alone = laid.places, desk.rivals, 0, size
    second = size  # how much of this end no more than one piece supports
    for piece in range(first, stop):
        if laid.pile[piece] == pile and places[piece, TO] > places[piece, FROM]:
            left = _rests(places[piece], 0, size, side)[1]
            alone, second = min(alone, left), min(second, max(alone, left))
    for piece in range(first, stop):
        if laid.pile[piece] == pile and places[piece, TO] > places[piece, FROM]:
            rest, left = _rests(places[piece], starts[piece + 1] - starts[piece], size, side)
            reaches = rest > left if left <= RAGGED else left <= second and rest > left + 12
            if reaches and found < RIVALS:
                rivals[found], found = piece, found + 1
    winner, best = -1, 0
    for row in range(found):
        piece, support, others = rivals[row], 0, 0
        read = bases[starts[piece] : starts[piece + 1]]
        rest, left = _rests(places[piece], len(read), size, side)
        for other in rivals[:found]:
            theirs = bases[starts[other] : starts[other + 1]]
            their_rest, their_left = _rests(places[other], len(theirs), size, side)
            if other == piece or min(rest - left, their_rest - their_left) < LEAST_CONFLICT:
                continue
            back = max(left, their_left)
            at, other_at = rest + back - left, their_rest + back - their_left
            at, other_at = min(at, len(read)), min(other_at, len(theirs))
            if side:
                at, other_at = len(read) - at, len(theirs) - other_at
            agreed = extend(desk.aligner, read, at, theirs, other_at, 2 * side - 1, False)[0]
            enough = min(rest - left, their_rest - their_left, 10) + back
            support, others = support + (agreed - back) * (agreed >= enough), others + 1
        merit = 4 * support + rest - left
        if merit > best and (support > 0 or (others < 3 and not wary)):
            winner, best = piece, merit
    if winner < 0:
        return size
    read = bases[starts[winner] : starts[winner + 1]]
    rest, left = _rests(places[winner], len(read), size, side)
    if size + rest - left > desk.longest:
        return size
    if side:
        copy_bases(read[len(read) - rest :], desk.draft[size - left :])
        places[winner, TO], places[winner, DRAFT_TO] = len(read), size + rest - left
        return size + rest - left
    copy_bases(desk.draft[left:size], desk.spare)
    copy_bases(read[:rest], desk.draft)
    copy_bases(desk.spare[: size - left], desk.draft[rest:])
    for piece in range(first, stop):
        if laid.pile[piece] == pile:
            places[piece, DRAFT_FROM] += rest - left
            places[piece, DRAFT_TO] += rest - left
    places[winner, FROM] = places[winner, DRAFT_FROM] = 0
    return size + rest - left


@borrowing
def _rests(place: NDArray[np.int32], length: int, size: int, side: int) -> tuple[int, int]:
    """Measure what is left of a piece and of the draft past where they agree."""
    if side:
        return length - place[TO], size - place[DRAFT_TO]
    return place[FROM] + 0, place[DRAFT_FROM] + 0
