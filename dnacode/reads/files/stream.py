"""A file or standard input as chunks of bytes or of lines, whatever its compression or encoding."""

import codecs
import io
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from dnacode.core.output import StrPath, writing_to
from dnacode.errors import InputError
from dnacode.reads.files.compression import DAMAGE, TrailingBytes, codec_of, decompress
from dnacode.reads.files.scratch import scratch_folder

logger = logging.getLogger(__name__)

MAX_LINE_BYTES = 64_000_000
_HEAD_BYTES = 1 << 16
_CHUNK_BYTES = 1 << 20

# As dorado, samtools and minimap2 start their messages. A line of qualities holds no space.
_LOG_LINE = re.compile(
    r"^\[(?:\d{4}-\d\d-\d\d[^\]\n]*|[\w:*.]+)\] (?![ACGTUN]{8}).*\n", re.MULTILINE
)
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Stream:
    """One pass over an input. `head` is its start, decompressed, and may be looked at freely."""

    def __init__(self, path: StrPath, file: BinaryIO, name: str | None = None) -> None:
        self.name = name or name_of(path)
        self.path = path
        self.cut_short = False
        self.preamble = 0  # characters that `text` leaves out at the start
        self._warnings: dict[str, str] = {}
        self._layers = 0
        self._rest = self._chunks_of(_pieces_of(file), "cannot be read")
        self.head = next(self._rest, b"")
        self.is_bgzf = self.head.startswith(b"\x1f\x8b") and self.head[12:14] == b"BC"
        # Browsers and mail programs compress once more.
        while self._layers < 3 and (codec := codec_of(self.head)):
            self._layers += 1
            pieces = decompress(self.chunks(), codec)
            self._rest = self._chunks_of(pieces, "the compressed data is damaged")
            self.head = next(self._rest, b"")

    def chunks(self) -> Iterator[bytes]:
        return chain([self.head], self._rest)

    def as_file(self) -> io.RawIOBase:
        return _Joined(self.chunks())

    def warn(self, message: str, topic: str = "") -> None:
        """Keep the first warning on each topic, until the whole input has been read."""
        self._warnings.setdefault(topic or message, message)

    def show_warnings(self) -> None:
        for message in self._warnings.values():
            logger.warning("%s: %s", self.name, message)

    def without_log_lines(self, text: str) -> str:
        """Remove a program's messages, which may have been captured along with its output."""
        if "[" not in text or not (first := _LOG_LINE.search(text)):
            return text
        self.warn(f"skipping a program's messages, such as {first[0].strip()[:40]!a}", "log")
        return _LOG_LINE.sub("", text)

    def head_text(self) -> str:
        return _plain(self.head.decode(self._encoding(), "replace"))

    def text(self) -> Iterator[str]:
        """Yield blocks of whole lines, each line ending in a plain newline."""
        decoder = codecs.getincrementaldecoder(self._encoding())("replace")
        unfinished: list[str] = []
        skipped = self.preamble
        for chunk in self.chunks():
            lines, newline, rest = _plain(decoder.decode(chunk))[skipped:].rpartition("\n")
            skipped = 0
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
    def seekable(self, takes_bgzf: bool = False) -> Iterator[BinaryIO]:
        """Open a real file of the decompressed bytes, or of BGZF for a library that takes it."""
        if can_reopen(self.path) and self._layers <= (takes_bgzf and self.is_bgzf):
            with Path(self.path).open("rb") as original:
                yield original
        else:
            with temporary_file() as copy:
                copy.writelines(self.chunks())
                copy.seek(0)
                yield copy

    def _encoding(self) -> str:
        for bom, encoding in _BOMS.items():
            if self.head.startswith(bom):
                return encoding
        even, odd = self.head[0:16:2], self.head[1:16:2]
        if all(even) and odd and not any(odd):
            return "utf-16-le"
        return "utf-16-be" if all(odd) and odd and not any(even) else "utf-8"

    def _chunks_of(self, source: Iterator[bytes], fault: str) -> Iterator[bytes]:
        wanted, pieces, size = _HEAD_BYTES, list[bytes](), 0
        try:
            for piece in source:
                while size + len(piece) >= wanted:
                    yield b"".join([*pieces, piece[: wanted - size]])
                    piece, wanted, pieces, size = piece[wanted - size :], _CHUNK_BYTES, [], 0
                if piece:
                    pieces.append(piece)
                    size += len(piece)
        except EOFError:
            self.cut_short = True
        except TrailingBytes as junk:
            self.warn(
                f"skipping its last {junk.count:,} bytes: junk, or a damaged compressed stream"
            )
        except DAMAGE as error:
            raise InputError(f"{self.name}: {fault} ({error})") from None
        if size:
            yield b"".join(pieces)


@contextmanager
def temporary_file() -> Iterator[BinaryIO]:
    with writing_to(scratch_folder()), tempfile.TemporaryFile(dir=scratch_folder()) as file:
        yield file


@contextmanager
def open_stream(path: StrPath, name: str | None = None) -> Iterator[Stream]:
    """Open a file, or standard input for `-`.

    Messages call it `name`, if that is given.
    """
    with ExitStack() as stack:
        try:
            piped = os.fspath(path) == "-"
            file = sys.stdin.buffer if piped else stack.enter_context(Path(path).open("rb"))
        except OSError as error:
            raise InputError(f"{name or path}: {error.strerror}") from None
        yield Stream(path, file, name)


def name_of(path: StrPath) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def can_reopen(path: StrPath) -> bool:
    """Tell whether the input can be read a second time, as a pipe cannot."""
    return os.fspath(path) != "-" and Path(path).is_file()


def _pieces_of(file: BinaryIO) -> Iterator[bytes]:
    yield file.read(_HEAD_BYTES)
    while piece := file.read(_CHUNK_BYTES):
        yield piece


def _plain(text: str) -> str:
    """Normalise line ends, and drop byte order marks and a final Ctrl-Z.

    A CRLF split between chunks leaves a blank line, which every format skips.
    """
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Files joined end to end carry byte-order marks in the middle, and old ones end in Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


class _Joined(io.RawIOBase):
    """Chunks as a file, for a library to read."""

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
