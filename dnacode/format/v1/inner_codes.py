"""The inner codes that a format 1 header may name (docs/format-inner.md).

This table is frozen. The catalogue of codes for experiments may grow and change its defaults.
"""

import re
from collections.abc import Callable
from dataclasses import replace

from dnacode.errors import UsageError
from dnacode.inner.block import TVC_CODEBOOKS, sparsest_words, time_varying
from dnacode.inner.code import InnerCode
from dnacode.inner.codebooks import parse_codebooks
from dnacode.inner.convolutional import convolutional
from dnacode.inner.marker import marker_repeat, pilot, uncoded
from dnacode.inner.punctured import punctured
from dnacode.inner.syndrome import syndrome_code

_N = "([0-9]{1,7})"

# A builder takes the code's length, then the groups of its pattern.
_BUILDERS: dict[str, Callable[..., InnerCode]] = {
    "none": uncoded,
    f"marker:{_N}": lambda length, count: marker_repeat(length, int(count)),
    f"pilot:{_N}": lambda length, count: pilot(length, int(count)),
    f"conv(?::{_N}/{_N}(?::{_N})?)?": lambda length, symbols, bases, memory: punctured(
        length, (int(symbols or 9), int(bases or 10)), int(memory or 3)
    ),
    "poly:([0-7]{1,7}(?:,[0-7]{1,7})*)": lambda length, octals: convolutional(
        [int(octal, 8) for octal in octals.split(",")], length
    ),
    "cc([12])": lambda length, kind: convolutional([0o5, 0o7], length, symbol_bits=2 * int(kind)),
    "tvc([12])": lambda length, kind: time_varying(
        parse_codebooks(TVC_CODEBOOKS), length, shuffled=kind == "1"
    ),
    "tvc(-random)?:(.+)": lambda length, shuffled, books: time_varying(
        parse_codebooks(books), length, shuffled=bool(shuffled)
    ),
    f"watermark(?::{_N}/{_N})?": lambda length, bits, width: time_varying(
        sparsest_words(int(bits or 4), int(width or 4), 4), length
    ),
    "syndrome:(.+)": lambda length, matrix: syndrome_code(matrix, length, 4),
}


def inner_code(name: str, length: int) -> InnerCode:
    """Build the code of `length` bases that a header calls `name`."""
    for pattern, build in _BUILDERS.items():
        if found := re.fullmatch(pattern, name):
            return replace(build(length, *found.groups()), name=name)
    raise UsageError(f"unknown inner code {name[:60]!r}; a pool holds only those of its format")
