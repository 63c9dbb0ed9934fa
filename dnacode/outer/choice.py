"""What `--outer` names in `curve` and `evaluate`, and the code that fits a number of symbols."""

import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from dnacode.errors import InputError, UsageError
from dnacode.outer import protograph
from dnacode.outer.base import OuterCode
from dnacode.outer.catalogue import longest_codeword, make_outer_code
from dnacode.outer.designs import Design, PolarDesign, ProtographDesign, load_design

FAMILIES = ("ldpc", "polar")
SPECS = "ldpc, polar, protograph:paper, protograph:wimax, protograph:ROW/ROW or a design's file"
_DEFAULT_RATE = 0.5
_MOST_ATTEMPTS, _SYMBOLS_LIFTED = 500, 120_000  # long liftings are slow, and need fewer attempts


class OuterChoice:
    """A pool's family of codes at a `rate`, a design, or a code that is already made."""

    def __init__(self, outer: str | Design | OuterCode, rate: float | None = None) -> None:
        if rate is not None and not 0 < rate < 1:
            raise UsageError(f"the outer rate must lie between 0 and 1, not {rate}")
        self._outer = _parsed(outer) if isinstance(outer, str) else outer
        self._rate = rate or _DEFAULT_RATE
        self.field_size = None if isinstance(self._outer, str) else self._outer.field_size
        if rate is None or isinstance(self._outer, str):
            return
        if isinstance(self._outer, PolarDesign):  # its ranking serves any rate
            dimension = dimension_at(rate, len(self._outer.ranking))
            self._outer = replace(self._outer, dimension=dimension)
        elif abs((own := _rate_of(self._outer)) - rate) > 0.01:
            raise UsageError(f"this outer code has rate {own:.3g}; leave out the rate {rate:g}")

    def fit(self, room: int, field_size: int) -> OuterCode:
        """Choose the code whose words, as few as may be, best fill `room` symbols of this field."""
        outer = self._outer
        if isinstance(outer, str):
            length = _even_share(room, longest_codeword(outer))
            return make_outer_code(outer, length, dimension_at(self._rate, length), field_size)
        if isinstance(outer, ProtographDesign):
            columns, least = len(outer.base[0]), max(map(max, outer.base))
            lifting = _even_share(room, protograph.LONGEST) // columns
            _check_room(columns * least, room, field_size)
            return _lifted(outer.base, lifting, field_size)
        code = outer.build() if isinstance(outer, PolarDesign) else outer
        if code.field_size != field_size:
            raise UsageError(f"the outer code is over GF({code.field_size}), not GF({field_size})")
        _check_room(code.length, room, field_size)
        return code


def dimension_at(rate: float, length: int) -> int:
    return math.ceil(rate * length - 1e-9)


def design_file(spec: str) -> str | None:
    """Return the file that an `--outer` spec names, if it names one."""
    named = spec in FAMILIES or spec.startswith("protograph:")
    return None if named else spec.removeprefix("@")


def _parsed(spec: str) -> str | Design:
    if (path := design_file(spec)) is None:
        rows = spec.removeprefix("protograph:")
        return spec if spec in FAMILIES else ProtographDesign(protograph.parse_base(rows))
    if not Path(path).exists():
        if spec.isalnum() or not spec:
            raise UsageError(f"unknown outer code {spec!r}; choose from {SPECS}")
        raise InputError(f"{path}: no such file; the outer code is one of {SPECS}")
    return load_design(path)


@lru_cache(maxsize=8)
def _lifted(base: protograph.Base, lifting: int, field_size: int) -> protograph.ProtographCode:
    attempts = min(_MOST_ATTEMPTS, _SYMBOLS_LIFTED // max(lifting * len(base[0]), 1))
    return protograph.ProtographCode(base, lifting, field_size, attempts=attempts)


def _rate_of(outer: ProtographDesign | OuterCode) -> float:
    return outer.rate if isinstance(outer, ProtographDesign) else outer.dimension / outer.length


def _even_share(room: int, longest: int) -> int:
    return room // math.ceil(room / longest)


def _check_room(needed: int, room: int, field_size: int) -> None:
    if needed > room:
        raise UsageError(
            f"the outer code needs {needed:,} symbols of GF({field_size}), and the inner code "
            f"carries {room:,}"
        )
