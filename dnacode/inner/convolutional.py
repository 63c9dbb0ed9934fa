"""Terminated binary convolutional codes, from their generator polynomials."""

from collections.abc import Sequence

import numpy as np

from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode
from dnacode.inner.packing import regroup
from dnacode.inner.sections import Section, check_size, padding

MAX_MEMORY = 12
MAX_POLYNOMIALS = 8


def convolutional(
    polynomials: Sequence[int], length: int, alphabet: int = 4, symbol_bits: int | None = None
) -> InnerCode:
    """Build the rate-1/n code whose n polynomials have the newest bit's tap highest.

    A symbol is `symbol_bits` message bits: by default as many as a letter holds.

    >>> convolutional([0o5, 0o7], 10, alphabet=2).encode(np.array([[1, 0, 0]]))
    array([[1, 1, 0, 1, 1, 1, 0, 0, 0, 0]], dtype=uint8)
    """
    name = "poly:" + ",".join(f"{polynomial:o}" for polynomial in polynomials)
    if not 2 <= len(polynomials) <= MAX_POLYNOMIALS:
        raise UsageError(f"a convolutional code takes 2 to {MAX_POLYNOMIALS} polynomials")
    memory = max(polynomials).bit_length() - 1
    if min(polynomials) < 1 or memory > MAX_MEMORY:
        raise UsageError(f"{name}: polynomials run from 1 to {(2 << MAX_MEMORY) - 1:o} in octal")
    letter_bits = alphabet // 2
    symbol_bits = symbol_bits or letter_bits
    steps, spare = divmod(length * letter_bits, len(polynomials))
    if steps - memory < symbol_bits:
        raise UsageError(f"{name} does not fit: its tail leaves no symbol in {length} bases")
    check_size(name, steps, 1 << memory, 2, len(polynomials))

    next_state, output = section = _shift_register(polynomials, memory)
    tail: list[Section] = [(next_state[:, :1], output[:, :1])] * memory
    code = InnerCode.from_sections(name, [section] * (steps - memory) + tail + padding(spare), 2)
    return code if (symbol_bits, alphabet) == (1, 2) else regroup(code, symbol_bits, alphabet)


def _shift_register(polynomials: Sequence[int], memory: int) -> Section:
    register = np.arange(1 << memory)[:, None] | np.arange(2) << memory
    return register >> 1, np.bitwise_count(register[..., None] & np.array(polynomials)) & 1
