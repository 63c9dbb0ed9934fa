"""A file of reads that is still being written, taken a few whole records at a time."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from dnacode.errors import InputError
from dnacode.reads.files.compression import DAMAGE, Codec, codec_of
from dnacode.reads.files.detect import (
    advice_for,
    detect_format,
    parse_stream,
    read_records,
    shows_reads,
)
from dnacode.reads.files.records import MAX_READ_LENGTH, Records
from dnacode.reads.files.stream import Stream

_FEED_BYTES, _BYTES_AT_ONCE = 1 << 16, 1 << 23
_HEAD_BYTES = 1 << 16  # a file that shows no reads in so many bytes holds none
_MAGIC_BYTES = 6
_LONGEST_RECORD = 8 * MAX_READ_LENGTH
_FASTQ_START = re.compile(rb"\n(?=@[^\n]*\n[ACGTUNacgtun]+\r?\n)")
_FOLLOWED = ("fastq", "fasta", "sam", "bam", "cram")


class GrowingFile:
    """Remembers how far it has got, in the file and in its decompression. It keeps nothing open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.kind: str | None = None  # once the file has shown reads
        self.holds_no_reads = False
        self.advice = ""  # how to make reads of it
        self.at_end = False  # of what was there at the last call
        self._offset = self._count = 0
        self._opening = b""
        self._codec: Codec | None = None
        self._decompressor: Any = None
        self._plain, self._bam_header = bytearray(), b""

    def close(self) -> None:
        """Let go of what was read but not given."""
        self._plain, self._decompressor = bytearray(), None

    def was_replaced(self) -> bool:
        with self.path.open("rb") as file:
            return file.read(len(self._opening)) != self._opening or file.seek(0, 2) < self._offset

    def new_records(self, finished: bool = False) -> list[Records]:
        """Read the records that have become whole.

        Only a `finished` file's last line needs no newline.
        """
        if self.kind != "cram":
            self._read_on()
        if self.kind is None:
            self._identify()
            if self.kind and not self.at_end:
                self._read_on()
        if self.kind == "cram":  # its blocks cannot be cut apart: the caller drops repeats
            self.at_end = True
            return _as_far_as_whole(read_records(self.path))
        if self.kind is None:
            return []
        size = self._whole_bytes(self.kind)
        rest = self._plain[size:]
        if finished and self.at_end and self.kind != "bam" and rest.strip():
            last = _as_far_as_whole(self._parsed(bytes(rest)))
            return self._take(size, len(rest)) + last
        if len(rest) > _LONGEST_RECORD:
            raise InputError(f"{self.path}: record {self._count + 1} does not end")
        return self._take(size)

    def _take(self, size: int, dropped: int = 0) -> list[Records]:
        whole = self._bam_header + self._plain[:size]
        del self._plain[: size + dropped]
        batches = list(self._parsed(whole)) if size else []
        self._count += sum(len(records.reads) + records.dropped.total() for records in batches)
        return batches

    def _parsed(self, data: bytes) -> Iterator[Records]:
        name = f"{self.path}, counting on from record {self._count}" if self._count else self.path
        return parse_stream(Stream("-", io.BytesIO(data), str(name)))

    def _read_on(self) -> None:
        most = len(self._plain) + (_BYTES_AT_ONCE if self.kind else _HEAD_BYTES)
        with self.path.open("rb") as file:
            file.seek(self._offset)
            self.at_end = False
            while len(self._plain) < most and not self.at_end:
                data = file.read(_FEED_BYTES)
                self.at_end = len(data) < _FEED_BYTES
                # Zeros may be space that a copy has set aside, and will fill.
                if self.at_end or not data.strip(b"\0"):
                    data, self.at_end = data.rstrip(b"\0"), True
                if not self._offset:
                    if len(data) < _MAGIC_BYTES:
                        return
                    self._opening, self._codec = data[:256], codec_of(data)
                self._offset += len(data)
                self._plain += self._decompressed(data, self._codec) if self._codec else data

    def _decompressed(self, data: bytes, codec: Codec) -> bytes:
        pieces = []
        try:
            while data or (self._decompressor and not self._decompressor.needs_input):
                self._decompressor = self._decompressor or codec.start()
                pieces.append(self._decompressor.decompress(data, _BYTES_AT_ONCE))
                data = b""
                if self._decompressor.eof:
                    data, self._decompressor = self._decompressor.unused_data, None
        except DAMAGE as error:
            raise InputError(f"{self.path}: the compressed data is damaged ({error})") from None
        return b"".join(pieces)

    def _identify(self) -> None:
        stream = Stream("-", io.BytesIO(self._plain[:_HEAD_BYTES]), str(self.path))
        kind = detect_format(stream)
        if kind in _FOLLOWED and shows_reads(stream, kind):
            self.kind = kind
        else:
            self.advice = advice_for(stream)
            self.holds_no_reads = bool(self.advice) or len(self._plain) >= _HEAD_BYTES

    def _whole_bytes(self, kind: str) -> int:
        if kind == "bam" and not self._bam_header:
            size = _bam_header_size(self._plain)
            self._bam_header = bytes(self._plain[:size])
            del self._plain[:size]
            if not size:
                return 0
        return _WHOLE_BYTES[kind](self._plain)


def _as_far_as_whole(batches: Iterator[Records]) -> list[Records]:
    whole = []
    with suppress(InputError):
        for records in batches:
            whole.append(records)
    return whole


def _whole_fastq(text: bytearray) -> int:
    """Measure the text up to its last record, or past that if its four lines are there."""
    start = end = len(text)
    while start > 0:
        start = max(text.rfind(b"\n@", 0, start), 0)
        if _FASTQ_START.match(text, start):
            start += 1
            break
    lines = text[start:end].split(b"\n", 4)
    if len(lines) == 5 and lines[2].startswith(b"+") and len(lines[1]) == len(lines[3]):
        return end - len(lines[4])
    return start


def _bam_header_size(data: bytearray) -> int:
    """Measure a BAM header, or return 0 until all of it is there.

    It has the magic, a text, and a name and a length for each reference.
    """
    at = 8 + _number_at(data, 4)
    references, at = _number_at(data, at), at + 4
    while references and at <= len(data):
        references, at = references - 1, at + 8 + _number_at(data, at)
    return at if at <= len(data) else 0


def _whole_bam(data: bytearray) -> int:
    at = 0
    while (end := at + 4 + _number_at(data, at)) <= len(data):
        at = end
    return at


def _number_at(data: bytearray, at: int) -> int:
    return int.from_bytes(data[at : at + 4], "little")


_WHOLE_BYTES: dict[str, Callable[[bytearray], int]] = {
    "fastq": _whole_fastq,
    "fasta": lambda text: text.rfind(b"\n>") + 1,
    "sam": lambda text: text.rfind(b"\n") + 1,
    "bam": _whole_bam,
}
