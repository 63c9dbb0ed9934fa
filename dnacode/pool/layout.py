"""From a group's bytes to the symbols of its strands, and back (docs/format.md, "Groups")."""

import threading
import zlib
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from dnacode import splitmix
from dnacode.errors import UsageError
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import Symbols
from dnacode.outer import reed_solomon
from dnacode.outer.catalogue import longest_codeword, make_outer_code
from dnacode.pool.addresses import Addressing
from dnacode.pool.header import Header, invalid

_building = threading.Lock()


class Layout:
    """The codes that a header names. All groups of a pool share them."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.addressing = Addressing.of(header)
        body = header.insert_length - header.address_length
        inner = make_inner_code(header.inner, body, allow_files=False)
        self.code = inner.after_known_bases(header.address_length)
        slots = header.group_strands * inner.num_symbols
        self.num_codewords = -(-slots // longest_codeword(header.outer))
        message_symbols = 16 * header.group_words // inner.symbol_bits
        self.outer = make_outer_code(
            header.outer,
            slots // self.num_codewords,
            -(-message_symbols // self.num_codewords),
            inner.symbol_size,
            (header.low_degree, header.high_degree, header.high_share),
        )
        # For each strand and symbol, its place in the codewords laid end to end.
        self.places = splitmix.permutation(2, slots).reshape(header.group_strands, -1)

    @property
    def strand_bits(self) -> int:
        return self.code.num_symbols * self.code.symbol_bits

    @property
    def message_bits(self) -> int:
        """What the outer code needs to learn from a group's reads."""
        return self.num_codewords * self.outer.dimension * self.code.symbol_bits

    def symbols_of(self, group: int, chunk: bytes) -> Symbols:
        """(strand, symbol) for a group that holds `chunk`."""
        padded = chunk.ljust(self.header.chunk_bytes, b"\0")
        words = np.frombuffer(padded + _checksum(group, padded), ">u2").astype(np.uint16)
        protected = reed_solomon.append_parity(words, self.header.parity_words)
        symbols = ((protected[:, None] >> self._shifts()) & self.code.symbol_size - 1).ravel()
        messages = np.zeros(self.num_codewords * self.outer.dimension, np.uint8)
        messages[: len(symbols)] = symbols
        codewords = self.outer.encode(messages.reshape(self.num_codewords, -1))
        return np.pad(codewords.ravel(), (0, self.places.size - codewords.size))[self.places]

    def by_codeword(self, by_strand: NDArray[np.float32]) -> NDArray[np.float32]:
        """(strand, symbol, value) as (codeword, place, value)."""
        moved = _whole_symbols(by_strand).take(self._slots).view(np.float32)
        return moved.reshape(self.num_codewords, self.outer.length, -1)

    def by_strand(self, by_codeword: NDArray[np.float32]) -> NDArray[np.float32]:
        """The reverse of `by_codeword`; the few symbols of padding come out uniform."""
        moved = _whole_symbols(by_codeword).take(self.places, mode="clip").view(np.float32)
        moved = moved.reshape(*self.places.shape, -1)
        if len(self._slots) < self.places.size:
            moved[self.places >= len(self._slots)] = 1 / self.code.symbol_size
        return moved

    @cached_property
    def _slots(self) -> NDArray[np.int64]:
        slots = np.empty(self.places.size, np.int64)
        slots[self.places.ravel()] = np.arange(self.places.size)
        return slots[: self.num_codewords * self.outer.length]

    def chunk_of(self, group: int, messages: Symbols, verified: NDArray[np.bool_]) -> bytes | None:
        """The group's bytes from the outer decoder's guesses, mended if need be, or None."""
        shifts = self._shifts()
        symbols = messages.ravel()[: self.header.group_words * len(shifts)].reshape(-1, len(shifts))
        words = np.einsum("ws,s->w", symbols, np.uint16(1) << shifts)
        chunk = self._checked(group, words)
        doubted = np.repeat(~verified, self.outer.dimension)[: symbols.size]
        erased = np.flatnonzero(doubted.reshape(symbols.shape).any(axis=1))
        # Whole codewords are erased if they are few; otherwise the errors have to be found.
        for erasures in [erased, erased[:0]] if len(erased) else [erased]:
            if chunk is None:
                mended = reed_solomon.correct(words, self.header.parity_words, erasures)
                chunk = None if mended is None else self._checked(group, mended)
        return chunk

    def _checked(self, group: int, words: reed_solomon.Words) -> bytes | None:
        raw, size = words.astype(">u2").tobytes(), self.header.chunk_bytes
        return raw[:size] if raw[size : size + 4] == _checksum(group, raw[:size]) else None

    def _shifts(self) -> NDArray[np.uint16]:
        return np.arange(0, 16, self.code.symbol_bits, dtype=np.uint16)[::-1]


def layout_of(header: Header) -> Layout:
    """The layout of a pool that is being read, built once in each process."""
    try:
        with _building:
            return _cached_layout(header)
    except UsageError as error:
        raise invalid(str(error)) from error


_cached_layout = lru_cache(maxsize=2)(Layout)


def _whole_symbols(probabilities: NDArray[np.float32]) -> NDArray[np.void]:
    """Each symbol's probabilities as one item, which numpy moves much faster than a row."""
    return probabilities.reshape(-1).view(f"V{4 * probabilities.shape[-1]}")


def _checksum(group: int, chunk: bytes) -> bytes:
    return zlib.crc32(chunk, zlib.crc32(group.to_bytes(4))).to_bytes(4)
