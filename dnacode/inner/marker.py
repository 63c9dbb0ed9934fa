"""Codes in which each symbol is one base, with or without markers between."""

import numpy as np

from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode


def uncoded(length: int, alphabet: int = 4) -> InnerCode:
    return InnerCode.from_sections("none", [_repeat(alphabet, 1)] * length, alphabet)


def marker_repeat(length: int, repeats: int, alphabet: int = 4) -> InnerCode:
    """Build the code that sends `repeats` evenly spaced symbols twice.

    It is the marker-repeat code of Srinivasavaradhan et al., II-D.
    """
    markers = _marker_places("marker", length, repeats)
    widths = [1 + (at + 1 in markers) for at in range(length) if at not in markers]
    sections = [_repeat(alphabet, width) for width in widths]
    return InnerCode.from_sections(f"marker:{repeats}", sections, alphabet)


def pilot(length: int, pilots: int, alphabet: int = 4) -> InnerCode:
    """Build the code in which `pilots` evenly spaced bases carry no symbol.

    The offset sequence shows through there.
    """
    markers = _marker_places("pilot", length, pilots)
    known = np.zeros((1, 1), np.int32), np.zeros((1, 1, 1), np.uint8)
    sections = [known if at in markers else _repeat(alphabet, 1) for at in range(length)]
    return InnerCode.from_sections(f"pilot:{pilots}", sections, alphabet)


def _marker_places(family: str, length: int, count: int) -> set[int]:
    most = (length - 2) // 2
    if not 0 <= count <= most:
        raise UsageError(f"{family}:{count} does not fit: {length} bases take 0 to {most} markers")
    return {index * length // (count + 1) for index in range(1, count + 1)}


def _repeat(alphabet: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    output = np.repeat(np.arange(alphabet, dtype=np.uint8), width).reshape(1, alphabet, width)
    return np.zeros((1, alphabet), np.int32), output
