"""Reads and clusters of reads as flat arrays, the form that kernels take.

A, C, G and T are 0 to 3, so a base's complement is 3 minus the base. 4 is an unknown base.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.core.jit import kernel
from dnacode.core.marks import ANCHORED, OPEN, Marks, last_end, marks_of, turned

Bases = NDArray[np.uint8]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

UNKNOWN = 4
NO_QUALITY = 255

_LETTERS = np.frombuffer(b"ACGTN", np.uint8)
_KNOWN = dict(zip(b"ACGTUacgtu", (0, 1, 2, 3, 3) * 2, strict=True))
_CODES = bytes(_KNOWN.get(letter, UNKNOWN) for letter in range(256))
_COMPLEMENT = np.array([3, 2, 1, 0, UNKNOWN], np.uint8)


def to_bases(text: str | bytes) -> Bases:
    """Convert letters of either case to numbers; U is T, and any other letter is unknown."""
    raw = text.encode("ascii", "replace") if isinstance(text, str) else text
    return np.frombuffer(bytearray(raw.translate(_CODES)), np.uint8)


def to_text(bases: Bases) -> str:
    return _LETTERS[bases].tobytes().decode()


def reverse_complement(bases: Bases) -> Bases:
    """Reverse and complement the bases along the last axis."""
    return _COMPLEMENT[bases[..., ::-1]]


def starts_of(sizes: ArrayLike) -> Indices:
    """List where each of these pieces starts when they are laid end to end, then the total."""
    sizes = np.ravel(sizes)
    starts = np.zeros(len(sizes) + 1, np.int64)
    starts[1:] = sizes
    return np.cumsum(starts, out=starts)


def spans(firsts: Indices, sizes: Indices) -> Indices:
    """Lay the ranges `first` to `first + size` end to end."""
    starts = starts_of(sizes)
    return np.repeat(firsts - starts[:-1], sizes) + np.arange(starts[-1])


@dataclass(frozen=True, eq=False)
class Reads:
    """Read `i` is `bases[starts[i]:starts[i + 1]]`. Names are left behind on purpose.

    `qualities` are Phred scores beside `bases`, `NO_QUALITY` where a read came without them.
    `marks` say of each read whether its ends are the strand's; without them, all are.

    >>> reads = Reads.from_texts(["ACGT", "GGN"])
    >>> reads[1].tolist(), reads.lengths.tolist(), reads.take([1], flip=[True]).texts()
    ([2, 2, 4], [4, 3], ['NCC'])
    """

    bases: Bases
    starts: Indices
    qualities: NDArray[np.uint8] | None = None
    marks: Marks | None = None

    @classmethod
    def from_arrays(cls, reads: Iterable[Bases]) -> Self:
        """Make reads from one array of bases for each read."""
        pieces = list(reads)
        bases = np.concatenate([np.zeros(0, np.uint8), *pieces]).astype(np.uint8, copy=False)
        return cls(bases, starts_of([len(piece) for piece in pieces]))

    @classmethod
    def from_rows(cls, rows: Bases) -> Self:
        return cls(rows.ravel(), np.arange(len(rows) + 1) * rows.shape[1])

    @classmethod
    def from_texts(cls, reads: Iterable[str]) -> Self:
        """Make reads from letters of either case; U is T, and any other letter is unknown."""
        texts = list(reads)
        return cls(to_bases("".join(texts)), starts_of([len(text) for text in texts]))

    @classmethod
    def concatenate(cls, parts: Sequence["Reads"]) -> Self:
        if not parts:
            return cls.from_arrays([])
        qualities = marks = None
        if any(part.marks is not None for part in parts):
            marks = np.concatenate([part.marks_or_blank() for part in parts])
        if any(part.qualities is not None for part in parts):
            qualities = np.concatenate([part.qualities_or_blank() for part in parts])
        lengths = np.concatenate([part.lengths for part in parts])
        bases = np.concatenate([part.bases for part in parts])
        return cls(bases, starts_of(lengths), qualities, marks)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Bases:
        return self.bases[self.starts[index] : self.starts[index + 1]]

    @property
    def lengths(self) -> Indices:
        return np.diff(self.starts)

    def qualities_or_blank(self) -> NDArray[np.uint8]:
        if self.qualities is None:
            return np.full(len(self.bases), NO_QUALITY, np.uint8)
        return self.qualities

    def marks_or_blank(self) -> Marks:
        return np.zeros(len(self), np.uint8) if self.marks is None else self.marks

    @property
    def open_ended(self) -> NDArray[np.bool_]:
        """Whether each read may stop before its strand does, or run on past it."""
        return last_end(self.marks_or_blank()) != ANCHORED

    def with_open_ends(self) -> "Reads":
        """Mark the reads as ones that may stop before their strands do, or run on past them."""
        return self.marked(np.full(len(self), marks_of(ANCHORED, OPEN)))

    def marked(self, marks: Marks | None) -> "Reads":
        return Reads(self.bases, self.starts, self.qualities, marks)

    def texts(self) -> list[str]:
        text, starts = to_text(self.bases), self.starts.tolist()
        return [text[start:end] for start, end in zip(starts, starts[1:], strict=False)]

    def take(self, indices: ArrayLike, flip: ArrayLike | None = None) -> "Reads":
        """Select the chosen reads, reverse-complemented where `flip` is true."""
        chosen = np.asarray(indices, np.int64)
        firsts = self.starts[chosen]
        reads = self.cut(firsts, self.starts[chosen + 1] - firsts, flip)
        if self.marks is None:
            return reads
        marks = self.marks[chosen]
        return reads.marked(marks if flip is None else np.where(flip, turned(marks), marks))

    def turned(self) -> "Reads":
        """Reverse-complement every read."""
        return self.take(np.arange(len(self)), np.ones(len(self), bool))

    def unknown_counts(self) -> Indices:
        """Count the unknown bases of each read."""
        return np.diff(np.searchsorted(np.flatnonzero(self.bases == UNKNOWN), self.starts))

    def cut(self, firsts: Indices, lengths: Indices, flip: ArrayLike | None = None) -> "Reads":
        """Cut stretches of `bases` as new reads, reverse-complemented where `flip` is true."""
        flips = np.zeros(len(firsts), bool) if flip is None else np.asarray(flip, bool)
        starts = starts_of(lengths)
        bases = _gather(self.bases, firsts, starts, flips, _COMPLEMENT)
        if self.qualities is None:
            return Reads(bases, starts)
        unchanged = np.arange(256, dtype=np.uint8)
        return Reads(bases, starts, _gather(self.qualities, firsts, starts, flips, unchanged))


@dataclass(frozen=True, eq=False)
class Clusters:
    """Cluster `i` holds reads `starts[i]` to `starts[i + 1] - 1`, and may be empty.

    >>> clusters = Clusters.from_texts([["ACGT", "ACT"], [], ["GG"]])
    >>> clusters.sizes.tolist(), clusters.first(1).reads.texts()
    ([2, 0, 1], ['ACGT', 'GG'])
    """

    reads: Reads
    starts: Indices

    @classmethod
    def from_arrays(cls, clusters: Iterable[Sequence[Bases]]) -> Self:
        """Make clusters from a list of arrays for each cluster."""
        groups = list(clusters)
        reads = Reads.from_arrays(read for group in groups for read in group)
        return cls(reads, starts_of([len(group) for group in groups]))

    @classmethod
    def from_texts(cls, clusters: Iterable[Sequence[str]]) -> Self:
        """Make clusters from a list of strings for each cluster."""
        groups = list(clusters)
        reads = Reads.from_texts(read for group in groups for read in group)
        return cls(reads, starts_of([len(group) for group in groups]))

    @classmethod
    def concatenate(cls, parts: Sequence["Clusters"]) -> Self:
        sizes = np.concatenate([np.zeros(0, np.int64), *(part.sizes for part in parts)])
        return cls(Reads.concatenate([part.reads for part in parts]), starts_of(sizes))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> list[Bases]:
        return [self.reads[read] for read in range(self.starts[index], self.starts[index + 1])]

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    @property
    def owners(self) -> Indices:
        """The cluster of each read."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(
        self, indices: ArrayLike, max_reads: int | None = None, flip: ArrayLike | None = None
    ) -> "Clusters":
        """Select clusters, cut to their first `max_reads` reads and turned where `flip`."""
        chosen = np.asarray(indices, np.int64)
        sizes = self.starts[chosen + 1] - self.starts[chosen]
        if max_reads is not None:
            sizes = np.minimum(sizes, max_reads)
        flips = None if flip is None else np.repeat(flip, sizes)
        return Clusters(self.reads.take(spans(self.starts[chosen], sizes), flips), starts_of(sizes))

    def first(self, max_reads: int | None) -> "Clusters":
        """Cut every cluster to its first `max_reads` reads."""
        return self.take(np.arange(len(self)), max_reads)


@kernel
def _gather(
    values: Bases, firsts: Indices, starts: Indices, flips: NDArray[np.bool_], opposite: Bases
) -> Bases:
    out = np.empty(starts[-1], np.uint8)
    for piece in range(len(firsts)):
        target = out[starts[piece] : starts[piece + 1]]
        source = values[firsts[piece] : firsts[piece] + len(target)]
        if flips[piece]:
            for at in range(len(target)):
                target[at] = opposite[source[len(target) - 1 - at]]
        else:
            for at in range(len(target)):
                target[at] = source[at]
    return out
