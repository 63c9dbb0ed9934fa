"""Merging the two reads of an Illumina pair where they overlap."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import NO_QUALITY, UNKNOWN, Bases, Indices, Reads, starts_of
from dnacode.reads.cycles import score_limits
from dnacode.reads.trimming.normalisation import without_surplus

# An overlap's score is about its log-likelihood ratio against chance, in bits.
_MATCH, _MISMATCH, _DOUBTFUL_MISMATCH = 2, -6, -2
_DOUBTFUL_QUALITY = 15
_LEAST_SCORE = 20
_DEEPEST_DIP = 30  # so that shared primers cannot join the reads of two different strands

SHORTEST_FRAGMENT = 15
LONGEST_MATE = 1000
_SHORTEST_TAIL = 10
_SPACER = 8
_SAMPLE_PAIRS = 1000
_WORD = 5  # mates that overlap share a word of so many bases
_G = 2


def merge_pairs(first: Reads, second: Reads, join: bool = False) -> tuple[Reads, int]:
    """Merge the mates, and return the reads in order and how many pairs were merged.

    Mates that overlap become the fragment that they were read from, so whatever was read past
    its end (adapter, poly-G) is gone. Other mates stay two reads, without their poly-G tails; or
    with `join` they become one, around a spacer of unknown bases.
    """
    first_scores, second_scores = first.qualities_or_blank(), second.qualities_or_blank()
    turned = second.take(np.arange(len(second)), np.ones(len(second), bool))
    bases = np.empty(len(first.bases) + len(second.bases), np.uint8)
    scores = np.empty_like(bases)
    lengths = np.zeros((len(first), 2), np.int64)
    limits = np.array([_limits(first), _limits(second)[:, ::-1]])
    _merge(
        (first.bases, first_scores, first.starts),
        (second.bases, second_scores, second.starts),
        (turned.bases, turned.qualities_or_blank(), turned.starts),
        limits,
        bases,
        scores,
        lengths,
    )
    starts = starts_of(lengths[lengths >= 0])
    scored = first.qualities is not None or second.qualities is not None
    reads = Reads(bases[: starts[-1]], starts, scores[: starts[-1]] if scored else None)
    merged = 2 * len(first) - len(reads)
    return _joined(reads, lengths[:, 1] >= 0) if join else reads, merged


def _limits(mates: Reads) -> NDArray[np.uint8]:
    """Give the highest score that each (cycle, letter) of these mates can deserve."""
    limits = np.full((LONGEST_MATE, 4), NO_QUALITY, np.uint8)
    sample = without_surplus(mates.take(np.arange(min(len(mates), _SAMPLE_PAIRS))))
    cycles = min(int(sample.lengths.max(initial=0)), LONGEST_MATE)
    limits[:cycles] = score_limits(sample, cycles)
    return limits


def _joined(reads: Reads, apart: NDArray[np.bool_]) -> Reads:
    """Join the mates of each unmerged pair around a spacer of unknown bases.

    `reads` holds two for each pair that is `apart`, and one for the others.
    """
    firsts, blank = starts_of(1 + apart)[:-1], np.full(_SPACER, UNKNOWN, np.uint8)
    scores = None if reads.qualities is None else np.full_like(blank, reads.qualities[:1].sum())
    parts = Reads.concatenate([reads, Reads(blank, np.array([0, 0, _SPACER]), scores)])
    rows = np.column_stack([firsts, len(reads) + apart, np.where(apart, firsts + 1, len(reads))])
    parts = parts.take(rows.ravel(), np.arange(rows.size) % 3 == 2)
    return Reads(parts.bases, parts.starts[::3].copy(), parts.qualities)


Scores = NDArray[np.uint8]
Places = NDArray[np.int16]
Mates = tuple[Bases, Scores, Indices]
Mate = tuple[Bases, Scores]


@kernel
def _merge(
    firsts: Mates,
    seconds: Mates,
    turned: Mates,
    limits: Scores,
    bases: Bases,
    scores: Scores,
    lengths: Indices,
) -> None:
    """Fill `bases`, `scores` and each pair's two `lengths`, the second -1 if it was merged."""
    used, latest = 0, np.full(4**_WORD, -1, np.int16)
    earlier, votes = np.empty(LONGEST_MATE, np.int16), np.empty(2 * LONGEST_MATE + 1, np.int16)
    for pair in range(len(lengths)):
        left, right = _mate(firsts, pair), _mate(turned, pair)
        fragment = _fragment_length(left, right, latest, earlier, votes)
        if fragment:
            merged = slice(used, used + fragment)
            _combine(left, right, limits, bases[merged], scores[merged])
            lengths[pair, 0], lengths[pair, 1] = fragment, -1
            used += fragment
            continue
        for side in range(2):
            read, qualities = _mate(seconds, pair) if side else left
            lengths[pair, side] = _length_before_tail(read)
            for at in range(lengths[pair, side]):
                bases[used], scores[used] = read[at], qualities[at]
                used += 1


