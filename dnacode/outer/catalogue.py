"""The pool's outer codes by name (docs/format-outer.md)."""

import numpy as np

from dnacode.errors import UsageError
from dnacode.outer import ldpc, polar
from dnacode.outer.base import OuterCode
from dnacode.outer.field import galois_field

_LONGEST = {"ldpc": ldpc.LONGEST, "polar": polar.LONGEST}

# Tuned on the channel of pipelines/outer_codes.py. Pools store their profile, so these may change.
_RATES = (0.25, 0.4, 0.55, 0.74, 0.84, 0.93)
_HIGH_SHARES = {
    2: (72, 62, 56, 52, 48, 46),
    4: (54, 44, 36, 26, 18, 16),
    16: (50, 45, 40, 35, 31, 30),
}


def make_outer_code(
    family: str,
    length: int,
    dimension: int,
    field_size: int,
    profile: tuple[int, ...] | None = None,
) -> OuterCode:
    """The code that `--outer family` names. Only LDPC codes use a `profile`."""
    longest = longest_codeword(family)
    if not 0 < dimension < length <= longest:
        raise UsageError(
            f"no {family} code has length {length} and dimension {dimension}: the dimension must "
            f"be above 0 and below the length, and the length at most {longest}"
        )
    if family == "polar":
        return polar.PolarCode.for_erasures(length, dimension, field_size)
    if profile is None:
        profile = default_profile(dimension / length, field_size)
    return ldpc.LdpcCode(length, dimension, field_size, profile)


def longest_codeword(family: str) -> int:
    if family not in _LONGEST:
        raise UsageError(f"unknown outer code {family!r}; choose from {', '.join(_LONGEST)}")
    return _LONGEST[family]


def default_profile(rate: float, field_size: int) -> ldpc.Profile:
    """The LDPC degrees for a pool's mix of erased, weak and clean symbols."""
    shares = _HIGH_SHARES[galois_field(field_size).size]
    return ldpc.Profile(2, 18, round(float(np.interp(rate, _RATES, shares))))
