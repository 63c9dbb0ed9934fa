"""The pieces of a cluster vote on its consensus: on each base, and on where it must be cut."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing
from dnacode.core.sequences import UNKNOWN, Bases
from dnacode.reads.clustering.aligned import CONSENSUS_FROM, CONSENSUS_TO, FROM, TO
from dnacode.reads.clustering.comparing.distance import UNRELATED, banded_distance
from dnacode.reads.clustering.comparing.overlap import index_words, significance, trace_back
from dnacode.reads.clustering.comparing.pairs import agreement
from dnacode.reads.clustering.consensus.pileup import (
    LEAST_CONFLICT,
    RAGGED,
    Buffers,
    Pileup,
    copy_bases,
)

# The evidence that a piece needs to join a cluster, and to speak against its consensus
_LEAST_BITS, _CLEAR_BITS = 22.0, 40.0
_MOST_WITNESSES = 200
_SHARED_WORD = 32  # bases; the header strands of a pool open with some twenty alike

# Columns of the votes at a base of the consensus. 0 to 3 are for the base itself.
_DELETED, _INSERTED, _COVERED, _OPPOSED = 4, 5, 9, 10
COLUMNS = _OPPOSED + 1


@borrowing
def vote(pileup: Pileup, size: int, buffers: Buffers) -> int:
    """Align the free pieces to the consensus, and count their votes; gives how many join."""
    cluster, bases, starts, owners, places = pileup
    consensus, votes, members = buffers.consensus[:size], buffers.votes, 0
    for place in range(size + 1):
        for column in range(votes.shape[1]):
            votes[place, column] = 0
    index_words(buffers.words, consensus, False)
    for piece in range(len(owners)):
        if 0 <= owners[piece] < cluster:
            continue
        read = bases[starts[piece] : starts[piece + 1]]
        begin, end, low, high, edits = agreement(buffers.aligner, buffers.words, consensus, read)
        bits = significance(read[begin:end], consensus[low:high], edits)
        before, after = min(begin, low), min(len(read) - end, size - high)
        joins = bits >= _LEAST_BITS and before + after <= max(end - begin, 10)
        if joins:
            trace_back(buffers.aligner, end - begin, high - low, edits, buffers.partners)
            _count(read[begin:end], buffers.partners, votes[low:], high - low)
        elif _alike_all_along(read, consensus, buffers.aligner.tolerance):
            joins, begin, end, low, high, before, after = True, 0, len(read), 0, size, 0, 0
        if joins or bits >= _CLEAR_BITS:
            for place in range(low - before * (before >= LEAST_CONFLICT), low):
                votes[place, _OPPOSED] += 1
            for place in range(high, high + after * (after >= LEAST_CONFLICT)):
                votes[place, _OPPOSED] += 1
        owners[piece], members = cluster if joins else -1, members + joins
        places[piece, FROM], places[piece, TO] = begin, end
        places[piece, CONSENSUS_FROM], places[piece, CONSENSUS_TO] = low, high
    index_words(buffers.words, consensus, True)
    return members


@borrowing
def _alike_all_along(read: Bases, consensus: Bases, tolerance: float) -> bool:
    """Tell whether a read is nearer to the consensus as a whole than a stranger is.

    A very noisy copy breaks off an alignment, yet is nearer as a whole than any
    stranger. In an accurate run, a read that far off is of a strand that shares some words.
    """
    size = len(consensus)
    most_edits = min(UNRELATED - 6 / (size + 20), 1.6 * tolerance) * size
    return 3 * abs(len(read) - size) <= size and banded_distance(read, consensus) <= most_edits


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
def oppose_chimeras(pileup: Pileup, size: int, votes: NDArray[np.int32]) -> None:
    """Vote against each place that one piece alone spans, and where the others stop."""
    cluster, owners, places = pileup.cluster, pileup.owners[:_MOST_WITNESSES], pileup.places
    for piece in range(len(owners)):
        at, across, stopping = places[piece, CONSENSUS_TO], 0, 0
        for other in range(len(owners) * (owners[piece] == cluster and at < size)):
            if owners[other] == cluster:
                low, high = places[other, CONSENSUS_FROM], places[other, CONSENSUS_TO]
                across += low + LEAST_CONFLICT < at < high - LEAST_CONFLICT
                stopping += abs(high - at) <= RAGGED or abs(low - at) <= RAGGED
        if across == 1 and stopping > 2:
            votes[at, _OPPOSED] = votes[at, _COVERED] + 1


@borrowing
def trusted(votes: NDArray[np.int32], size: int) -> tuple[int, int]:
    """Find the best supported run of bases that no majority opposes.

    A mere word is not one: those who oppose the rest are then of other strands that share it.
    """
    best, most, low, support = (0, size), 0, 0, 0
    for place in range(size + 1):
        if place == size or votes[place, _OPPOSED] > votes[place, _COVERED]:
            if support > most:
                best, most = (low, place), support
            low, support = place + 1, 0
        else:
            support += votes[place, _COVERED]
    return (0, size) if best[1] - best[0] < min(_SHARED_WORD, size // 2) else best


@borrowing
def polish(pileup: Pileup, low: int, high: int, buffers: Buffers) -> tuple[int, int]:
    """Redraw bases `low` to `high` by the votes, and drop the rest; gives length and changes."""
    votes, length, changes = buffers.votes, 0, 0
    for place in range(low, high):
        covered, extra, base = votes[place, _COVERED], 0, buffers.consensus[place]
        inserters = 0
        for other in range(4):
            inserters += votes[place, _INSERTED + other]
            if votes[place, _INSERTED + other] > votes[place, _INSERTED + extra]:
                extra = other
            if votes[place, other] > (votes[place, base] if base < UNKNOWN else 0):
                base = other
        # Noisy reads scatter their votes for a missing base, so a large minority is enough.
        if inserters > 0.4 * covered + 0.3 and length + high - place < len(buffers.spare) - 1:
            buffers.spare[length], length, changes = extra, length + 1, changes + 1
        buffers.moved[place] = length
        if 2 * votes[place, _DELETED] > covered:
            changes += 1
        else:
            buffers.spare[length], length = base, length + 1
            changes += base != buffers.consensus[place]
    buffers.moved[high] = length
    copy_bases(buffers.spare[:length], buffers.consensus)
    for piece in range(len(pileup.owners)):
        if pileup.owners[piece] == pileup.cluster:
            _follow(pileup.places[piece], buffers.moved, low, high)
    return length, changes


@borrowing
def _follow(place: NDArray[np.int32], moved: NDArray[np.int32], low: int, high: int) -> None:
    """Carry a piece's place over to the redrawn consensus."""
    begin = min(max(place[CONSENSUS_FROM], low), high)
    end = max(min(place[CONSENSUS_TO], high), low)
    first = min(place[FROM] + max(begin - place[CONSENSUS_FROM], 0), place[TO])
    place[FROM], place[TO] = first, max(place[TO] - max(place[CONSENSUS_TO] - end, 0), first)
    place[CONSENSUS_FROM], place[CONSENSUS_TO] = moved[begin], moved[end]
