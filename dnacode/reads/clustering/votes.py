"""The pieces of a pile vote on its draft: on each base, and on where it must be cut."""

import numpy as np
from numpy.typing import NDArray

from dnacode.jit import borrowing
from dnacode.reads.clustering.desk import LEAST_CONFLICT, RAGGED, Desk, Laid, copy_bases
from dnacode.reads.clustering.distance import UNRELATED, banded_distance
from dnacode.reads.clustering.overlap import index_words, significance, trace_back
from dnacode.reads.clustering.pairs import agreement
from dnacode.reads.clustering.piles import DRAFT_FROM, DRAFT_TO, FROM, TO
from dnacode.sequences import UNKNOWN, Bases, Indices

_LEAST_BITS, _CLEAR_BITS = 22.0, 40.0  # for a piece to join a pile, and to speak against its draft
_MOST_WITNESSES = 200

# Columns of the votes at a base of the draft. 0 to 3 are for the base itself.
_DELETED, _INSERTED, _COVERED, _OPPOSED = 4, 5, 9, 10
VOTE_COLUMNS = _OPPOSED + 1


@borrowing
def vote(
    bases: Bases,
    starts: Indices,
    first: int,
    stop: int,
    size: int,
    pile: int,
    desk: Desk,
    laid: Laid,
) -> int:
    """Align the free pieces to the draft, and count their votes; gives how many join."""
    draft, votes, members = desk.draft[:size], desk.votes, 0
    for place in range(size + 1):
        for column in range(votes.shape[1]):
            votes[place, column] = 0
    index_words(desk.words, draft, False)
    for piece in range(first, stop):
        if 0 <= laid.pile[piece] < pile:
            continue
        read = bases[starts[piece] : starts[piece + 1]]
        begin, end, low, high, edits = agreement(desk.aligner, desk.words, draft, read)
        bits = significance(read[begin:end], draft[low:high], edits)
        before, after = min(begin, low), min(len(read) - end, size - high)
        joins = bits >= _LEAST_BITS and before + after <= max(end - begin, 10)
        if joins:
            trace_back(desk.aligner, end - begin, high - low, edits, desk.partners)
            _count(read[begin:end], desk.partners, votes[low:], high - low)
        elif _alike_all_along(read, draft):
            joins, begin, end, low, high, before, after = True, 0, len(read), 0, size, 0, 0
        if joins or bits >= _CLEAR_BITS:
            for place in range(low - before * (before >= LEAST_CONFLICT), low):
                votes[place, _OPPOSED] += 1
            for place in range(high, high + after * (after >= LEAST_CONFLICT)):
                votes[place, _OPPOSED] += 1
        laid.pile[piece], members = pile if joins else -1, members + joins
        laid.places[piece, FROM], laid.places[piece, TO] = begin, end
        laid.places[piece, DRAFT_FROM], laid.places[piece, DRAFT_TO] = low, high
    index_words(desk.words, draft, True)
    return members


@borrowing
def _alike_all_along(read: Bases, draft: Bases) -> bool:
    """Tell whether a read is nearer to the draft as a whole than a stranger is.

    A very noisy copy breaks off an alignment, yet is nearer as a whole than any
    stranger.
    """
    size = len(draft)
    most_edits = (UNRELATED - 6 / (size + 20)) * size
    return 3 * abs(len(read) - size) <= size and banded_distance(read, draft) <= most_edits


@borrowing
def _count(read: Bases, partners: NDArray[np.int32], votes: NDArray[np.int32], span: int) -> None:
    """Add the votes of one aligned read, for bases, insertions and deletions."""
    reached, inserted = 0, -1
    for at in range(len(read)):
        place, base = partners[at], read[at]
        if place < 0:
            if inserted != -1 - place and base < UNKNOWN:
                inserted = -1 - place
                votes[inserted, _INSERTED + base] += 1
            continue
        for skipped in range(reached, place):
            votes[skipped, _DELETED] += 1
        reached = place + 1
        if base < UNKNOWN:
            votes[place, base] += 1
    for place in range(span):
        votes[place, _COVERED] += 1


@borrowing
def oppose_welds(
    first: int, stop: int, size: int, pile: int, votes: NDArray[np.int32], laid: Laid
) -> None:
    """Vote against the places where a chimera joins two strands.

    Where one piece alone joins two strands end to end, none disagrees, but the others
    stop.
    """
    places, stop = laid.places, min(stop, first + _MOST_WITNESSES)
    for piece in range(first, stop):
        at, across, stopping = places[piece, DRAFT_TO], 0, 0
        for other in range(first, stop if laid.pile[piece] == pile and at < size else first):
            if laid.pile[other] == pile:
                low, high = places[other, DRAFT_FROM], places[other, DRAFT_TO]
                across += low + LEAST_CONFLICT < at < high - LEAST_CONFLICT
                stopping += abs(high - at) <= RAGGED or abs(low - at) <= RAGGED
        if across == 1 and stopping > 2:
            votes[at, _OPPOSED] = votes[at, _COVERED] + 1


@borrowing
def trusted(votes: NDArray[np.int32], size: int) -> tuple[int, int]:
    """Find the best supported run of bases that no majority opposes."""
    best, most, low, support = (0, size), 0, 0, 0
    for place in range(size + 1):
        if place == size or votes[place, _OPPOSED] > votes[place, _COVERED]:
            if support > most:
                best, most = (low, place), support
            low, support = place + 1, 0
        else:
            support += votes[place, _COVERED]
    return best


@borrowing
def polish(desk: Desk, size: int, low: int, high: int) -> tuple[int, int]:
    """Redraw bases `low` to `high` by the votes, and drop the rest; gives length and changes."""
    votes, length, changes = desk.votes, 0, 0
    for place in range(low, high):
        covered, extra, base = votes[place, _COVERED], 0, desk.draft[place]
        inserters = 0
        for other in range(4):
            inserters += votes[place, _INSERTED + other]
            if votes[place, _INSERTED + other] > votes[place, _INSERTED + extra]:
                extra = other
            if votes[place, other] > (votes[place, base] if base < UNKNOWN else 0):
                base = other
        # Noisy reads scatter their votes for a missing base, so a large minority is enough.
        if inserters > 0.4 * covered + 0.3 and length + high - place < len(desk.spare) - 1:
            desk.spare[length], length, changes = extra, length + 1, changes + 1
        desk.moved[place] = length
        if 2 * votes[place, _DELETED] > covered:
            changes += 1
        else:
            desk.spare[length], length = base, length + 1
            changes += base != desk.draft[place]
    desk.moved[high] = length
    copy_bases(desk.spare[:length], desk.draft)
    return length, changes


@borrowing
def follow(place: NDArray[np.int32], moved: NDArray[np.int32], low: int, high: int) -> None:
    """Carry a piece's place over to the redrawn draft."""
    begin, end = min(max(place[DRAFT_FROM], low), high), max(min(place[DRAFT_TO], high), low)
    first = min(place[FROM] + max(begin - place[DRAFT_FROM], 0), place[TO])
    place[FROM], place[TO] = first, max(place[TO] - max(place[DRAFT_TO] - end, 0), first)
    place[DRAFT_FROM], place[DRAFT_TO] = moved[begin], moved[end]
