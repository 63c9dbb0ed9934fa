"""Bad sequencing cycles: those whose calls say nothing of the molecule.

A bubble or a failed image gives one letter in most reads, often at a good score. Scrambled inserts
show each letter equally often at every cycle, so such a letter stands out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import UNKNOWN, Indices, Reads, spans

VOID = 4  # in place of a letter: any call at a score that makes it no better than a guess

_VOID_SCORE = 2
_MOST_CYCLES = 1000
_LEAST_SHARE, _DEVIATIONS = 0.4, 5.0


class BadCall(NamedTuple):
    cycle: int  # from the read's start; if negative from its end, where a second mate lies
    letter: int


def find_bad_calls(
    reads: Reads, read: Indices, begin: Indices, end: Indices, copies: int
) -> tuple[BadCall, ...]:
    """Find the calls that are far too common in the scrambled stretches `begin` to `end`.

    Up to `copies` of the reads may be of one strand.
    """
    owners, cycles = np.repeat(read, end - begin), spans(begin, end - begin)
    places = reads.starts[owners] + cycles
    letters = reads.bases[places].astype(np.int64)
    void = reads.qualities_or_blank()[places] <= _VOID_SCORE
    letters[void & (void.sum() < len(void) / 2)] = VOID  # else the scores are placeholders
    called, found = reads.bases[places] != UNKNOWN, []
    for from_end, depths in enumerate((cycles, reads.lengths[owners] - 1 - cycles)):
        kinds = (depths * (VOID + 1) + letters)[called & (depths < _MOST_CYCLES)]
        counts = np.bincount(kinds, minlength=_MOST_CYCLES * (VOID + 1)).reshape(-1, VOID + 1)
        totals = counts.sum(axis=1, keepdims=True).clip(1)
        bar = np.maximum(1 / 4 + _DEVIATIONS * np.sqrt(3 / 16 * copies / totals), _LEAST_SHARE)
        for depth, letter in np.argwhere(counts > bar * totals).tolist():
            found.append(BadCall(-1 - depth if from_end else depth, letter))
    return tuple(found)


def erase_calls(reads: Reads, calls: tuple[BadCall, ...]) -> Reads:
    """Make each of these calls an unknown base."""
    if not calls:
        return reads
    bases, lengths, scores = reads.bases.copy(), reads.lengths, reads.qualities_or_blank()
    for cycle, letter in calls:
        places = reads.starts[1:] + cycle if cycle < 0 else reads.starts[:-1] + cycle
        places = places[lengths > max(cycle, -1 - cycle)]
        bad = scores[places] <= _VOID_SCORE if letter == VOID else bases[places] == letter
        bases[places[bad]] = UNKNOWN
    return Reads(bases, reads.starts, reads.qualities, reads.marks)


def score_limits(reads: Reads, cycles: int) -> NDArray[np.uint8]:
    """Give the highest score that each (cycle, letter) can deserve, if inserts are scrambled.

    A letter can be right in a quarter of the reads, so any share beyond that is error.
    """
    places = reads.starts[:-1, None] + np.arange(cycles)
    letters = np.where(
        places < reads.starts[1:, None], reads.bases.take(places, mode="clip"), UNKNOWN
    )
    counts = np.array([(letters == letter).sum(axis=0) for letter in range(4)]).T
    totals = counts.sum(axis=1, keepdims=True)
    surplus = (counts - totals / 4 - _DEVIATIONS * np.sqrt(3 / 16 * totals)) / counts.clip(1)
    return np.where(surplus > 0, -10 * np.log10(surplus.clip(1e-4)), 255).astype(np.uint8)
