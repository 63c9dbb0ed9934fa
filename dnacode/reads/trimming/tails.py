"""Bases that library preparation adds to every fragment, and that differ from read to read."""

import numpy as np

from dnacode.core import marks
from dnacode.core.sequences import Reads
from dnacode.reads.clustering.assemble import cluster_reads
from dnacode.reads.clustering.comparing.pairs import compare

_GOES_ON = 10  # bases by which another piece must reach further, to show an end to be false
_ENOUGH = 30
_LEAST = 3
_NEARLY_ALL = 0.75  # of the ends must have a tail this long


def measure_tails(pieces: Reads) -> tuple[int, int]:
    """Measure how many bases at a read's start and end disagree with pieces that go on."""
    clusters = cluster_reads(pieces)
    reads, own = clusters.reads, np.flatnonzero(np.diff(clusters.owners) == 0)
    own, other = np.concatenate([own, own + 1]), np.concatenate([own + 1, own])
    begin, end, other_begin, other_end, _ = compare(reads, own, other, 0.2).T
    flags = reads.marks_or_blank()[own]
    loose = np.array([begin, reads.lengths[own] - end])
    beyond = np.array([other_begin, reads.lengths[other] - other_end])
    shown = (beyond >= loose + _GOES_ON) & (end - begin > 25)
    shown &= np.array([marks.first_end(flags), marks.last_end(flags)]) == marks.OPEN
    closes = (flags & marks.TURNED > 0) ^ np.array([[False], [True]])
    tails = [loose[shown & (closes == side)] for side in (False, True)]
    start, stop = (int(np.quantile(t, 1 - _NEARLY_ALL)) if len(t) >= _ENOUGH else 0 for t in tails)
    return start * (start >= _LEAST), stop * (stop >= _LEAST)
