"""Improved bitwise majority alignment with look-ahead (Srinivasavaradhan et al., appendix A).

Decoding its estimate as a single read is the paper's BMALA-MAP.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads, reverse_complement
from dnacode.decoders.consensus import ConsensusDecoder

_LOOK_AHEAD = 4
# An error is explained when this many letters after it fit the look-ahead.
_ENOUGH = 2
# A read that was set aside comes back where it fits the last few letters and the next few.
_BEHIND, _AHEAD, _SEARCH = 3, 3, 5


class _Pointers(NamedTuple):
    bases: Bases
    firsts: Indices  # (read)
    ends: Indices
    at: Indices
    active: NDArray[np.bool_]


class BmalaDecoder(ConsensusDecoder):
    """Estimates the first half of the strand from the front, and the second from the back."""

    def consensus(self, clusters: Clusters) -> Reads:
        count, length = len(clusters), self.code.length
        turned = clusters.take(np.arange(count), flip=np.ones(count, bool))
        front = np.empty((count, length // 2), np.uint8)
        back = np.empty((count, length - length // 2), np.uint8)
        for side, out in ((clusters.first(None), front), (turned, back)):
            _estimate(side.reads.bases, side.reads.starts, side.starts, length, out)
        estimates = np.concatenate([front, reverse_complement(back)], axis=1)
        return Reads(estimates.ravel(), np.arange(count + 1) * length)


@kernel
def _estimate(bases: Bases, starts: Indices, clusters: Indices, length: int, out: Bases) -> None:
    """Reconstruct each cluster's strand by bitwise majority alignment with look-ahead."""
    look, votes = np.empty(_LOOK_AHEAD + 1, np.uint8), np.empty(UNKNOWN + 1, np.int64)
    at, active = starts.copy(), np.empty(len(starts), np.bool_)
    for cluster in range(len(out)):
        first, end = clusters[cluster], clusters[cluster + 1]
        reads = _Pointers(
            bases, starts[first:end], starts[first + 1 : end + 1], at[first:end], active[first:end]
        )
        for read in range(end - first):
            reads.active[read] = True
        for place in range(out.shape[1]):
            look[0] = out[cluster, place] = _elect(reads, length - place, look, votes)
            _look_ahead(reads, look, votes)
            for read in range(end - first):
                if not reads.active[read]:
                    _bring_back(reads, read, out[cluster, :place], look)
                elif _letter(reads, read, 0) != look[0]:
                    step, fit = _explain(reads, read, look)
                    reads.active[read] = fit >= _ENOUGH
                    reads.at[read] += step - 1 if fit >= _ENOUGH else 0
                reads.at[read] += 1


@borrowing
def _letter(reads: _Pointers, read: int, ahead: int) -> int:
    at = reads.at[read] + ahead
    return reads.bases[at] if reads.firsts[read] <= at < reads.ends[read] else UNKNOWN


@borrowing
def _elect(reads: _Pointers, left: int, look: Bases, votes: Indices) -> int:
    """Choose the next letter by plurality.

    Among equals, the letter that best explains the reads against it wins, and then the one whose
    voters have nearest to `left` letters left.
    """
    winner, best = UNKNOWN, 0.0
    for letter in range(UNKNOWN):
        score = 0.0
        for read in range(len(reads.at)):
            if reads.active[read] and _letter(reads, read, 0) == letter:
                score += 1 + 0.001 / (1 + abs(reads.ends[read] - reads.at[read] - left))
        if score > 0 and score + 0.9 > best:
            look[0] = letter
            _look_ahead(reads, look, votes)
            for read in range(len(reads.at)):
                if reads.active[read] and _letter(reads, read, 0) != letter:
                    score += 0.5 * _explain(reads, read, look)[1] / (_LOOK_AHEAD * len(reads.at))
            if score > best:
                winner, best = letter, score
    return winner


@borrowing
def _look_ahead(reads: _Pointers, look: Bases, votes: Indices) -> None:
    """Fill `look[1:]` by a vote of the reads that show `look[0]`."""
    for ahead in range(1, len(look)):
        for letter in range(len(votes)):
            votes[letter] = 0
        for read in range(len(reads.at)):
            if reads.active[read] and _letter(reads, read, 0) == look[0]:
                # Between equal counts, trust a read that agrees with the letter before.
                agrees = _letter(reads, read, ahead - 1) == look[ahead - 1]
                votes[_letter(reads, read, ahead)] += 2 + agrees
        votes[UNKNOWN], look[ahead] = 0, UNKNOWN
        for letter in range(UNKNOWN):
            if votes[letter] > votes[look[ahead]]:
                look[ahead] = letter


@borrowing
def _explain(reads: _Pointers, read: int, look: Bases) -> tuple[int, int]:
    """Infer how many letters the read spent on this base, and how long that fits the look-ahead.

    No letter is a deletion, one a substitution, and two an insertion.
    """
    best_step, best_fit = 1, 0
    for step in (1, 0, 2):
        fit = 0
        if step < 2 or _letter(reads, read, 1) == look[0]:
            while fit < _LOOK_AHEAD and _letter(reads, read, step + fit) == look[1 + fit]:
                fit += 1
            fit += step == 2
        if fit > best_fit:
            best_step, best_fit = step, fit
    return best_step, best_fit


@borrowing
def _bring_back(reads: _Pointers, read: int, past: Bases, look: Bases) -> None:
    for trial in range(2 * _SEARCH + 1):
        shift = (trial + 1) // 2 * (1 if trial % 2 else -1)
        fits = len(past) >= _BEHIND
        for ahead in range(-_BEHIND, _AHEAD):
            if fits:
                fits = _letter(reads, read, shift + ahead) == (past if ahead < 0 else look)[ahead]
        if fits:
            reads.at[read] += shift
            reads.active[read] = True
            return
