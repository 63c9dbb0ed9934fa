"""Laying a group of pieces out as piles.

A draft starts as one piece. In each pass the others are aligned to it and vote on its bases. It is
cut where more of them leave it than follow it, so that a chimera, a tail or a neighbour in a fused
read cannot stay in it, and it grows by the overhang that agrees best with the other overhangs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.jit import borrowing, kernel
from dnacode.reads.clustering.distance import UNRELATED, banded_distance
from dnacode.reads.clustering.overlap import (
    Aligner,
    WordIndex,
    extend,
    index_words,
    shared_word,
    significance,
    stretch_around,
    tolerance_for,
    trace_back,
)
from dnacode.reads.clustering.piles import DRAFT_FROM, DRAFT_TO, FROM, TO, Piles
from dnacode.sequences import UNKNOWN, Bases, Clusters, Indices, Reads

_LEAST_BITS, _CLEAR_BITS = 22.0, 40.0  # for a piece to join a pile, and to speak against its draft
_RAGGED = 3  # bases at an end that noise alone may leave unaligned
_LEAST_CONFLICT = 6
_MOST_PILES = 32  # from one group: a tangle must not take quadratic time
_MOST_PASSES, _MOST_WITNESSES = 40, 200
_OVERLONG = 110  # within this of its limit, a draft is longer than its strand should be
_LONGEST_DRAFT = 5200  # the longest insert, with what may surround it
_RIVALS = 10  # overhangs that are compared
_SETTLED = 0.075  # with fewer changes a base than this, another pass would add little

# Columns of the votes at a base of the draft. 0 to 3 are for the base itself.
_DELETED, _INSERTED, _COVERED, _OPPOSED = 4, 5, 9, 10


class _Bench(NamedTuple):
    longest: int
    aligner: Aligner
    words: WordIndex
    draft: Bases
    spare: Bases
    votes: NDArray[np.int32]  # (base + 1, column)
    moved: NDArray[np.int32]  # (base + 1): where a base of the last draft now stands
    partners: NDArray[np.int32]
    rivals: Indices


class _Laid(NamedTuple):
    pile: Indices  # (piece); -1 while it has none
    places: NDArray[np.int32]
    drafts: Bases
    draft_starts: Indices


def lay_out(
    groups: Clusters, tolerance: float, seeds: Reads | None = None, longest: int | None = None
) -> Piles:
    """Piles of the pieces in each group, which must run one way. Most groups give one.

    A group's first draft is its seed, or else its first piece. It grows to `longest` at most.
    """
    reads = groups.reads
    seeds = Reads.from_arrays([]) if seeds is None else seeds
    longest = longest or _LONGEST_DRAFT
    room = 2 * int(max(reads.lengths.max(initial=0), seeds.lengths.max(initial=0), longest)) + 64
    bench = _Bench(
        longest,
        Aligner.blank(tolerance),
        WordIndex.blank(room),
        np.empty(room, np.uint8),
        np.empty(room, np.uint8),
        np.empty((room + 1, _OPPOSED + 1), np.int32),
        np.empty(room + 1, np.int32),
        np.empty(room + 1, np.int32),
        np.empty(_RIVALS, np.int64),
    )
    laid = _Laid(
        np.full(len(reads), -1),
        np.zeros((len(reads), 4), np.int32),
        np.empty(2 * len(reads.bases) + len(seeds.bases) + room, np.uint8),
        np.zeros(len(reads) + 1, np.int64),
    )
    count = _lay_out(
        reads.bases, reads.starts, groups.starts, seeds.bases, seeds.starts, bench, laid
    )
    order, starts = np.argsort(laid.pile, kind="stable"), laid.draft_starts[: count + 1].copy()
    clusters = Clusters(reads.take(order), np.searchsorted(laid.pile[order], np.arange(count + 1)))
    return Piles(clusters, Reads(laid.drafts[: starts[-1]].copy(), starts), laid.places[order])


def edits_between_copies(groups: Clusters) -> float | None:
    """The usual edits a base between two pieces of one group; None if hardly any has two."""
    deep = np.flatnonzero(groups.sizes > 1)
    deep = deep[:: len(deep) // 200 + 1]
    if len(deep) < 3:
        return None
    firsts = groups.starts[deep]
    found = compare(groups.reads, firsts + groups.sizes[deep] // 2, firsts, tolerance_for(0.2))
    whole = np.minimum(*(groups.reads.lengths[at] for at in (firsts, firsts + 1)))
    aligned = np.maximum(found[:, TO] - found[:, FROM], 1)
    # Where the alignment gives up early, the reads differ by more than it tolerates.
    return float(np.median(np.where(aligned > 0.4 * whole, found[:, 4] / aligned, 0.35)))


def compare(reads: Reads, firsts: Indices, seconds: Indices, tolerance: float) -> Indices:
    """For each pair: from and to where they agree in the first, the same in the second, edits."""
    found = np.zeros((len(firsts), 5), np.int64)
    index = WordIndex.blank(int(reads.lengths.max(initial=0)) + 1)
    _compare(reads.bases, reads.starts, firsts, seconds, Aligner.blank(tolerance), index, found)
    return found


@kernel
def _compare(
    bases: Bases,
    starts: Indices,
    firsts: Indices,
    seconds: Indices,
    aligner: Aligner,
    index: WordIndex,
    found: Indices,
) -> None:
    for pair in range(len(found)):
        first = bases[starts[firsts[pair]] : starts[firsts[pair] + 1]]
        second = bases[starts[seconds[pair]] : starts[seconds[pair] + 1]]
        index_words(index, second, False)
        stretch = _placed(aligner, index, second, first)
        for column in range(5):
            found[pair, column] = stretch[column]
        index_words(index, second, True)


@kernel
def _lay_out(
    bases: Bases,
    starts: Indices,
    group_starts: Indices,
    seeds: Bases,
    seed_starts: Indices,
    bench: _Bench,
    laid: _Laid,
) -> int:
    count = 0
    for group in range(len(group_starts) - 1):
        first, stop, tries = group_starts[group], group_starts[group + 1], 0
        while first < stop:
            seed, size = bases[starts[first] : starts[first + 1]], -1
            given = tries == 0 and len(seed_starts) > 1
            if stop - first > 1 and tries < _MOST_PILES:
                start = seeds[seed_starts[group] : seed_starts[group + 1]] if given else seed
                size = _grow(bases, starts, first, stop, start, count, bench, laid)
            at, tries = laid.draft_starts[count], tries + 1
            if size < 0 or at + size > len(laid.drafts) - len(bases) + starts[first]:
                for piece in range(first, stop if size >= 0 else first):
                    laid.pile[piece] = -1 if laid.pile[piece] == count else laid.pile[piece]
                size, laid.pile[first] = len(seed), count
                _copy(seed, laid.drafts[at:])
                laid.places[first, FROM] = laid.places[first, DRAFT_FROM] = 0
                laid.places[first, TO] = laid.places[first, DRAFT_TO] = size
            else:
                _copy(bench.draft[:size], laid.drafts[at:])
            count += 1
            laid.draft_starts[count] = at + size
            while first < stop and laid.pile[first] >= 0:
                first += 1
    return count


@borrowing
def _copy(source: Bases, target: Bases) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@borrowing
def _grow(
    bases: Bases,
    starts: Indices,
    first: int,
    stop: int,
    seed: Bases,
    pile: int,
    bench: _Bench,
    laid: _Laid,
) -> int:
    """Make one pile of the free pieces; gives its draft's length, or -1 if none fits the seed."""
    size, cuts = len(seed), 0
    _copy(seed, bench.draft)
    for number in range(_MOST_PASSES):
        members = _vote(bases, starts, first, stop, size, pile, bench, laid)
        if members == 0:
            return -1
        if size > max(bench.longest - _OVERLONG, len(seed) + _RAGGED * _LEAST_CONFLICT):
            _oppose_welds(first, stop, size, pile, bench.votes, laid)
        low, high = _trusted(bench.votes, size)
        cut = (low > 0) | (high < size) << 1
        size, changes = _polish(bench, size, low, high)
        for piece in range(first, stop):
            if laid.pile[piece] == pile:
                _follow(laid.places[piece], bench.moved, low, high)
        cuts, grown = cuts | cut, 0
        for side in range(2):
            wary = (cuts >> side & 1) == 1
            longer = _lengthen(bases, starts, first, stop, size, side, wary, pile, bench, laid)
            grown, size = max(grown, longer - size), longer
        unsettled = changes > _SETTLED * size and number < 3
        if not (grown > _RAGGED or unsettled or (cut and number < 8)):
            break
    return size


