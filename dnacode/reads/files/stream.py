"""A file or standard input as chunks of bytes or of lines, whatever its compression or encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from dnacode.errors import InputError
from dnacode.output import StrPath

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_LINE_BYTES = 64_000_000
_HEAD_BYTES = 1 << 16
_CHUNK_BYTES = 1 << 20

# Unlike faster readers, these give up all that precedes the cut in a truncated file.
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": zstd.open,
    b"\x50\x2a\x4d\x18": zstd.open,  # pzstd opens with a frame to skip
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Stream:
    """One pass over an input. `head` is its start, decompressed, and may be looked at freely."""

    def __init__(self, path: StrPath, file: BinaryIO) -> None:
        self.name = name_of(path)
        self.cut_short = False
        self._path = path
        self._layers = 0
        self._file = file
        self._rest = self._chunks_of(file)
        self.head = next(self._rest, b"")
        for _ in range(2):  # browsers and mail programs compress a second time
            for magic, decompressor in _DECOMPRESSORS.items():
                if self.head.startswith(magic):
                    self._layers += 1
                    self._rest = self._chunks_of(decompressor(_Joined(self.chunks())))
                    self.head = next(self._rest, b"")
                    break

    def chunks(self) -> Iterator[bytes]:
        return chain([self.head], self._rest)

    def head_text(self) -> str:
        return _plain(self.head.decode(self._encoding(), "replace"))

    def text(self) -> Iterator[str]:
        """Blocks of whole lines, each line ending in a plain newline."""
        decoder = codecs.getincrementaldecoder(self._encoding())("replace")
        unfinished: list[str] = []
        for chunk in self.chunks():
            lines, newline, rest = _plain(decoder.decode(chunk)).rpartition("\n")
            if newline:
                yield "".join([*unfinished, lines, newline])
                unfinished = []
            unfinished.append(rest)
            if sum(map(len, unfinished)) > MAX_LINE_BYTES:
                raise InputError(f"{self.name}: a line is longer than {MAX_LINE_BYTES:,} bytes")
        # Zeros are what an interrupted copy leaves of a file whose space was set aside.
        last = "".join(unfinished)
        self.cut_short |= last.endswith("\0")
        if last and not self.cut_short:
            yield last + "\n"

    @contextmanager
    def seekable(self, layers: int = 0) -> Iterator[BinaryIO]:
        """A real file for a library that undoes up to `layers` of compression by itself."""
        if can_reopen(self._path) and self._layers <= layers:
            with Path(self._path).open("rb") as original:
                yield original
        else:
            with tempfile.TemporaryFile() as copy:
                copy.writelines(self.chunks())
                copy.seek(0)
                yield copy

    def _encoding(self) -> str:
        for mark, encoding in _MARKS.items():
            if self.head.startswith(mark):
                return encoding
        even, odd = self.head[0:16:2], self.head[1:16:2]
        if all(even) and odd and not any(odd):
            return "utf-16-le"
        return "utf-16-be" if all(odd) and odd and not any(even) else "utf-8"

    def _chunks_of(self, file: Any) -> Iterator[bytes]:
        wanted, pieces, size = _HEAD_BYTES, [], 0
        try:
            while piece := file.read1(wanted - size):
                pieces.append(piece)
                size += len(piece)
                if size == wanted:
                    yield b"".join(pieces)
                    wanted, pieces, size = _CHUNK_BYTES, [], 0
        except EOFError:
            self.cut_short = True
        except (OSError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
            what = "cannot be read" if file is self._file else "the compressed data is damaged"
            raise InputError(f"{self.name}: {what} ({error})") from None
        if pieces:
            yield b"".join(pieces)


@contextmanager
def open_stream(path: StrPath) -> Iterator[Stream]:
    """`-` is standard input."""
    with ExitStack() as stack:
        try:
            piped = os.fspath(path) == "-"
            file = sys.stdin.buffer if piped else stack.enter_context(Path(path).open("rb"))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        yield Stream(path, file)


def name_of(path: StrPath) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def can_reopen(path: StrPath) -> bool:
    """Whether the input can be read a second time, as a pipe cannot."""
    return os.fspath(path) != "-" and Path(path).is_file()


def _plain(text: str) -> str:
    """A CRLF split between chunks leaves a blank line, which every format skips."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Files joined end to end carry byte-order marks in the middle, and old ones end in Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


class _Joined(io.RawIOBase):
    """Chunks as a file, for a decompressor to read."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._waiting = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer)
        filled = self._waiting.readinto(view)
        while filled < len(view) and (chunk := next(self._chunks, b"")):
            self._waiting = io.BytesIO(chunk)
            filled += self._waiting.readinto(view[filled:])
        return filled
