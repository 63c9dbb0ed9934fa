"""What the steps that make a draft share: their scratch space, and the piles laid so far."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.jit import borrowing
from dnacode.reads.clustering.overlap import (
    Aligner,
    WordIndex,
)
from dnacode.sequences import Bases, Indices

RAGGED = 3  # bases at an end that noise alone may leave unaligned
LEAST_CONFLICT = 6  # bases that must differ for two pieces to disagree


class Desk(NamedTuple):
    longest: int
    aligner: Aligner
    words: WordIndex
    draft: Bases
    spare: Bases
    votes: NDArray[np.int32]  # (base + 1, column)
    moved: NDArray[np.int32]  # (base + 1): where a base of the last draft now stands
    partners: NDArray[np.int32]
    rivals: Indices


class Laid(NamedTuple):
    pile: Indices  # (piece); -1 while it has none
    places: NDArray[np.int32]
    drafts: Bases
    draft_starts: Indices


@borrowing
def copy_bases(source: Bases, target: Bases) -> None:
    for at in range(len(source)):
        target[at] = source[at]
