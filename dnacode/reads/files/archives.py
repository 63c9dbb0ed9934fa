"""The files inside a tar or zip archive, one after another. Their names are never used as paths."""

import io
import tarfile
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

from dnacode.errors import InputError
from dnacode.reads.files.compression import DAMAGE
from dnacode.reads.files.stream import Stream

ARCHIVES = {"tar", "zip"}

Member = tuple[str, Iterator[bytes]]

_CHUNK_BYTES = 1 << 20  # more than a block of bzip2, so that the first shows what a file holds


def members(stream: Stream, kind: str) -> Iterator[Member]:
    """Yield each regular file's name and chunks, which last until the next is asked for."""
    return _tar_members(stream) if kind == "tar" else _zip_members(stream)


def _tar_members(stream: Stream) -> Iterator[Member]:
    closed = False

    class CheckedHeader(tarfile.TarInfo):
        """`tarfile` passes over a damaged header, and takes a cut for the archive's end."""

        @classmethod
        def fromtarfile(cls, archive: Any) -> Self:
            nonlocal closed
            try:
                header = super().fromtarfile(archive)
            except tarfile.HeaderError as error:
                fault = type(error).__name__
                # After a PAX header, newer Pythons show the fault only as another's context.
                if "InvalidHeaderError" in (fault, type(error.__context__).__name__):
                    raise InputError(f"{stream.name}: the archive is damaged ({error})") from None
                closed = fault == "EOFHeaderError" or closed
                raise
            closed = False
            return header

    def chunks(archive: Any, member: tarfile.TarInfo) -> Iterator[bytes]:
        # Through `extractfile`, a cut would cost the whole of the last chunk.
        file = archive.extractfile(member) if member.issparse() else archive.fileobj
        left = member.size
        with suppress(tarfile.ReadError):  # the cut is met again at the next header
            while chunk := file.read(min(left, _CHUNK_BYTES)):
                left -= len(chunk)
                yield chunk

    source = io.BufferedReader(stream.as_file())
    try:
        # Archives may be joined end to end, with the first one's closing zeros between them.
        with tarfile.open(
            fileobj=source, mode="r|", tarinfo=CheckedHeader, ignore_zeros=True
        ) as archive:
            for member in archive:
                if member.isfile():
                    yield member.name, chunks(archive, member)
    except tarfile.TarError:
        closed = False
    deque(stream.chunks(), 0)  # a compressed file's checksum comes last
    if stream.cut_short or not closed:
        stream.warn("the archive is cut short; going on with what it holds")


def _zip_members(stream: Stream) -> Iterator[Member]:
    def chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
        where = f"{stream.name}: {member.filename}"
        if member.flag_bits & 1:
            raise InputError(f"{where} needs a password; unpack the archive first")
        try:
            with archive.open(member) as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk
        except NotImplementedError as error:
            raise InputError(f"{where}: {error}; unpack the archive first") from None
        except (zipfile.BadZipFile, EOFError, ValueError, *DAMAGE) as error:
            raise InputError(f"{where} is damaged ({error})") from None

    with stream.seekable() as file:
        try:
            archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
            raise InputError(
                f"{stream.name}: not a readable xlsx workbook or zip archive: "
                "it is damaged or cut short"
            ) from None
        for member in archive.infolist():
            if not member.filename.endswith("/"):
                yield member.filename, chunks(archive, member)
