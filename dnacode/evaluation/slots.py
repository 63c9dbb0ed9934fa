"""Where an outer code's symbols lie: inside the inner code's symbols, and across strands."""

from dataclasses import dataclass

import numpy as np

from dnacode.core.sequences import Indices
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode, Symbols


@dataclass(frozen=True)
class Slots:
    """A strand's room for field symbols. An inner symbol holds one or more, the first highest."""

    code: InnerCode
    field_size: int

    def __post_init__(self) -> None:
        if self.field_size not in (2, 4, 16) or self.field_size > self.code.symbol_size:
            raise UsageError(f"the symbols of {self.code.name} cannot hold GF({self.field_size})")

    def __len__(self) -> int:
        return self.code.num_symbols * len(self._shifts)

    def packed(self, words: Symbols) -> Symbols:
        """Pack (strand, slot) into the inner code's messages, (strand, symbol)."""
        parts = words.reshape(len(words), self.code.num_symbols, len(self._shifts))
        return (parts << self._shifts).sum(axis=2).astype(np.uint8)

    def joined(self, priors: Probabilities) -> Probabilities:
        """Combine priors by slot into priors by inner symbol."""
        parts = priors.reshape(len(priors), -1, len(self._shifts), self.field_size)
        return parts[:, :, np.arange(len(self._shifts)), self._digits].prod(axis=3)

    def extrinsic(self, beliefs: Probabilities, priors: Probabilities | None) -> Probabilities:
        """Compute, by slot, what the inner `beliefs` add to the `priors` that were `joined`."""
        if (size := self.code.symbol_size) > self.field_size:
            marginals = np.eye(self.field_size, dtype=np.float32)[self._digits].reshape(size, -1)
            beliefs = (beliefs @ marginals).reshape(len(beliefs), len(self), self.field_size)
        return beliefs if priors is None else normalised(beliefs / priors)

    @property
    def _shifts(self) -> Indices:
        return np.arange(0, self.code.symbol_bits, self.field_size.bit_length() - 1)[::-1]

    @property
    def _digits(self) -> Indices:
        return np.arange(self.code.symbol_size)[:, None] >> self._shifts & self.field_size - 1


@dataclass(frozen=True)
class Placement:
    """The turbo loop's interleaver: `places[codeword, position]` counts slots over all strands."""

    places: Indices
    strands: int
    slots: int

    def by_codeword(self, by_strand: Probabilities) -> Probabilities:
        return by_strand.reshape(-1, by_strand.shape[2])[self.places]

    def by_strand(self, by_codeword: Probabilities) -> Probabilities:
        size = by_codeword.shape[2]
        spread = np.full((self.strands * self.slots, size), 1 / size, np.float32)
        spread[self.places] = by_codeword
        return spread.reshape(self.strands, self.slots, size)
