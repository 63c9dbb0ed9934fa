"""The fields GF(2), GF(4) and GF(16). Bit i of a symbol is the coefficient of x^i."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError

Symbols = NDArray[np.uint8]

_MODULI = {2: 0b11, 4: 0b111, 16: 0b10011}


class Field(NamedTuple):
    """Addition is exclusive or."""

    product: Symbols  # (a, b): a times b
    inverse: Symbols  # (a): 1 / a, and 0 for 0

    @property
    def size(self) -> int:
        return len(self.inverse)

    @property
    def bits(self) -> int:
        return self.size.bit_length() - 1


@cache
def galois_field(size: int) -> Field:
    if size not in _MODULI:
        raise UsageError(f"an outer code's field has 2, 4 or 16 symbols, not {size}")
    values = np.arange(size)
    product = np.zeros((size, size), np.int64)
    multiples = values
    for bit in range(size.bit_length() - 1):
        product ^= np.outer(multiples, values >> bit & 1)
        multiples = np.where(multiples << 1 & size, multiples << 1 ^ _MODULI[size], multiples << 1)
    return Field(product.astype(np.uint8), (product == 1).argmax(axis=1).astype(np.uint8))
