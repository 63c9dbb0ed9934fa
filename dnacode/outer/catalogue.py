"""The pool's outer codes by name."""

from dnacode.errors import UsageError
from dnacode.outer import ldpc
from dnacode.outer.base import OuterCode

_LONGEST = {"ldpc": ldpc.LONGEST, "polar": 4096}


def make_outer_code(
    family: str,
    length: int,
    dimension: int,
    field_size: int,
    profile: tuple[int, ...] | None = None,
) -> OuterCode:
    """The code that `--outer family` names. Only LDPC codes use a `profile`."""
    if not 0 < dimension < length <= longest_codeword(family):
        raise UsageError(f"no {family} code has length {length} and dimension {dimension}")
    if profile is None:
        profile = default_profile(dimension / length, field_size)
    return ldpc.LdpcCode(length, dimension, field_size, profile)


def longest_codeword(family: str) -> int:
    if family not in _LONGEST:
        raise UsageError(f"unknown outer code {family!r}; choose from {', '.join(_LONGEST)}")
    return _LONGEST[family]


def default_profile(rate: float, field_size: int) -> ldpc.Profile:
    return ldpc.Profile(3, 12, 48)