@inline
def _mate(mates: Mates, pair: int) -> Mate:
    bases, scores, starts = mates
    return bases[starts[pair] : starts[pair + 1]], scores[starts[pair] : starts[pair + 1]]


@inline
def _vote(ours: Bases, theirs: Bases, latest: Places, earlier: Places, votes: Places) -> None:
    """Count, for each length of fragment, the words that the mates would then share."""
    word, mask = np.uint64(0), np.uint64(4**_WORD - 1)
    for fragment in range(len(ours) + len(theirs) + 1):
        votes[fragment] = 0
    for at in range(len(ours)):
        word = (word << np.uint64(2) | np.uint64(ours[at] & 3)) & mask
        earlier[at], latest[word] = latest[word], at
    for at in range(len(theirs)):
        word = (word << np.uint64(2) | np.uint64(theirs[at] & 3)) & mask
        place = latest[word]
        for _ in range(4):  # a repeat would take quadratic time
            if place >= 0:
                votes[np.uint64(place - at + len(theirs))] += 1
                place = earlier[np.uint64(place)]
    word = np.uint64(0)
    for at in range(len(ours)):
        word = (word << np.uint64(2) | np.uint64(ours[at] & 3)) & mask
        latest[word] = -1


@inline
def _fragment_length(
    left: Mate, right: Mate, latest: Places, earlier: Places, votes: Places
) -> int:
    """Give the best length for a fragment that starts with `left` and ends with `right`, or 0."""
    (ours, our_scores), (theirs, their_scores) = left, right
    if max(len(ours), len(theirs)) > LONGEST_MATE:
        return 0
    best, best_score = 0, _LEAST_SCORE - 1
    _vote(ours, theirs, latest, earlier, votes)
    for fragment in range(SHORTEST_FRAGMENT, len(ours) + len(theirs)):
        shift = fragment - len(theirs)
        first, end = max(shift, 0), min(fragment, len(ours))
        if votes[fragment] < 2 or _MATCH * (end - first) <= best_score:
            continue
        score = peak = 0
        for at in range(first, end):
            here, there = np.uint64(at), np.uint64(at - shift)
            if max(ours[here], theirs[there]) == UNKNOWN:
                continue
            doubtful = min(our_scores[here], their_scores[there]) < _DOUBTFUL_QUALITY
            penalty = _DOUBTFUL_MISMATCH if doubtful else _MISMATCH
            score += _MATCH if ours[here] == theirs[there] else penalty
            peak = max(peak, score)
            if score < peak - _DEEPEST_DIP:
                score = 0
                break
        if score > best_score:
            best, best_score = fragment, score
    return best


@inline
def _combine(left: Mate, right: Mate, limits: Scores, bases: Bases, scores: Scores) -> None:
    """Overlay two mates; where they disagree, the base with the higher score wins."""
    (ours, our_scores), (theirs, their_scores) = left, right
    for at in range(len(bases)):
        there = at - (len(bases) - len(theirs))
        if there < 0 or (at < len(ours) and theirs[there] == UNKNOWN):
            bases[at], scores[at] = ours[at], our_scores[at]
        elif at >= len(ours) or ours[at] == UNKNOWN:
            bases[at], scores[at] = theirs[there], their_scores[there]
        else:
            bases[at], scores[at] = ours[at], max(our_scores[at], their_scores[there])
            if ours[at] != theirs[there]:
                our_score = min(our_scores[at], limits[0, at, ours[at]])
                cycle = len(theirs) - 1 - there
                their_score = min(their_scores[there], limits[1, cycle, theirs[there]])
                bases[at] = ours[at] if our_score >= their_score else theirs[there]
                if scores[at] != NO_QUALITY:
                    scores[at] = max(int(abs(np.int64(our_score) - np.int64(their_score))), 3)


@inline
def _length_before_tail(read: Bases) -> int:
    """Measure a read without its poly-G tail.

    Two-colour machines read G where there is no signal. A few other bases may be mixed in.
    """
    length, score, best_score = len(read), 0, _SHORTEST_TAIL - 1
    for at in range(len(read) - 1, -1, -1):
        score += 1 if read[at] == _G else -4
        if score > best_score:
            length, best_score = at, score
        elif score < best_score - 2 * _SHORTEST_TAIL:
            break
    return length
