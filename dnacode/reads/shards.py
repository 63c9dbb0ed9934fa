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


class PackedReads(NamedTuple):
    calls: NDArray[np.uint8]
    starts: Indices
    marks: Marks | None
    unknown_score: int | None  # of every unknown base; None if the reads have no scores

    @classmethod
    def of(cls, reads: Reads) -> "PackedReads":
        """Pack the reads. Scores above 61 become 61."""
        calls, unknown_score = reads.bases, None
        if reads.qualities is not None:
            unknown = np.flatnonzero(reads.bases == UNKNOWN)
            unknown_score = int(reads.qualities[unknown].min(initial=NO_QUALITY))
            scores = np.minimum(reads.qualities, _HIGHEST_SCORE) + (reads.qualities == NO_QUALITY)
            calls = scores * np.uint8(4) + reads.bases
            calls[unknown] = 4 * _NO_BASE
        return cls(calls, reads.starts, reads.marks, unknown_score)

    def take(self, rows: range, qualities: bool = True) -> Reads:
        """Unpack a run of the reads."""
        starts = self.starts[rows.start : rows.stop + 1]
        calls, starts = self.calls[starts[0] : starts[-1]], starts - starts[0]
        marks = None if self.marks is None else self.marks[rows.start : rows.stop].copy()
        if self.unknown_score is None:
            return Reads(calls.copy(), starts, None, marks)
        bases, scores = calls & np.uint8(3), None
        unknown = np.flatnonzero(calls == 4 * _NO_BASE)
        bases[unknown] = UNKNOWN
        if qualities:
            scores = calls >> np.uint8(2)
            scores[scores == _NO_SCORE], scores[unknown] = NO_QUALITY, self.unknown_score
        return Reads(bases, starts, scores, marks)


class Shard(NamedTuple):
    """A file of reads."""

    path: Path
    number: int
    num_reads: int
    num_bases: int

    def load(self, qualities: bool = True) -> Reads:
        packed: PackedReads = records.load(self.path)
        return packed.take(range(self.num_reads), qualities)


def save_shard(reads: Reads, folder: Path, number: int, suffix: str = "reads") -> Shard:
    shard = Shard(folder / f"{number}.{suffix}", number, len(reads), len(reads.bases))
    records.save(shard.path, PackedReads.of(reads))
    return shard
