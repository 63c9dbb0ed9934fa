"""The pool's outer codes by name (docs/format-outer.md)."""

import numpy as np

from dnacode.errors import UsageError
from dnacode.outer import ldpc, polar
from dnacode.outer.base import OuterCode
from dnacode.outer.field import galois_field

_LONGEST = {"ldpc": ldpc.LONGEST, "polar": polar.LONGEST}

# Tuned by simulation (docs/outer-codes.md). Pools store their profile, so these may change.
_RATES = (0.25, 0.4, 0.55, 0.74, 0.84, 0.93)
_HIGH_SHARES = {
    2: (72, 62, 56, 52, 48, 46),
    4: (60, 52, 46, 42, 39, 37),
    16: (50, 45, 40, 35, 31, 30),
}
# An inner decoder that improves with each round makes starting matter more than finishing.
_TURBO_FACTORS = (0.9, 0.86, 0.8, 0.69, 0.54, 0.46)


def make_outer_code(
    family: str,
    length: int,
    dimension: int,
    field_size: int,
    profile: tuple[int, ...] | None = None,
) -> OuterCode:
    """Build the code that `--outer family` names.

    These are the codes of pools.

    Args:
        family: `ldpc` or `polar` (docs/outer-codes.md).
        length: Symbols in a codeword.
        dimension: Symbols in a message.
        field_size: 2, 4 or 16.
        profile: An LDPC code's degrees; by default, those that suit a pool.

    >>> make_outer_code("ldpc", 100, 60, 4).encode(np.zeros((2, 60), np.uint8)).shape
    (2, 100)
    """
    check_outer_code(family, length, dimension, field_size, profile)
    if family == "polar":
        return polar.PolarCode.for_erasures(length, dimension, field_size)
    if profile is None:
        profile = default_profile(dimension / length, field_size)
    return ldpc.LdpcCode(length, dimension, field_size, profile)


def check_outer_code(
    family: str, length: int, dimension: int, field_size: int, profile: tuple[int, ...] | None
) -> None:
    """Refuse what `make_outer_code` would, without the time that building takes."""
    longest = longest_codeword(family)
    if not 0 < dimension < length <= longest:
        raise UsageError(
            f"no {family} code has length {length} and dimension {dimension}: the dimension must "
            f"be above 0 and below the length, and the length at most {longest}"
        )
    if family == "polar":
        if (length - dimension) * galois_field(field_size).bits < 8:
            raise UsageError(
                f"no polar code of length {length} holds {dimension} symbols and a CRC"
            )
    elif profile is not None:
        ldpc.check_parameters(length, dimension, profile)


def longest_codeword(family: str) -> int:
    if family not in _LONGEST:
        raise UsageError(f"unknown outer code {family!r}; choose from {', '.join(_LONGEST)}")
    return _LONGEST[family]


def default_profile(rate: float, field_size: int, turbo: bool = True) -> ldpc.Profile:
    """Choose the LDPC degrees for a pool's mix of erased, weak and clean symbols.

    Clear `turbo` if the inner decoder will run only once.
    """
    shares = np.multiply(
        _HIGH_SHARES[galois_field(field_size).size], _TURBO_FACTORS if turbo else 1
    )
    return ldpc.Profile(2, 18, round(float(np.interp(rate, _RATES, shares))))
