"""From a group's bytes to the symbols of its strands, and back (docs/format.md, "Groups")."""

import threading
import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import splitmix
from dnacode.core.sequences import Indices
from dnacode.format.v1.addresses import Addressing
from dnacode.format.v1.header import Header
from dnacode.format.v1.inner_codes import inner_code
from dnacode.inner.code import InnerCode, Symbols
from dnacode.outer import reed_solomon
from dnacode.outer.base import OuterCode
from dnacode.outer.catalogue import check_outer_code, longest_codeword, make_outer_code
from dnacode.outer.erasures import CodeShape


class _Built(NamedTuple):
    outer: OuterCode
    places: Indices  # (strand, symbol): its place in the codewords laid end to end
    slots: Indices  # the reverse


class Layout:
    """The codes that a header names. All groups of a pool share them."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.addressing = Addressing.of(header)
        inner, self.code = _inner_codes(header.inner, header.insert_length, header.address_length)
        self._num_slots = header.group_strands * inner.num_symbols
        self.num_codewords = -(-self._num_slots // longest_codeword(header.outer))
        self.length = self._num_slots // self.num_codewords
        self.dimension = -(-16 * header.group_words // (inner.symbol_bits * self.num_codewords))
        profile = header.low_degree, header.high_degree, header.high_share
        self.outer_shape = CodeShape(header.outer, self.length, self.dimension, profile)
        self._outer_spec = header.outer, self.length, self.dimension, inner.symbol_size, profile
        check_outer_code(*self._outer_spec)
        self._building = threading.Lock()
        self._built: _Built | None = None

    def build(self) -> _Built:
        """Build, once, the parts that take time, which only coding a group needs."""
        with self._building:
            if self._built is None:
                places = splitmix.permutation(2, self._num_slots)
                slots = np.empty_like(places)
                slots[places] = np.arange(len(places))
                self._built = _Built(
                    make_outer_code(*self._outer_spec),
                    places.reshape(self.header.group_strands, -1),
                    slots[: self.num_codewords * self.length],
                )
            return self._built

    @property
    def outer(self) -> OuterCode:
        return self.build().outer

    @property
    def rate(self) -> float:
        return self.dimension / self.length

    def group_of(self, tickets: Indices) -> Indices:
        return tickets % self.header.num_strands // self.header.group_strands

    def strand_of(self, tickets: Indices) -> Indices:
        return tickets % self.header.group_strands

    @property
    def strand_bits(self) -> int:
        return self.code.num_symbols * self.code.symbol_bits

    @property
    def message_bits(self) -> int:
        """What the outer code needs to learn from a group's reads."""
        return self.num_codewords * self.dimension * self.code.symbol_bits

    def symbols_of(self, group: int, chunk: bytes) -> Symbols:
        """Encode a group that holds `chunk`, as (strand, symbol)."""
        padded = chunk.ljust(self.header.chunk_bytes, b"\0")
        words = np.frombuffer(padded + _checksum(group, padded), ">u2").astype(np.uint16)
        protected = reed_solomon.append_parity(words, self.header.parity_words)
        symbols = ((protected[:, None] >> self._shifts()) & self.code.symbol_size - 1).ravel()
        messages = np.zeros(self.num_codewords * self.dimension, np.uint8)
        messages[: len(symbols)] = symbols
        codewords = self.outer.encode(messages.reshape(self.num_codewords, -1))
        return np.pad(codewords.ravel(), (0, self._num_slots - codewords.size))[self.build().places]

    def by_codeword(self, by_strand: NDArray[np.float32]) -> NDArray[np.float32]:
        """Rearrange (strand, symbol, value) as (codeword, place, value)."""
        moved = _whole_symbols(by_strand).take(self.build().slots).view(np.float32)
        return moved.reshape(self.num_codewords, self.length, -1)

    def by_strand(self, by_codeword: NDArray[np.float32]) -> NDArray[np.float32]:
        """Undo `by_codeword`; the few symbols of padding come out uniform."""
        _, places, slots = self.build()
        moved = _whole_symbols(by_codeword).take(places, mode="clip").view(np.float32)
        moved = moved.reshape(*places.shape, -1)
        if len(slots) < places.size:
            moved[places >= len(slots)] = 1 / self.code.symbol_size
        return moved

    def chunk_of(self, group: int, messages: Symbols, verified: NDArray[np.bool_]) -> bytes | None:
        """Recover the group's bytes from the outer decoder's guesses, mended if needed, or None."""
        shifts = self._shifts()
        symbols = messages.ravel()[: self.header.group_words * len(shifts)].reshape(-1, len(shifts))
        words = np.einsum("ws,s->w", symbols, np.uint16(1) << shifts)
        chunk = self._checked(group, words)
        doubted = np.repeat(~verified, self.dimension)[: symbols.size]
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


@lru_cache(maxsize=16)
def _inner_codes(spec: str, length: int, address_length: int) -> tuple[InnerCode, InnerCode]:
    """Build the inner code without the address and with it.

    The pools of one order have few between them.
    """
    inner = inner_code(spec, length - address_length)
    return inner, inner.after_known_bases(address_length)


def _whole_symbols(probabilities: NDArray[np.float32]) -> NDArray[np.void]:
    """View each symbol's probabilities as one item, which numpy moves much faster than a row."""
    return probabilities.reshape(-1).view(f"V{4 * probabilities.shape[-1]}")


def _checksum(group: int, chunk: bytes) -> bytes:
    return zlib.crc32(chunk, zlib.crc32(group.to_bytes(4))).to_bytes(4)
