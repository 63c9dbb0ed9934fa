"""Undoing gzip, bzip2, xz and zstd, stream after stream.

The standard library's file classes take a damaged later stream of bzip2 or xz for the end of the
file, and refuse junk after gzip. Faster readers lose what precedes the cut in a truncated file.
"""

import bz2
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

DAMAGE = (OSError, zlib.error, lzma.LZMAError, zstd.ZstdError)

_FEED_BYTES = 1 << 16  # the input left over is copied at each stream's end, and bgzip has many
_MOST_BYTES = 1 << 20
_LONGEST_MAGIC = 6


class Codec(NamedTuple):
    magics: tuple[bytes, ...]
    start: Callable[[], Any]


class TrailingBytes(Exception):
    """What follows the last stream is neither padding nor the start of another."""

    def __init__(self, count: int) -> None:
        self.count = count


class _Gzip:
    """zlib's decompressor, with the interface of the other three."""

    def __init__(self) -> None:
        self._inner = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        inner = self._inner
        piece = inner.decompress(inner.unconsumed_tail + data, max_length)
        self.needs_input = len(piece) < max_length
        self.eof, self.unused_data = inner.eof, inner.unused_data
        return piece


def _zstd() -> Any:
    window = zstd.DecompressionParameter.window_log_max  # `zstd --long` passes the default
    return zstd.ZstdDecompressor(options={window: window.bounds()[1]})


_SKIPPABLE_FRAMES = [bytes([first]) + b"\x2a\x4d\x18" for first in range(0x50, 0x60)]
_CODECS = [
    Codec((b"\x1f\x8b\x08",), _Gzip),
    Codec(tuple(b"BZh%d" % level for level in range(1, 10)), bz2.BZ2Decompressor),
    Codec((b"\xfd7zXZ\x00",), lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)),
    Codec((b"\x28\xb5\x2f\xfd", *_SKIPPABLE_FRAMES), _zstd),
]


def codec_of(head: bytes) -> Codec | None:
    return next((codec for codec in _CODECS if head.startswith(codec.magics)), None)


def decompress(chunks: Iterator[bytes], codec: Codec) -> Iterator[bytes]:
    """Decompress the chunks, one stream after another.

    It yields all that it can before it raises `EOFError`, `TrailingBytes` or one of `DAMAGE`.
    """
    feed = (
        chunk[at : at + _FEED_BYTES] for chunk in chunks for at in range(0, len(chunk), _FEED_BYTES)
    )
    waiting = b""
    while waiting := _next_stream(waiting, feed, codec):
        decompressor = codec.start()
        while not decompressor.eof:
            if decompressor.needs_input and not (waiting := waiting or next(feed, b"")):
                raise EOFError
            yield decompressor.decompress(waiting, _MOST_BYTES)
            waiting = b""
        waiting = decompressor.unused_data


def _next_stream(waiting: bytes, feed: Iterator[bytes], codec: Codec) -> bytes:
    """Find the next stream's first bytes, past any zeros, or nothing at the end of the file."""
    while len(waiting := waiting.lstrip(b"\0")) < _LONGEST_MAGIC and (more := next(feed, b"")):
        waiting += more
    if any(magic.startswith(waiting[: len(magic)]) for magic in codec.magics):
        return waiting
    any_magic = re.compile(b"|".join(map(re.escape, codec.magics)))
    count = len(waiting)
    while not any_magic.search(waiting):
        if not (more := next(feed, b"")):
            raise TrailingBytes(count)
        waiting, count = waiting[-_LONGEST_MAGIC:] + more, count + len(more)
    raise OSError("one of its streams does not start as a stream should")
