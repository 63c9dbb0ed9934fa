"""What the steps that make a consensus share: the pieces at hand, and scratch space."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing
from dnacode.core.sequences import Bases, Indices
from dnacode.reads.clustering.comparing.overlap import Aligner, WordIndex

RAGGED = 3  # bases at an end that noise alone may leave unaligned
LEAST_CONFLICT = 6  # bases that must differ for two pieces to disagree


class Pileup(NamedTuple):
    """Pieces, of which those without an owner may join the consensus of `cluster`."""

    cluster: int
    bases: Bases
    starts: Indices
    owners: Indices  # (piece): its cluster, or -1
    places: NDArray[np.int32]  # as in `AlignedClusters`


class Buffers(NamedTuple):
    longest: int
    aligner: Aligner
    words: WordIndex
    consensus: Bases
    spare: Bases
    votes: NDArray[np.int32]  # (base + 1, column)
    moved: NDArray[np.int32]  # (base + 1): where a base of the last consensus now stands
    partners: NDArray[np.int32]
    rivals: NDArray[np.int32]


@borrowing
def copy_bases(source: Bases, target: Bases) -> None:
    for at in range(len(source)):
        target[at] = source[at]
