"""Reads in scratch files, at one byte a base, of which any run of reads can be loaded alone.

A byte holds the base in its lowest two bits and the quality score in the rest.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import records
from dnacode.core.marks import Marks
from dnacode.core.sequences import NO_QUALITY, UNKNOWN, Indices, Reads

SHARD_READS = 8192

_HIGHEST_SCORE, _NO_SCORE, _NO_BASE = 61, 62, 63


class _Packed(NamedTuple):
    calls: NDArray[np.uint8]
    starts: Indices
    marks: Marks | None
    unknown_score: int | None  # of every unknown base; None if the reads have no scores


def save_reads(path: Path, reads: Reads) -> None:
    """Write the reads to a file. Scores above 61 become 61."""
    calls, unknown_score = reads.bases, None
    if reads.qualities is not None:
        unknown = np.flatnonzero(reads.bases == UNKNOWN)
        unknown_score = int(reads.qualities[unknown].min(initial=NO_QUALITY))
        scores = np.minimum(reads.qualities, _HIGHEST_SCORE) + (reads.qualities == NO_QUALITY)
        calls = scores * np.uint8(4) + reads.bases
        calls[unknown] = 4 * _NO_BASE
    records.save(path, _Packed(calls, reads.starts, reads.marks, unknown_score))


def load_reads(
    path: Path, first: int = 0, stop: int | None = None, qualities: bool = True
) -> Reads:
    """Load reads `first` to `stop - 1` of a file that `save_reads` wrote."""
    packed: _Packed = records.load(path)
    stop = len(packed.starts) - 1 if stop is None else stop
    starts = packed.starts[first : stop + 1]
    calls, starts = packed.calls[starts[0] : starts[-1]], starts - starts[0]
    marks = None if packed.marks is None else packed.marks[first:stop].copy()
    if packed.unknown_score is None:
        return Reads(calls.copy(), starts, None, marks)
    bases, scores = calls & np.uint8(3), None
    unknown = np.flatnonzero(calls == 4 * _NO_BASE)
    bases[unknown] = UNKNOWN
    if qualities:
        scores = calls >> np.uint8(2)
        scores[scores == _NO_SCORE], scores[unknown] = NO_QUALITY, packed.unknown_score
    return Reads(bases, starts, scores, marks)


def shard_size(path: Path) -> tuple[int, int]:
    """Count the reads and the bases in a file, without loading it."""
    packed: _Packed = records.load(path)
    return len(packed.starts) - 1, len(packed.calls)
