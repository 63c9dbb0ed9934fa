"""A file as stored bytes and back: as it is, or in compressed frames (docs/format.md)."""

import hashlib
import mmap
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

from dnacode.core.runner import Runner, ThreadRunner
from dnacode.format.pool import Range
from dnacode.format.v1 import frames
from dnacode.format.v1.header import FRAME_BYTES, FRAME_OVERHEAD, Header

_ONE_GROUP_BYTES = 128_000  # a shorter file is seldom split, so restarts would only cost strands


class Payload(NamedTuple):
    stored: BinaryIO
    stored_size: int
    file_size: int
    sha256: bytes
    compressed: bool


class _Span(NamedTuple):
    """The stored bytes of one frame's body, or of several frames whose heads are lost."""

    numbers: range
    start: int
    end: int


def store(
    source: BinaryIO,
    plain: BinaryIO,
    framed: BinaryIO,
    compress: bool = True,
    runner: Runner | None = None,
) -> Payload:
    """Copy `source` to two scratch files, one of them compressed, and choose the shorter."""
    digest = hashlib.sha256()
    while raw := source.read(FRAME_BYTES):
        digest.update(raw)
        plain.write(raw)
    size, sha256 = plain.tell(), digest.digest()
    if compress:
        for number, body in enumerate(_bodies(plain, runner or ThreadRunner(1))):
            framed.write(sha256[:8] + number.to_bytes(4) + len(body).to_bytes(4) + body)
        if framed.tell() < size:
            return Payload(framed, framed.tell(), size, sha256, True)
        framed.truncate(0)
    return Payload(plain, size, size, sha256, False)


def restore(
    header: Header, stored: bytes | mmap.mmap, intact: list[Range]
) -> Iterator[tuple[int, bytes]]:
    """Yield each part of the file that the `intact` ranges of `stored` give, after its place."""
    if not header.compressed:
        for start, end in intact:
            for at in range(start, end, FRAME_BYTES):
                yield at, stored[at : min(at + FRAME_BYTES, end)]
        return
    reached, ends = 0, [end for _, end in intact]
    for span in _spans(header, stored, intact):
        for start, end in islice(intact, bisect_right(ends, span.start), None):
            if start >= span.end:
                break
            start, end = max(start, span.start), min(end, span.end)
            place, part = _part(header, span, start, stored[start : min(end, start + FRAME_BYTES)])
            if part and place >= reached:
                reached = place + len(part)
                yield place, part


def _bodies(plain: BinaryIO, runner: Runner) -> Iterator[bytes]:
    """Compress each piece, with restarts unless the whole is short."""

    def pieces() -> Iterator[tuple[int, bytes]]:
        plain.seek(0)
        return enumerate(iter(partial(plain.read, FRAME_BYTES), b""))

    trial, size = [], 0
    for _, piece in pieces():
        trial.append(frames.compress(piece))
        if (size := size + FRAME_OVERHEAD + len(trial[-1])) > _ONE_GROUP_BYTES:
            return runner.map(partial(_restarting_body, trial), pieces())
    return iter(trial)


def _restarting_body(known: list[bytes], numbered: tuple[int, bytes]) -> bytes:
    number, piece = numbered
    body = known[number] if number < len(known) else frames.compress(piece)
    return frames.with_restarts(number, piece, body)


def _piece_size(header: Header, number: int) -> int:
    return min(FRAME_BYTES, header.file_size - number * FRAME_BYTES)


def _heads(header: Header, stored: bytes | mmap.mmap, intact: list[Range]) -> Iterator[_Span]:
    """Find the frames whose heads are intact."""
    next_number = at = 0
    for start, end in intact:
        # A file cannot hold its own hash, so the hash marks frames beyond doubt.
        while (head := stored.find(header.sha256[:8], max(at, start), end)) >= 0:
            if (body := head + FRAME_OVERHEAD) > end:
                break
            number = int.from_bytes(stored[head + 8 : head + 12])
            length = int.from_bytes(stored[head + 12 : body])
            if number < next_number or not 0 < length <= _piece_size(header, number):
                break
            next_number, at = number + 1, body + length
            yield _Span(range(number, next_number), body, at)


def _spans(header: Header, stored: bytes | mmap.mmap, intact: list[Range]) -> Iterator[_Span]:
    """Add the frames whose heads are lost, as far as their neighbours place them."""
    count, beyond = -(-header.file_size // FRAME_BYTES), header.stored_size + FRAME_OVERHEAD
    number = at = 0
    for known in chain(_heads(header, stored, intact), [_Span(range(count, count), beyond, 0)]):
        lost, end = range(number, known.numbers.start), known.start - FRAME_OVERHEAD
        plain = min(lost.stop * FRAME_BYTES, header.file_size) - lost.start * FRAME_BYTES
        if end - at == plain + len(lost) * FRAME_OVERHEAD:  # none of them is compressed
            for number in lost:
                start = at + FRAME_OVERHEAD
                at = start + _piece_size(header, number)
                yield _Span(range(number, number + 1), start, at)
        elif lost:
            yield _Span(lost, at + FRAME_OVERHEAD, end)
        if known.numbers:
            yield known
        number, at = known.numbers.stop, known.end


def _part(header: Header, span: _Span, start: int, data: bytes) -> tuple[int, bytes]:
    """Return what an intact stretch of a span gives, after its place in the file."""
    numbers, first = span.numbers, span.numbers.start
    if len(numbers) == 1 and span.end - span.start == _piece_size(header, first):
        return first * FRAME_BYTES + start - span.start, data
    if len(numbers) == 1 and start == span.start:
        return first * FRAME_BYTES, frames.inflate(data, _piece_size(header, first))
    if restart := frames.first_restart(data):
        numbers = numbers[-1:] if start + len(data) == span.end else numbers
        fitting = numbers[(restart.number - numbers.start) % frames.NUMBER_MODULUS :]
        if 0 < len(fitting) <= frames.NUMBER_MODULUS:
            size = max(_piece_size(header, fitting[0]) - restart.place, 0)
            place = fitting[0] * FRAME_BYTES + restart.place
            return place, frames.inflate(data[restart.at :], size)
    return 0, b""
