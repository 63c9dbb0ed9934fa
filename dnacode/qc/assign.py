"""Giving each read to the one strand that it fits best, or to none (docs/qc.md, "Method")."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, inline, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.qc.align import Alignment, align_read, step_score, weak_end
from dnacode.qc.distance import infix_distance
from dnacode.qc.gaps import (
    DELETION,
    INSERTION,
    MATCH,
    MATCH_SCORE,
    SUBSTITUTION,
    GapScratch,
    Steps,
    in_strand,
    make_lattice,
)
from dnacode.qc.index import SeedIndex
from dnacode.qc.seeding import (
    EVIDENCE,
    KEY,
    MOST_HITS,
    RARE,
    Votes,
    common_bases,
    exact_matches,
    last_hit,
    look_up,
    make_votes,
    vote,
)

# What became of a read. The last three have a strand.
CONTAMINANT, AMBIGUOUS, SINGLE, CHIMERIC, FUSED = range(5)
# The columns of a piece. Its places in the read count from the end at which the strand starts.
READ, STRAND, TURNED, READ_FIRST, READ_END, STRAND_FIRST, STRAND_END, FIRST_STEP, END_STEP = range(
    9
)

END_SLACK = 4  # bases that an insert's end may lack and be whole; they count as deleted
LONG_DELETION = 10

_SPARSE_STEP = 7
_WHOLE_BONUS = 8  # so that a strand wins its reads from a longer one that contains it
_EQUAL = 2  # scores this close differ only in the kinds of error
_MOST_RIVALS = 8192
_SHORTEST_PIECE = 30
_MOST_PENDING = 256
_NEARBY_ERRORS = 0.4, 0.33  # most around a weak hit: in the last resort, and before it
# A last resort that fails is paid for by reads that are assigned, above all by an earlier resort.
_RESORT_COST, _RESORT_REWARD, _FIRST_CREDIT = 256, 1024, 1024
_LONGEST_RESORT = 1000
_NOTHING = -(1 << 30)


class Assigned(NamedTuple):
    """A batch of reads, assigned. A read's pieces are together, and its best one comes first."""

    fates: NDArray[np.uint8]
    pieces: Indices
    steps: Steps
    tied: NDArray[np.int32]  # by strand: whole reads that fit it and another equally


class _Scratch(NamedTuple):
    votes: Votes
    lattice: GapScratch
    turned: Bases
    trial: Steps
    kept: Steps
    masks: NDArray[np.uint64]
    carries: Bases
    rivals: Indices  # (rival, 5): strand, rank, edits, and its first and last place in the read


class _Fit(NamedTuple):
    key: int  # as in `Votes`; -1 if no strand fits
    alignment: Alignment
    edits: int
    whole: bool
    rivals: int
    repetitive: bool


def assign_reads(index: SeedIndex, reads: Reads) -> Assigned:
    """Align each read to its strand, and each further whole copy in it to its own."""
    strands, longest = len(index.starts) - 1, int(np.diff(index.starts).max())
    longest_read = int(reads.lengths.max(initial=0))
    trial, kept = np.empty((2, 4 * (longest + longest_read) + 64), np.uint8)
    scratch = _Scratch(
        make_votes(strands, longest_read),
        make_lattice(longest),
        np.empty(longest_read, np.uint8),
        trial,
        kept,
        np.empty(UNKNOWN + 1, np.uint64),
        np.empty(longest_read, np.uint8),
        np.empty((_MOST_RIVALS, 5), np.int64),
    )
    # The best of this many chance alignments seldom scores more.
    chance = round(2.3 * math.log(400 * len(index.bases), 4)) + 10
    fates, tied = np.zeros(len(reads), np.uint8), np.zeros(strands, np.int32)
    pieces, steps = _assign(index, reads.bases, reads.starts, chance, scratch, fates, tied)
    return Assigned(fates, pieces, steps, tied)


@inline
def is_whole(first: int, end: int, insert: tuple[int, int]) -> bool:
    return first <= insert[0] + END_SLACK and end >= insert[1] - END_SLACK


