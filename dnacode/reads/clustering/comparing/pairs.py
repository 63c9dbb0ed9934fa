"""Where two pieces agree, and how much copies of one strand differ."""

import numpy as np

from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads
from dnacode.reads.clustering.aligned import FROM, TO
from dnacode.reads.clustering.comparing.overlap import (
    Aligner,
    WordIndex,
    index_words,
    shared_word,
    stretch_around,
    tolerance_for,
)

USUAL_EDITS = 0.12  # a base, between two nanopore reads of one strand


def edits_between_copies(components: Clusters) -> float:
    """Estimate the median edits a base between two pieces of a component.

    It is a guess if hardly any component has two.
    """
    deep = np.flatnonzero(components.sizes > 1)
    deep = deep[:: len(deep) // 200 + 1]
    if len(deep) < 3:
        return USUAL_EDITS
    firsts = components.starts[deep]
    found = compare(
        components.reads, firsts + components.sizes[deep] // 2, firsts, tolerance_for(0.2)
    )
    whole = np.minimum(*(components.reads.lengths[at] for at in (firsts, firsts + 1)))
    aligned = np.maximum(found[:, TO] - found[:, FROM], 1)
    # Where the alignment gives up early, the reads differ by more than it tolerates.
    return float(np.median(np.where(aligned > 0.4 * whole, found[:, 4] / aligned, 0.35)))


def compare(reads: Reads, firsts: Indices, seconds: Indices, tolerance: float) -> Indices:
    """Align each pair of reads where they agree.

    A row holds from and to in the first, the same in the second, and the edits.
    """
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
        stretch = agreement(aligner, index, second, first)
        for column in range(5):
            found[pair, column] = stretch[column]
        index_words(index, second, True)


@borrowing
def agreement(
    aligner: Aligner, index: WordIndex, consensus: Bases, read: Bases
) -> tuple[int, int, int, int, int]:
    """Align a read to the consensus whose words are in `index`, as a row of `compare`."""
    found = 0, 0, 0, 0, 0
    for attempt in range(2):
        at, place = shared_word(index, len(consensus), read, attempt == 0)
        if at >= 0:
            found = stretch_around(aligner, read, at, consensus, place)
        if at < 0 or 2 * (found[1] - found[0]) > min(len(read), len(consensus)):
            break
    return found
