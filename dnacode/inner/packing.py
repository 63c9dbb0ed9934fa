"""Binary trellises regrouped into larger message symbols, and their bits paired into bases."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode
from dnacode.inner.sections import Section, check_size

States = NDArray[np.int64]


def pack_into_bases(binary_code: InnerCode) -> InnerCode:
    """Regroup `binary_code` with two message bits to a symbol and two code bits to a base.

    The high bit comes first in both. An odd last message bit is fixed at zero.

    >>> from dnacode import make_inner_code
    >>> code = pack_into_bases(make_inner_code("poly:5,7", 44, alphabet=2))
    >>> code.length, code.num_symbols, code.symbol_size
    (22, 10, 4)
    """
    return regroup(binary_code, symbol_bits=2, alphabet=4)


def regroup(binary_code: InnerCode, symbol_bits: int, alphabet: int) -> InnerCode:
    """Merge sections until each takes `symbol_bits` bits or none, and emits whole letters."""
    name, letter_bits = binary_code.name, alphabet // 2
    if binary_code.alphabet != 2 or binary_code.symbol_size != 2:
        raise UsageError(f"{name} must take bits and emit bits to be regrouped")
    if binary_code.length % letter_bits or binary_code.num_symbols < symbol_bits:
        raise UsageError(f"{name} does not fit: {binary_code.length} bits hold no whole codeword")
    next_state, output, starts, symbol = binary_code.trellis
    whole = binary_code.num_symbols - binary_code.num_symbols % symbol_bits
    free, widths = ((symbol >= 0) & (symbol < whole)).tolist(), np.diff(starts).tolist()

    sections = []
    merged: dict[object, tuple[Section, States]] = {}  # most codes repeat a few sections
    states, carried = np.zeros(1, np.int64), 0
    for group in _groups(free, widths, symbol_bits, letter_bits):
        tables, bits = next_state[group], output[group]
        key = (tables.tobytes(), bits.tobytes(), *free[group], *widths[group], states.tobytes())
        if (key, carried) not in merged:
            parts = [(tables[at], bits[at, :, :, :width]) for at, width in enumerate(widths[group])]
            merged[key, carried] = _merge(parts, free[group], states, carried, letter_bits)
        section, states = merged[key, carried]
        carried = (carried + sum(widths[group])) % letter_bits
        sections.append(section)
    shapes = np.array([section[1].shape for section, _ in merged.values()])
    check_size(name, len(sections), *shapes.max(axis=0).tolist())
    return InnerCode.from_sections(name, sections, alphabet)


def _groups(
    free: list[bool], widths: list[int], symbol_bits: int, letter_bits: int
) -> Iterator[slice]:
    first = taken = bits = 0
    for at, width in enumerate(widths):
        taken, bits = taken + free[at], bits + width
        if taken in (0, symbol_bits) and bits >= letter_bits:
            yield slice(first, at + 1)
            first, taken, bits = at + 1, 0, bits % letter_bits


def _merge(
    parts: Sequence[Section], free: list[bool], states: States, carried: int, letter_bits: int
) -> tuple[Section, States]:
    """Merge binary sections into one, and list the states that it reaches.

    Each state is 2 x binary state + carried bit.
    """
    remaining = sum(free)
    inputs = np.arange(1 << remaining)
    packed = np.repeat(states[:, None], len(inputs), axis=1)
    state, pieces = packed >> 1, [(packed & 1)[..., None]] * carried
    for (next_state, output), takes in zip(parts, free, strict=True):
        remaining -= takes
        bit = (inputs >> remaining) & int(takes)
        pieces.append(output[state, bit])
        state = np.where(state >= 0, next_state[state, bit], -1)
    bits = np.concatenate(pieces, axis=2)
    reached = 2 * state.astype(np.int64)
    if bits.shape[2] % letter_bits:
        reached, bits = reached + bits[..., -1], bits[..., :-1]
    letters = 2 * bits[..., ::2] + bits[..., 1::2] if letter_bits == 2 else bits
    following = np.unique(reached[state >= 0])
    return (np.where(state >= 0, np.searchsorted(following, reached), -1), letters), following