@kernel
def _assign(
    index: SeedIndex,
    bases: Bases,
    starts: Indices,
    chance: int,
    scratch: _Scratch,
    fates: NDArray[np.uint8],
    tied: NDArray[np.int32],
) -> tuple[Indices, Steps]:
    pieces = np.empty((len(fates) + len(bases) // 8, 9), np.int64)
    steps = np.empty(len(bases) + len(scratch.kept), np.uint8)
    pending = np.empty((_MOST_PENDING, 2), np.int64)
    count, used, credit = 0, 0, _FIRST_CREDIT
    for read in range(len(fates)):
        letters, first_piece, waiting = bases[starts[read] : starts[read + 1]], count, 1
        pending[0, 0], pending[0, 1] = 0, len(letters)
        while waiting:
            waiting -= 1
            low, high = pending[waiting, 0], pending[waiting, 1]
            fit = _best_fit(index, letters[low:high], chance, scratch)
            credit += fit.key >= 0
            # The last resort is slow, and of no use where many reads are of other samples.
            if fit.key < 0 and credit > 0 and high - low == len(letters) <= _LONGEST_RESORT:
                fit = _search(index, letters, 1, RARE, index.k, chance, scratch)
                credit += _RESORT_REWARD if fit.key >= 0 else -_RESORT_COST
            if fit.key < 0:
                continue
            found, strand, turned = fit.alignment, fit.key >> 1, fit.key & 1
            if fit.rivals > 1:
                fates[read] = max(fates[read], AMBIGUOUS)
                for rival in range(fit.rivals if fit.whole else 0):
                    tied[scratch.rivals[rival, 0]] += 1
            elif count > first_piece and not fit.whole:
                if strand != pieces[first_piece, STRAND]:
                    fates[read] = max(fates[read], CHIMERIC)
            elif count < len(pieces) and (fit.whole or fates[read] == CONTAMINANT):
                fates[read] = FUSED if count > first_piece else SINGLE
                if used + len(scratch.kept) > len(steps):
                    steps = np.concatenate((steps, steps))
                size = found.end_step - found.first_step
                for step in range(size):
                    steps[used + step] = scratch.kept[step]
                found = Alignment(found[0], found[1], found[2], found[3], 0, size, found.score)
                if count == first_piece:
                    own = steps[used : used + size]
                    found = _without_graft(
                        index, letters[low:high], fit.key, found, own, chance, scratch
                    )
                offset, piece = len(letters) - high if turned else low, pieces[count]
                piece[READ], piece[STRAND], piece[TURNED] = read, strand, turned
                piece[READ_FIRST], piece[READ_END] = offset + found[0], offset + found[1]
                piece[STRAND_FIRST], piece[STRAND_END] = found.strand_first, found.strand_end
                piece[FIRST_STEP], piece[END_STEP] = used + found.first_step, used + found.end_step
                count, used = count + 1, used + size
            first, end = _in_read(found, turned, high - low)
            for left, right in ((low, low + first), (low + end, high)):
                if _SHORTEST_PIECE <= right - left < high - low and waiting < _MOST_PENDING:
                    pending[waiting, 0], pending[waiting, 1], waiting = left, right, waiting + 1
    return pieces[:count].copy(), steps[:used]


@borrowing
def _without_graft(
    index: SeedIndex,
    read: Bases,
    key: int,
    found: Alignment,
    steps: Steps,
    chance: int,
    scratch: _Scratch,
) -> Alignment:
    """Cut off an end of the alignment that another strand explains far better."""
    kept, rest_score = weak_end(steps, found)
    if kept.end_step - kept.first_step == len(steps):
        return found
    first, end = _in_read(kept, key & 1, len(read))
    rest = read[:first] if end == _in_read(found, key & 1, len(read))[1] else read[end:]
    other = _best_fit(index, rest, chance, scratch)
    is_graft = (
        other.rivals == 1 and other.key != key and other.alignment.score > rest_score + chance
    )
    return kept if is_graft else found


@inline
def _in_read(found: Alignment, turned: int, length: int) -> tuple[int, int]:
    """Give an alignment's bounds in the read as it came."""
    if turned:
        return length - found.read_end, length - found.read_first
    return found.read_first, found.read_end


@borrowing
def _best_fit(index: SeedIndex, read: Bases, chance: int, scratch: _Scratch) -> _Fit:
    """Try a few rare k-mers, then all rare ones, then common ones too, until one strand is sure."""
    for at in range(len(read)):
        base = read[len(read) - 1 - at]
        scratch.turned[at] = base if base == UNKNOWN else 3 - base
    step, most = _SPARSE_STEP, RARE
    while True:
        fit = _search(index, read, step, most, 0, chance, scratch)
        if fit.whole and (fit.edits == 0 or not fit.repetitive) or most > RARE:
            return fit
        if step > 1:
            step = 1
        elif fit.repetitive:
            most = MOST_HITS
        else:
            return fit


@borrowing
def _search(
    index: SeedIndex,
    read: Bases,
    step: int,
    most: int,
    weakest: int,
    chance: int,
    scratch: _Scratch,
) -> _Fit:
    """Align to every strand with enough evidence. The best one's steps go to `scratch.kept`.

    The last resort sets the `weakest` evidence to k, and so tries any strand with one rare k-mer.
    """
    votes, rivals, k = scratch.votes, scratch.rivals, index.k
    used, common, strict = (0, 0), 0, most == RARE and not weakest
    for turned in range(2):
        letters = scratch.turned[: len(read)] if turned else read
        lookups = look_up(index, letters, step, strict, votes.lookups)
        covered, seeds = common_bases(votes.lookups[:lookups], k)
        if most > RARE and 2 * seeds > MOST_HITS:
            lookups = look_up(index, letters, 2 * seeds // MOST_HITS + 1, False, votes.lookups)
        used, common = vote(index, lookups, turned, most, votes, used), max(common, covered)
    strongest = 0
    for row in range(used[0]):
        votes.rows[votes.candidates[row, KEY]] = 0
        strongest = max(strongest, votes.candidates[row, EVIDENCE])
    usual = len(index.bases) // (len(index.starts) - 1) - index.head - index.tail
    by_chance = k + int(math.log2(used[1] + 1)) // 2
    needed = max(min(by_chance - 1, k + usual // 4), strongest // 2, strongest - 5 * k)
    needed = max(needed, k + 1) if step > 1 else weakest or needed
    at_primers = k + (k + 3) * ((index.head > 0) + (index.tail > 0))  # common where inserts start
    repetitive = 2 * common >= min(len(read), usual)

    key, best, top = -1, Alignment(0, 0, 0, 0, 0, 0, 0), _NOTHING
    fewest, best_whole, count, tried = 0, False, 0, 0
    for row in range(used[0]):
        if votes.candidates[row, EVIDENCE] < needed:
            continue
        tried += 1
        if tried > _MOST_RIVALS:
            break
        strand, turned = votes.candidates[row, KEY] >> 1, votes.candidates[row, KEY] & 1
        letters = scratch.turned[: len(read)] if turned else read
        bases = index.bases[index.starts[strand] : index.starts[strand + 1]]
        insert = index.inserts[strand, 0], index.inserts[strand, 1]
        weak = votes.candidates[row, EVIDENCE] < min(by_chance + k, usual // 2)
        at, place = last_hit(votes, row)
        if weak and _errors_near(letters, bases, at, place, scratch) > _NEARBY_ERRORS[int(strict)]:
            continue
        if weak and not _resembles(index, letters, bases, place - at, chance, scratch):
            continue
        matches = votes.matches[: exact_matches(letters, bases, k, votes, row)]
        found = align_read(letters, bases, matches, insert, scratch.lattice, scratch.trial)
        steps = scratch.trial[found.first_step : found.end_step]
        edits, real = _judge(index, steps, found, len(read), len(bases), common, chance)
        if not real and common <= at_primers and len(steps):  # it may yet be a very poor whole read
            diagonal = found.strand_first - found.read_first
            real = _resembles(index, letters, bases, diagonal, chance, scratch)
        if not real:
            continue
        whole = is_whole(found.strand_first, found.strand_end, insert)
        if whole:
            edits += max(found.strand_first - insert[0], 0) + max(insert[1] - found.strand_end, 0)
        rank = found.score + _WHOLE_BONUS * whole
        first, end = _in_read(found, turned, len(read))
        cost = edits - (end - first)  # a base of the read that is left out is one more edit
        rivals[count, 0], rivals[count, 1], rivals[count, 2] = strand, rank, cost
        rivals[count, 3], rivals[count, 4], count = first, end, count + 1
        best_cost = fewest - (best.read_end - best.read_first)
        if rank > top + _EQUAL or rank >= top - _EQUAL and cost < best_cost:
            key, best, top, fewest, best_whole = 2 * strand + turned, found, rank, edits, whole
            for at in range(len(steps)):
                scratch.kept[at] = steps[at]

    first, end = _in_read(best, key & 1, len(read))
    equals, has_own = 0, False
    for row in range(count):
        strand, shared = rivals[row, 0], min(end, rivals[row, 4]) - max(first, rivals[row, 3])
        equal = rivals[row, 1] >= top - _EQUAL and rivals[row, 2] <= fewest - (end - first)
        if equal and 2 * shared > end - first and not (has_own and strand == key >> 1):
            has_own |= strand == key >> 1
            rivals[equals, 0], equals = strand, equals + 1
    if tried > _MOST_RIVALS:  # one that was not tried may fit as well
        return _Fit(key, best, fewest, False, 2, repetitive)
    return _Fit(key, best, fewest, best_whole, equals, repetitive)


@borrowing
def _errors_near(read: Bases, strand: Bases, at: int, place: int, scratch: _Scratch) -> float:
    """Give the edits a base in the 64 around a hit, which Myers's method takes in one word."""
    low, high = max(place - at, 0), min(len(strand), place - at + len(read))
    first = max(min(place - 28, high - 64), low)
    end = min(first + 64, high)
    text = read[max(first + at - place - 4, 0) : end + at - place + 4]
    return infix_distance(strand[first:end], text, scratch.masks, scratch.carries) / (end - first)


@borrowing
def _resembles(
    index: SeedIndex, read: Bases, strand: Bases, diagonal: int, chance: int, scratch: _Scratch
) -> bool:
    """Tell whether the two are closer than strangers come, all along their overlap."""
    first = max(index.head, diagonal)
    end = min(len(strand) - index.tail, diagonal + len(read))
    if end - first < _SHORTEST_PIECE:
        return False
    drift = (end - first) // 6
    text = read[max(first - diagonal - drift, 0) : end - diagonal + drift]
    edits = infix_distance(strand[first:end], text, scratch.masks, scratch.carries)
    # Strangers differ in half their bases, give or take the root of their length.
    size = end - first
    return edits <= size / 2 - math.sqrt(size * chance / 20) - max(60 - size, 0) / 8


@borrowing
def _judge(
    index: SeedIndex,
    steps: Steps,
    found: Alignment,
    read_length: int,
    length: int,
    common: int,
    chance: int,
) -> tuple[int, bool]:
    """Count an alignment's edits, and tell whether it is more than chance and shared primers."""
    place, own, edits, repeats, previous, longest = found.strand_first, 0, 0, 0, MATCH, 0
    for step in steps:
        repeats = repeats + 1 if step == previous else 0
        if index.head <= place < length - index.tail:
            own += step_score(step, repeats)
        edits += (step == SUBSTITUTION) | (step == INSERTION) | (step == DELETION)
        longest = max(longest, (repeats + 1) * (step == DELETION))
        place, previous = place + in_strand(step), step
    core = length - index.head - index.tail
    if own < min(chance, 5 * core // 4):
        return edits, False
    most_of_strand = 5 * own >= 4 * core and 5 * found.score >= 4 * length
    span = found.read_end - found.read_first
    most_of_read = 5 * span >= 4 * read_length and found.score >= span and longest < LONG_DELETION
    return edits, own >= chance + MATCH_SCORE * common or most_of_strand or most_of_read
