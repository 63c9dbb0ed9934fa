"""A file as stored bytes and back: as it is, or in compressed frames (docs/format.md)."""

import hashlib
import lzma
import mmap
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from dnacode.format.pool import Range
from dnacode.format.v1.header import FRAME_BYTES, FRAME_OVERHEAD, Header

_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": FRAME_BYTES}]


class Payload(NamedTuple):
    stored: BinaryIO
    stored_size: int
    file_size: int
    sha256: bytes
    compressed: bool


def store(source: BinaryIO, plain: BinaryIO, framed: BinaryIO) -> Payload:
    """Copy `source` to two scratch files, one of them compressed, and choose the shorter."""
    digest = hashlib.sha256()
    while raw := source.read(FRAME_BYTES):
        digest.update(raw)
        plain.write(raw)
    size, sha256 = plain.tell(), digest.digest()
    plain.seek(0)
    for number, raw in enumerate(iter(lambda: plain.read(FRAME_BYTES), b"")):
        body = raw
        # A quick trial spares slow compression of what is compressed already.
        if len(raw) < 1 << 16 or len(zlib.compress(raw, 1)) < 0.995 * len(raw):
            body = min(raw, lzma.compress(raw, lzma.FORMAT_RAW, filters=_FILTERS), key=len)
        framed.write(sha256[:8] + number.to_bytes(4) + len(body).to_bytes(4) + body)
    if framed.tell() < size:
        return Payload(framed, framed.tell(), size, sha256, True)
    return Payload(plain, size, size, sha256, False)


def restore(
    header: Header, stored: bytes | mmap.mmap, intact: list[Range]
) -> Iterator[tuple[int, bytes]]:
    """Each piece of the file within the `intact` ranges of `stored`, with its place, in order."""
    next_number = 0
    for start, end in intact:
        if not header.compressed:
            for at in range(start, end, FRAME_BYTES):
                yield at, stored[at : min(at + FRAME_BYTES, end)]
            continue
        # A file cannot hold its own hash, so the hash marks frames beyond doubt.
        while (start := stored.find(header.sha256[:8], start, end)) >= 0:
            number = int.from_bytes(stored[start + 8 : start + 12])
            length = int.from_bytes(stored[start + 12 : start + 16])
            size = min(FRAME_BYTES, header.file_size - number * FRAME_BYTES)
            body, start = start + FRAME_OVERHEAD, start + FRAME_OVERHEAD + length
            if start > end or number < next_number or not 0 < length <= size:
                break
            raw = _inflate(stored[body:start], size)
            if len(raw) == size:
                next_number = number + 1
                yield number * FRAME_BYTES, raw


def _inflate(body: bytes, size: int) -> bytes:
    """Never more than `size` bytes, whatever the body holds."""
    if len(body) == size:
        return body
    try:
        return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS).decompress(body, size)
    except lzma.LZMAError:
        return b""