@borrowing
def _placed(
    aligner: Aligner, index: WordIndex, draft: Bases, read: Bases
) -> tuple[int, int, int, int, int]:
    found = 0, 0, 0, 0, 0
    for attempt in range(2):
        at, place = shared_word(index, len(draft), read, attempt == 0)
        if at >= 0:
            found = stretch_around(aligner, read, at, draft, place)
        if at < 0 or 2 * (found[1] - found[0]) > min(len(read), len(draft)):
            break
    return found


@borrowing
def _vote(
    bases: Bases,
    starts: Indices,
    first: int,
    stop: int,
    size: int,
    pile: int,
    bench: _Bench,
    laid: _Laid,
) -> int:
    """Align the free pieces to the draft, and count their votes; gives how many join."""
    draft, votes, members = bench.draft[:size], bench.votes, 0
    for place in range(size + 1):
        for column in range(votes.shape[1]):
            votes[place, column] = 0
    index_words(bench.words, draft, False)
    for piece in range(first, stop):
        if 0 <= laid.pile[piece] < pile:
            continue
        read = bases[starts[piece] : starts[piece + 1]]
        begin, end, low, high, edits = _placed(bench.aligner, bench.words, draft, read)
        bits = significance(read[begin:end], draft[low:high], edits)
        before, after = min(begin, low), min(len(read) - end, size - high)
        joins = bits >= _LEAST_BITS and before + after <= max(end - begin, 10)
        if joins:
            trace_back(bench.aligner, end - begin, high - low, edits, bench.partners)
            _count(read[begin:end], bench.partners, votes[low:], high - low)
        elif _alike_all_along(read, draft):
            joins, begin, end, low, high, before, after = True, 0, len(read), 0, size, 0, 0
        if joins or bits >= _CLEAR_BITS:
            for place in range(low - before * (before >= _LEAST_CONFLICT), low):
                votes[place, _OPPOSED] += 1
            for place in range(high, high + after * (after >= _LEAST_CONFLICT)):
                votes[place, _OPPOSED] += 1
        laid.pile[piece], members = pile if joins else -1, members + joins
        laid.places[piece, FROM], laid.places[piece, TO] = begin, end
        laid.places[piece, DRAFT_FROM], laid.places[piece, DRAFT_TO] = low, high
    index_words(bench.words, draft, True)
    return members


