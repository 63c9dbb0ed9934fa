"""A frame's body: LZMA2 that starts afresh now and then, so that a gap costs little of it.

A restart opens with three stored chunks, which hold the file's own bytes as any chunk does. Their
lengths mark the place and say where it lies (docs/format.md, "Restarts").
"""

import lzma
import re
import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from dnacode.format.v1.header import FRAME_BYTES

NUMBER_MODULUS = 16

_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": FRAME_BYTES}]
_SLOT_BYTES = FRAME_BYTES // 64
_RESTART_BYTES = 24_000  # compressed; a fifth of a full group
_OPENING_BYTES = 3
_STORED, _END = b"\x01", b"\0"  # LZMA2: a stored chunk that empties the dictionary; the end marker
_OPENING = re.compile(rb"\x01\0\x02(?=...\x01\0[\0-\x0f])", re.DOTALL)


class Restart(NamedTuple):
    at: int  # among the bytes searched
    number: int  # of its frame, modulo `NUMBER_MODULUS`
    place: int  # in the piece


def compress(piece: bytes) -> bytes:
    """Return one LZMA2 stream, or the piece itself if that is no longer."""
    # A quick trial spares slow compression of what is compressed already.
    if len(piece) >= 1 << 16 and len(zlib.compress(piece, 1)) >= 0.995 * len(piece):
        return piece
    return min(piece, lzma.compress(piece, lzma.FORMAT_RAW, filters=_FILTERS), key=len)


def with_restarts(number: int, piece: bytes, body: bytes) -> bytes:
    """Compress `piece` again in parts, if its `body` is long enough for a gap to split it."""
    if len(body) == len(piece):
        return body

    def parts(start: int, end: int, stream: bytes) -> Iterator[bytes]:
        slots = (end - start) // _SLOT_BYTES
        count = min(round(len(stream) / _RESTART_BYTES), slots)
        if count < 2:
            yield stream
            return
        cuts = [start + slots * part // count * _SLOT_BYTES for part in range(count)]
        for first, last in pairwise([*cuts, end]):
            yield from parts(first, last, _restarted(number, piece, first, last))

    return min(piece, b"".join(parts(0, len(piece), body[:-1])) + _END, key=len)


def inflate(body: bytes, size: int) -> bytes:
    """Decompress as much as `body` holds, though never more than `size` bytes."""
    try:
        return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS).decompress(body, size)
    except lzma.LZMAError:
        return b""


def first_restart(data: bytes) -> Restart | None:
    """Find the first place in a stretch of a body from which it can be decompressed."""
    for found in _OPENING.finditer(data):
        second = found.end() + _OPENING_BYTES
        number = data[second + 2]
        third = data[second + 4 + number :][:3]
        if len(third) == 3 and third[:2] == _STORED + b"\0" and 0 < third[2] < 64:
            return Restart(found.start(), number, third[2] * _SLOT_BYTES)
    return None


def _restarted(number: int, piece: bytes, start: int, end: int) -> bytes:
    lengths = (_OPENING_BYTES, number % NUMBER_MODULUS + 1, start // _SLOT_BYTES + 1)
    chunks = b""
    for length in lengths if start else ():
        chunks += _STORED + (length - 1).to_bytes(2) + piece[start : start + length]
        start += length
    return chunks + lzma.compress(piece[start:end], lzma.FORMAT_RAW, filters=_FILTERS)[:-1]
