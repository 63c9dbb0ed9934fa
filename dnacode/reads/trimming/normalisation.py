"""Digital normalisation (Brown et al. 2012): a sample in which no sequence has many reads.

Primer dimers, empty clusters and a contaminating amplicon can each outnumber the pool's reads.
After this, each counts for no more than one strand does.
"""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Indices, Reads

MOST_COPIES = 20

_WORD = 11
_NEW_WORDS = 30  # in a row: a few errors in a known sequence make fewer


def without_surplus(reads: Reads) -> Reads:
    """Keep the reads that hold a stretch which fewer than `MOST_COPIES` earlier ones have."""
    kept = np.empty(len(reads), bool)
    _find_new(reads.bases, reads.starts, np.zeros(4**_WORD, np.uint8), kept)
    return reads.take(np.flatnonzero(kept))


@kernel
def _find_new(
    bases: Bases, starts: Indices, counts: NDArray[np.uint8], kept: NDArray[np.bool_]
) -> None:
    for read in range(len(kept)):
        word = run = longest = 0
        for at in range(starts[read], starts[read + 1]):
            word = (word << 2 | bases[at] & 3) & (4**_WORD - 1)
            if at - starts[read] >= _WORD - 1:
                new = counts[word] < MOST_COPIES
                counts[word] += new
                run = (run + 1) * new
                longest = max(longest, run)
        words = starts[read + 1] - starts[read] - _WORD + 1
        kept[read] = longest >= min(_NEW_WORDS, words / 2)
