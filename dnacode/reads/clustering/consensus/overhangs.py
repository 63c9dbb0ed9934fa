"""A consensus grows by the overhang that agrees best with the other overhangs."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing
from dnacode.reads.clustering.aligned import CONSENSUS_FROM, CONSENSUS_TO, FROM, TO
from dnacode.reads.clustering.comparing.overlap import extend
from dnacode.reads.clustering.consensus.pileup import (
    LEAST_CONFLICT,
    RAGGED,
    Buffers,
    Pileup,
    copy_bases,
)

_RIVALS = 10  # overhangs that are compared


@borrowing
def lengthen(pileup: Pileup, size: int, side: int, wary: bool, buffers: Buffers) -> int:
    """Carry the consensus on by an overhang, to the right if `side`; gives its new length.

    Overhangs that all differ are not insert. If `wary`, this end has been cut for that already.
    """
    cluster, bases, starts, owners, places = pileup
    rivals, found, alone = buffers.rivals, 0, size
    second = size  # how much of this end no more than one piece supports
    for piece in range(len(owners)):
        if owners[piece] == cluster and places[piece, TO] > places[piece, FROM]:
            left = _rests(places[piece], 0, size, side)[1]
            alone, second = min(alone, left), min(second, max(alone, left))
    for piece in range(len(owners)):
        if owners[piece] == cluster and places[piece, TO] > places[piece, FROM]:
            rest, left = _rests(places[piece], starts[piece + 1] - starts[piece], size, side)
            reaches = rest > left if left <= RAGGED else left <= second and rest > left + 12
            if reaches and found < _RIVALS:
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
            agreed = extend(buffers.aligner, read, at, theirs, other_at, 2 * side - 1, False)[0]
            enough = min(rest - left, their_rest - their_left, 10) + back
            support, others = support + (agreed - back) * (agreed >= enough), others + 1
        merit = 4 * support + rest - left
        if merit > best and (support > 0 or (others < 3 and not wary)):
            winner, best = piece, merit
    if winner < 0:
        return size
    read = bases[starts[winner] : starts[winner + 1]]
    rest, left = _rests(places[winner], len(read), size, side)
    if size + rest - left > buffers.longest:
        return size
    if side:
        copy_bases(read[len(read) - rest :], buffers.consensus[size - left :])
        places[winner, TO], places[winner, CONSENSUS_TO] = len(read), size + rest - left
        return size + rest - left
    copy_bases(buffers.consensus[left:size], buffers.spare)
    copy_bases(read[:rest], buffers.consensus)
    copy_bases(buffers.spare[: size - left], buffers.consensus[rest:])
    for piece in range(len(owners)):
        if owners[piece] == cluster:
            places[piece, CONSENSUS_FROM] += rest - left
            places[piece, CONSENSUS_TO] += rest - left
    places[winner, FROM] = places[winner, CONSENSUS_FROM] = 0
    return size + rest - left


@borrowing
def _rests(place: NDArray[np.int32], length: int, size: int, side: int) -> tuple[int, int]:
    """Measure what is left of a piece and of the consensus past where they agree."""
    if side:
        return length - place[TO], size - place[CONSENSUS_TO]
    return place[FROM] + 0, place[CONSENSUS_FROM] + 0
