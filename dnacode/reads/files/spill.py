"""Reads that wait on disk for the end of the input, and come back with all others of their key."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.core.output import writing_to
from dnacode.core.sequences import Reads
from dnacode.reads.files.keys import Keys
from dnacode.reads.files.scratch import scratch_folder

MOST_READS, MOST_BASES = 1 << 17, 1 << 25  # in memory at once

_PART_BITS = 5
_DEEPEST = 5  # a part that is still large by then holds one name many times


class Keyed(NamedTuple):
    reads: Reads
    keys: Keys
    mate_numbers: NDArray[np.uint8]

    @classmethod
    def concatenate(cls, parts: Sequence["Keyed"]) -> "Keyed":
        reads, keys, mate_numbers = zip(*parts, strict=True)
        return cls(Reads.concatenate(reads), np.concatenate(keys), np.concatenate(mate_numbers))

    def take(self, indices: ArrayLike) -> "Keyed":
        """Select the reads at `indices`, which must rise."""
        chosen = np.asarray(indices, np.int64)
        if len(chosen) == len(self.keys):
            return self
        return Keyed(self.reads.take(chosen), self.keys[chosen], self.mate_numbers[chosen])


def fills_memory(parts: Sequence[Keyed]) -> bool:
    reads, bases = (sum(len(getattr(p.reads, flat)) for p in parts) for flat in ("starts", "bases"))
    return is_too_many(reads, bases)


def is_too_many(reads: int, bases: int) -> bool:
    return reads >= MOST_READS or bases >= MOST_BASES


class Spill:
    """Sorts reads into files by some bits of their keys. It makes none until it is added to."""

    def __init__(self, depth: int = 0) -> None:
        self._depth = depth
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def __bool__(self) -> bool:
        return self._folder is not None

    def add(self, batch: Keyed) -> None:
        shifted = batch.keys >> np.uint64(_PART_BITS * self._depth)
        parts = shifted & np.uint64((1 << _PART_BITS) - 1)
        with writing_to(scratch_folder()):
            self._folder = self._folder or tempfile.TemporaryDirectory(
                "", "dnacode-", scratch_folder()
            )
            for part in np.unique(parts):
                reads, keys, mate_numbers = batch.take(np.flatnonzero(parts == part))
                qualities = np.zeros(0, np.uint8) if reads.qualities is None else reads.qualities
                with Path(self._folder.name, str(part)).open("ab") as file:
                    for array in reads.bases, reads.starts, qualities, keys, mate_numbers:
                        np.save(file, array)

    def drain(self) -> Iterator[Keyed]:
        """Yield the spilled reads in batches that fit in memory.

        Reads of one key keep the order in which they were added.
        """
        for path in sorted(Path(self._folder.name).iterdir()) if self._folder else []:
            held, finer = list[Keyed](), Spill(self._depth + 1)
            try:
                for batch in _load(path):
                    if fills_memory(held) and self._depth == _DEEPEST:
                        yield Keyed.concatenate(held)
                        held = []
                    elif fills_memory(held):
                        finer.add(Keyed.concatenate(held))
                        held = []
                    held.append(batch)
                path.unlink()
                if finer:
                    finer.add(Keyed.concatenate(held))
                    yield from finer.drain()
                else:
                    yield Keyed.concatenate(held)
            finally:
                finer.close()

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()


def _load(path: Path) -> Iterator[Keyed]:
    with path.open("rb") as file:
        while file.peek(1):
            bases, starts, qualities, keys, mate_numbers = (np.load(file) for _ in range(5))
            yield Keyed(
                Reads(bases, starts, qualities if len(qualities) else None), keys, mate_numbers
            )
