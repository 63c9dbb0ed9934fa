"""The pools that files would make, by size alone, in a time that does not grow with them."""

import os
import sys
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

import numpy as np

from dnacode.core.output import StrPath
from dnacode.format.archive import Member, archive_name, list_members, write_archive
from dnacode.format.index import INDEX_NAME
from dnacode.format.written import Payload, store
from dnacode.synthesis.separate import separate_files
from dnacode.synthesis.storing import Storing

_EXACT_BYTES = 1 << 20  # more are judged from a sample of this size
_PIECES = 8
_SIZE_CLASSES = 8
_TAR_BLOCK, _COMPRESSED_TAR_HEADER = 512, 16
_INDEX_ENTRY = 70  # compressed: a checksum, a pair of primers and a name
_AGE_HEADER, _AGE_CHUNK = 200, 4096  # and a byte of tags for each chunk of this many


class Sized(NamedTuple):
    """Some `pools` of about this payload, whose bytes are not kept."""

    name: str
    payload: Payload
    pools: int = 1
    exact: bool = False


def of_size(size: int, name: str = "file.bin") -> Sized:
    """Describe a pool of bytes that do not compress."""
    return Sized(name, Payload(BytesIO(), size, size, bytes(32), False))


def one_pool(paths: Sequence[StrPath], name: str | None, storing: Storing) -> Sized:
    """Size a file, or the tar of several."""
    if len(paths) == 1 and os.fspath(paths[0]) == "-":
        return _stored(sys.stdin.buffer, storing.name_for("stdin", name, False), storing)
    if len(paths) == 1 and Path(paths[0]).is_fifo():
        with Path(paths[0]).open("rb") as pipe:
            return _stored(pipe, storing.name_for(Path(paths[0]).name, name, False), storing)
    members, is_tar = list_members(paths), len(paths) > 1 or Path(paths[0]).is_dir()
    name = storing.name_for(archive_name(members) if is_tar else Path(paths[0]).name, name, is_tar)
    files, sizes = _files(members)
    if (total := int(sizes.sum())) + is_tar * 2 * _TAR_BLOCK * len(members) > _EXACT_BYTES:
        share = _compressed_share(files, sizes, storing)
        header = _COMPRESSED_TAR_HEADER if storing.compress else _TAR_BLOCK * 3 // 2
        return _estimated(int(total * share) + is_tar * header * len(members), name, storing)
    with TemporaryFile() if is_tar else Path(paths[0]).open("rb") as source:
        if is_tar:
            write_archive(members, source)
            source.seek(0)
        return _stored(source, name, storing)


def separate_pools(paths: Sequence[StrPath], storing: Storing) -> list[Sized]:
    """Size the index and the files' pools, these in a few classes of like size."""
    members = separate_files(list_members(paths))
    files, sizes = _files(members)
    share = _compressed_share(files, sizes, storing)
    pools = [of_size(_INDEX_ENTRY * len(files) * (1 + bool(storing.lock)) + 100, INDEX_NAME)]
    for some in np.array_split(np.argsort(sizes), min(len(files), _SIZE_CLASSES)):
        sized = _estimated(int(sizes[some].mean() * share), members[some[0]].name, storing)
        pools.append(sized._replace(pools=len(some)))
    return pools


def _stored(source: BinaryIO, name: str, storing: Storing) -> Sized:
    with TemporaryFile() as plain, TemporaryFile() as framed:
        name, payload = storing.store(source, name, plain, framed)
    return Sized(name, payload, exact=not storing.lock)


def _estimated(size: int, name: str, storing: Storing) -> Sized:
    return of_size(size + bool(storing.lock) * (_AGE_HEADER + size // _AGE_CHUNK), name)


def _files(members: Sequence[Member]) -> tuple[list[Path], np.ndarray]:
    files = [member.path for member in members if member.kind == "file"]
    return files, np.array([file.stat().st_size for file in files], np.int64)


def _compressed_share(files: list[Path], sizes: np.ndarray, storing: Storing) -> float:
    """Compress evenly spaced pieces of the files, taken end to end."""
    ends, sample = sizes.cumsum(), bytearray()
    if not storing.compress or not sizes.any():
        return 1.0
    stride = -(-int(ends[-1]) // _PIECES)
    for at in range(0, ends[-1], stride):
        stop = min(at + min(stride, _EXACT_BYTES // _PIECES), ends[-1])
        while at < stop:
            number = int(np.searchsorted(ends, at, "right"))
            with files[number].open("rb") as file:
                file.seek(at - ends[number] + sizes[number])
                sample += file.read(min(stop, ends[number]) - at)
            at = min(stop, ends[number])
    payload = store(BytesIO(sample), BytesIO(), BytesIO(), runner=storing.runner)
    return payload.stored_size / max(payload.file_size, 1)
