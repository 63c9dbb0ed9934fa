"""Non-binary polar codes (Maarouf et al., V-C), systematic, with a CRC."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.core.jit import kernel
from dnacode.errors import UsageError
from dnacode.outer.base import OuterResult, checked_messages, checked_probabilities
from dnacode.outer.field import Field, Symbols, galois_field
from dnacode.outer.list_decoding import ListDecoder

LONGEST = 4096

_LONGEST_LIST = 4096
_CRC_POLYNOMIALS = {8: 0x07, 16: 0x1021, 24: 0x864CFB}
_ONE = 1 << 31  # in the fixed-point erasure probabilities
_DOUBT_IN_A_CRC = 1e-5


class _Progress(NamedTuple):
    codewords: Symbols
    verified: NDArray[np.bool_]


class PolarCode:
    """The codeword is u times a Kronecker power of [[1, 0], [alpha, 1]], cut to its length.

    This is an `OuterCode` (Maarouf et al., V-C). The best positions of u are free and all others
    zero. At the same positions, in rising order, the codeword shows message and CRC.

    Args:
        ranking: The positions of u, 0 to length - 1, best first.
        dimension: Message symbols.
        field_size: 2, 4 or 16.
        alpha: An element of the field other than 0.
        crc_bits: 8, 16 or 24.
        list_size: Paths that the decoder keeps.

    >>> code = PolarCode(np.arange(16)[::-1], dimension=4, field_size=4, alpha=3)
    >>> codewords = code.encode(np.array([[3, 1, 0, 2]]))
    >>> code.decode(np.eye(4)[codewords]).messages.tolist()
    [[3, 1, 0, 2]]
    """

    def __init__(
        self,
        ranking: ArrayLike,
        dimension: int,
        field_size: int,
        alpha: int = 1,
        crc_bits: int = 8,
        list_size: int = 32,
    ) -> None:
        ranking = np.asarray(ranking, np.int64)
        self.length, self.dimension, self.field_size = len(ranking), dimension, field_size
        self._field = galois_field(field_size)
        if not np.array_equal(np.sort(ranking), np.arange(self.length)):
            raise UsageError("a polar code's ranking must list each position once")
        if crc_bits not in _CRC_POLYNOMIALS or list_size < 1:
            raise UsageError("a polar code needs a CRC of 8, 16 or 24 bits and a list of 1 or more")
        if list_size > _LONGEST_LIST:
            raise UsageError(f"a polar decoder's list holds up to {_LONGEST_LIST:,} paths")
        num_free = dimension + crc_bits // self._field.bits
        if dimension < 1 or num_free > self.length:
            raise UsageError(
                f"no polar code of length {self.length} holds {dimension} symbols and its CRC"
            )
        self._crc_bits, self._list_size = crc_bits, list_size
        self._free = np.sort(ranking[:num_free])
        self._scales = kernel_scales(self.length, alpha, self._field)
        self._is_free = np.isin(np.arange(1 << (self.length - 1).bit_length()), self._free)

    @classmethod
    def for_erasures(cls, length: int, dimension: int, field_size: int) -> Self:
        """Build the pool's code, ranked on an erasure channel by integer arithmetic alone."""
        erased = np.zeros((1, 1 << (length - 1).bit_length()), np.int64)
        erased[0, :length] = _ONE * 3 * (length - dimension) // (4 * length)
        while erased.shape[1] > 1:
            left, right = np.split(erased, 2, axis=1)
            both = left * right // _ONE
            erased = np.stack([left + right - both, both], axis=1).reshape(2 * len(erased), -1)
        ranking = np.lexsort((-np.arange(length), erased[:length, 0]))
        spare_bits = (length - dimension) * galois_field(field_size).bits
        crc_bits = 24 if spare_bits >= 96 else 8
        return cls(ranking, dimension, field_size, min(2, field_size - 1), crc_bits)

    def encode(self, messages: Symbols) -> Symbols:
        messages = checked_messages(messages, self)
        product, free = self._field.product, self._free
        wanted = product[self._scales[free], np.hstack([messages, self._crc(messages)])]
        words = np.zeros((len(messages), len(self._is_free)), np.uint8)
        # The map is triangular, so this ends; after one round, if the ranking is a sensible one.
        while (missing := wanted ^ words[:, free]).any():
            step = np.zeros_like(words)
            step[:, free] = missing
            words ^= _transform(_transform(step) * self._is_free)
        return self._unscaled(words)

    def decode(
        self, probabilities: NDArray[np.float32], iterations: int = 100, state: object = None
    ) -> OuterResult:
        """Decode with a list of one, then with the whole list.

        A state skips the words already verified. The extrinsic values of a word that fails its CRC
        are uniform.
        """
        probabilities = checked_probabilities(probabilities, self.length, self.field_size)
        count, product = len(probabilities), self._field.product
        if state is None:
            state = _Progress(np.zeros((count, self.length), np.uint8), np.zeros(count, bool))
        if not isinstance(state, _Progress) or state.codewords.shape != (count, self.length):
            raise UsageError("the state is not from this code and this number of codewords")
        codewords, verified = state.codewords.copy(), state.verified.copy()
        decoder = ListDecoder(self._is_free, self.field_size, self._list_size)
        quotients = product[self._field.inverse[self._scales]]
        for word in np.flatnonzero(~verified):
            scaled = np.take_along_axis(probabilities[word], quotients, axis=1)
            for list_size in sorted({1, self._list_size}):
                candidates = self._unscaled(decoder.decode(scaled, list_size))
                shown = candidates.take(self._free, axis=1)
                messages, crcs = shown[:, : self.dimension].copy(), shown[:, self.dimension :]
                passed = (self._crc(messages) == crcs).all(axis=1)
                codewords[word], verified[word] = candidates[passed.argmax()], passed.any()
                if verified[word]:
                    break
        extrinsic = np.full_like(probabilities, 1 / self.field_size)
        sure = np.eye(self.field_size) * (1 - self.field_size * _DOUBT_IN_A_CRC) + _DOUBT_IN_A_CRC
        extrinsic[verified] = sure.astype(np.float32)[codewords[verified]]
        messages = codewords.take(self._free[: self.dimension], axis=1)
        return OuterResult(messages, extrinsic, verified, _Progress(codewords, verified))

    def _unscaled(self, words: Symbols) -> Symbols:
        rows = self._field.inverse[self._scales] * np.uint8(self.field_size)
        return self._field.product.take(rows + words[:, : self.length])

    def _crc(self, messages: Symbols) -> Symbols:
        width, bits = self._crc_bits, self._field.bits
        remainders = _remainders(messages, bits, _CRC_POLYNOMIALS[width], width)
        shifts = np.arange(width - bits, -1, -bits)
        return (remainders[:, None] >> shifts & self.field_size - 1).astype(np.uint8)


