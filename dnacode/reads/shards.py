"""Reads and clusters in scratch files, of which any run of reads can be loaded alone.

A file holds a header, the starts of reads, the starts of clusters, the bases and any
qualities, all as they lie in memory. It lasts for one run and is no exchange format.
"""

import secrets
from collections.abc import Iterable
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import InputError
from dnacode.sequences import Clusters, Indices, Reads

_WORD = 8


class _Header(NamedTuple):
    num_reads: int
    num_cluster_starts: int
    num_bases: int
    has_qualities: int


_HEADER_BYTES = _WORD * len(_Header._fields)


def save_reads(path: Path, reads: Reads) -> None:
    _save(path, reads, np.zeros(0, np.int64))


def save_clusters(path: Path, clusters: Clusters) -> None:
    _save(path, clusters.reads, clusters.starts)


def load_reads(
    path: Path, first: int = 0, stop: int | None = None, qualities: bool = True
) -> Reads:
    """Reads `first` to `stop - 1` of a shard of either kind."""
    with FileIO(path) as file:
        header = _read_header(file)
        count = (header.num_reads if stop is None else stop) - first
        starts = fill(np.empty(count + 1, np.int64), file, _HEADER_BYTES + _WORD * first)
        at = _HEADER_BYTES + _WORD * (header.num_reads + 1 + header.num_cluster_starts)
        at += int(starts[0])
        starts -= starts[0]
        bases = fill(np.empty(starts[-1], np.uint8), file, at)
        if qualities and header.has_qualities:
            return Reads(bases, starts, fill(np.empty_like(bases), file, at + header.num_bases))
        return Reads(bases, starts)


def load_clusters(path: Path) -> Clusters:
    with FileIO(path) as file:
        header = _read_header(file)
        starts = np.empty(header.num_cluster_starts, np.int64)
        fill(starts, file, _HEADER_BYTES + _WORD * (header.num_reads + 1))
    return Clusters(load_reads(path), starts)


def shard_size(path: Path) -> tuple[int, int]:
    """The numbers of reads and of bases in a shard, without loading it."""
    with FileIO(path) as file:
        header = _read_header(file)
    return header.num_reads, header.num_bases


def save_arrays(path: Path, arrays: Iterable[NDArray[Any]]) -> None:
    """Write the arrays' bytes end to end. The file is whole or absent, even with two writers."""
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("wb") as file:
            for array in arrays:
                file.write(np.ascontiguousarray(array).data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def fill(array: NDArray[Any], file: FileIO, offset: int) -> NDArray[Any]:
    """Fill a contiguous array with the file's bytes from `offset` on, and return it."""
    file.seek(offset)
    unfilled = array.reshape(-1).view(np.uint8).data
    while unfilled:
        count = file.readinto(unfilled)
        if not count:
            raise InputError(f"{file.name}: this scratch file is cut short; delete its folder")
        unfilled = unfilled[count:]
    return array


def _save(path: Path, reads: Reads, cluster_starts: Indices) -> None:
    qualities = [] if reads.qualities is None else [reads.qualities]
    header = _Header(len(reads), len(cluster_starts), len(reads.bases), len(qualities))
    numbers = np.concatenate([header, reads.starts, cluster_starts], dtype=np.int64)
    save_arrays(path, [numbers, reads.bases, *qualities])


def _read_header(file: FileIO) -> _Header:
    return _Header(*fill(np.empty(len(_Header._fields), np.int64), file, 0).tolist())