@borrowing
def _alike_all_along(read: Bases, draft: Bases) -> bool:
    """A very noisy copy breaks off an alignment, yet is nearer as a whole than any stranger."""
    size = len(draft)
    most_edits = (UNRELATED - 6 / (size + 20)) * size
    return 3 * abs(len(read) - size) <= size and banded_distance(read, draft) <= most_edits


@borrowing
def _count(read: Bases, partners: NDArray[np.int32], votes: NDArray[np.int32], span: int) -> None:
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
def _oppose_welds(
    first: int, stop: int, size: int, pile: int, votes: NDArray[np.int32], laid: _Laid
) -> None:
    """Where one piece alone joins two strands end to end, none disagrees, but the others stop."""
    places, stop = laid.places, min(stop, first + _MOST_WITNESSES)
    for piece in range(first, stop):
        at, across, stopping = places[piece, DRAFT_TO], 0, 0
        for other in range(first, stop if laid.pile[piece] == pile and at < size else first):
            if laid.pile[other] == pile:
                low, high = places[other, DRAFT_FROM], places[other, DRAFT_TO]
                across += low + _LEAST_CONFLICT < at < high - _LEAST_CONFLICT
                stopping += abs(high - at) <= _RAGGED or abs(low - at) <= _RAGGED
        if across == 1 and stopping > 2:
            votes[at, _OPPOSED] = votes[at, _COVERED] + 1


