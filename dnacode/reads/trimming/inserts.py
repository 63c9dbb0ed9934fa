"""Stretches of reads that hold insert, with what is known of their ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import marks
from dnacode.core.sequences import Indices, Reads


class Inserts(NamedTuple):
    """Stretches of reads, ordered by read."""

    read: Indices
    begin: Indices
    end: Indices
    flip: NDArray[np.bool_]
    first: Indices  # the kind of end at `begin`, from `marks`
    last: Indices
    primed: NDArray[np.bool_]  # a primer showed which way it runs

    @classmethod
    def whole(cls, reads: Reads) -> "Inserts":
        return cls.between(reads, np.arange(len(reads)), 0 * reads.lengths, reads.lengths)

    @classmethod
    def between(cls, reads: Reads, read: Indices, begin: Indices, end: Indices) -> "Inserts":
        """Make inserts between edges that were seen, unless the read stops there."""
        first = np.where(begin > 0, marks.ANCHORED, marks.OPEN)
        last = np.where(end < reads.lengths[read], marks.ANCHORED, marks.OPEN)
        flip, primed = np.zeros((2, len(read)), bool)
        return cls(read, begin, end, flip, first, last, primed)

    @property
    def sizes(self) -> Indices:
        return self.end - self.begin

    @property
    def anchored(self) -> NDArray[np.bool_]:
        return (self.first == marks.ANCHORED) & (self.last == marks.ANCHORED)

    def where(self, keep: NDArray[np.bool_] | Indices | slice) -> "Inserts":
        return Inserts._make(column[keep] for column in self)

    def joined(self, other: "Inserts") -> "Inserts":
        both = Inserts._make(np.concatenate(pair) for pair in zip(self, other, strict=True))
        return both.where(np.argsort(both.read, kind="stable"))

    def cut(self, reads: Reads) -> Reads:
        pieces = reads.cut(reads.starts[self.read] + self.begin, self.sizes, self.flip)
        flags = marks.marks_of(self.first, self.last)
        flags = np.where(self.flip, marks.turned(flags), flags)
        return pieces.marked(flags | marks.marks_of(0, 0, self.primed))