def kernel_scales(length: int, alpha: int, field: Field) -> Symbols:
    """Raise alpha to the number of ones in each position.

    Scaled by these, both u and the codeword are those of the kernel with alpha = 1.
    """
    if not 0 < alpha < field.size:
        raise UsageError(f"a polar kernel's alpha must lie between 1 and {field.size - 1}")
    scales = np.ones(1, np.uint8)
    while len(scales) < length:
        scales = np.concatenate([scales, field.product[alpha, scales]])
    return scales[:length]


def _transform(words: Symbols) -> Symbols:
    """Apply the polar transform in place.

    Position j becomes the sum over the positions that have all of j's bits.
    """
    for stage in range(words.shape[1].bit_length() - 1):
        pairs = words.reshape(-1, 2, 1 << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return words


@kernel
def _remainders(messages: Symbols, bits: int, polynomial: int, width: int) -> NDArray[np.int64]:
    """Compute each message's CRC, a symbol at a time."""
    mask = (1 << width) - 1
    table = np.empty(1 << bits, np.int64)
    for symbol in range(1 << bits):
        register = symbol << width - bits
        for _ in range(bits):
            register = (register << 1 & mask) ^ (register >> width - 1) * polynomial
        table[symbol] = register
    registers = np.empty(len(messages), np.int64)
    for word in range(len(messages)):
        registers[word] = mask
    for at in range(messages.shape[1]):
        for word in range(len(messages)):
            top = (registers[word] >> width - bits) ^ messages[word, at]
            registers[word] = (registers[word] << bits & mask) ^ table[top]
    return registers