@borrowing
def _trusted(votes: NDArray[np.int32], size: int) -> tuple[int, int]:
    """The best supported run of bases that no majority opposes."""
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
def _polish(bench: _Bench, size: int, low: int, high: int) -> tuple[int, int]:
    """Redraw bases `low` to `high` by the votes, and drop the rest; gives length and changes."""
    votes, length, changes = bench.votes, 0, 0
    for place in range(low, high):
        covered, extra, base = votes[place, _COVERED], 0, bench.draft[place]
        inserters = 0
        for other in range(4):
            inserters += votes[place, _INSERTED + other]
            if votes[place, _INSERTED + other] > votes[place, _INSERTED + extra]:
                extra = other
            if votes[place, other] > (votes[place, base] if base < UNKNOWN else 0):
                base = other
        # Noisy reads scatter their votes for a missing base, so a large minority is enough.
        if inserters > 0.4 * covered + 0.3 and length + high - place < len(bench.spare) - 1:
            bench.spare[length], length, changes = extra, length + 1, changes + 1
        bench.moved[place] = length
        if 2 * votes[place, _DELETED] > covered:
            changes += 1
        else:
            bench.spare[length], length = base, length + 1
            changes += base != bench.draft[place]
    bench.moved[high] = length
    _copy(bench.spare[:length], bench.draft)
    return length, changes


@borrowing
def _follow(place: NDArray[np.int32], moved: NDArray[np.int32], low: int, high: int) -> None:
    """Carry a piece's place over to the redrawn draft."""
    begin, end = min(max(place[DRAFT_FROM], low), high), max(min(place[DRAFT_TO], high), low)
    first = min(place[FROM] + max(begin - place[DRAFT_FROM], 0), place[TO])
    place[FROM], place[TO] = first, max(place[TO] - max(place[DRAFT_TO] - end, 0), first)
    place[DRAFT_FROM], place[DRAFT_TO] = moved[begin], moved[end]


@borrowing
def _rests(place: NDArray[np.int32], length: int, size: int, side: int) -> tuple[int, int]:
    """What is left of a piece, and of the draft, past the stretch on which they agree."""
    if side:
        return length - place[TO], size - place[DRAFT_TO]
    return place[FROM] + 0, place[DRAFT_FROM] + 0


@borrowing
def _lengthen(
    bases: Bases,
    starts: Indices,
    first: int,
    stop: int,
    size: int,
    side: int,
    wary: bool,
    pile: int,
    bench: _Bench,
    laid: _Laid,
) -> int:
    """Carry the draft on by an overhang, to the right if `side`; gives its new length.

    Overhangs that all differ are not insert. If `wary`, this end has been cut for that already.
    """
    places, rivals, found, alone = laid.places, bench.rivals, 0, size
    second = size  # how much of this end no more than one piece supports
    for piece in range(first, stop):
        if laid.pile[piece] == pile and places[piece, TO] > places[piece, FROM]:
            left = _rests(places[piece], 0, size, side)[1]
            alone, second = min(alone, left), min(second, max(alone, left))
    for piece in range(first, stop):
        if laid.pile[piece] == pile and places[piece, TO] > places[piece, FROM]:
            rest, left = _rests(places[piece], starts[piece + 1] - starts[piece], size, side)
            reaches = rest > left if left <= _RAGGED else left <= second and rest > left + 12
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
            if other == piece or min(rest - left, their_rest - their_left) < _LEAST_CONFLICT:
                continue
            back = max(left, their_left)
            at, other_at = rest + back - left, their_rest + back - their_left
            at, other_at = min(at, len(read)), min(other_at, len(theirs))
            if side:
                at, other_at = len(read) - at, len(theirs) - other_at
            agreed = extend(bench.aligner, read, at, theirs, other_at, 2 * side - 1, False)[0]
            enough = min(rest - left, their_rest - their_left, 10) + back
            support, others = support + (agreed - back) * (agreed >= enough), others + 1
        merit = 4 * support + rest - left
        if merit > best and (support > 0 or (others < 3 and not wary)):
            winner, best = piece, merit
    if winner < 0:
        return size
    read = bases[starts[winner] : starts[winner + 1]]
    rest, left = _rests(places[winner], len(read), size, side)
    if size + rest - left > bench.longest:
        return size
    if side:
        _copy(read[len(read) - rest :], bench.draft[size - left :])
        places[winner, TO], places[winner, DRAFT_TO] = len(read), size + rest - left
        return size + rest - left
    _copy(bench.draft[left:size], bench.spare)
    _copy(read[:rest], bench.draft)
    _copy(bench.spare[: size - left], bench.draft[rest:])
    for piece in range(first, stop):
        if laid.pile[piece] == pile:
            places[piece, DRAFT_FROM] += rest - left
            places[piece, DRAFT_TO] += rest - left
    places[winner, FROM] = places[winner, DRAFT_FROM] = 0
    return size + rest - left
