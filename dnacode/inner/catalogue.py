"""Inner codes by name."""

from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode
from dnacode.inner.marker import marker_repeat, pilot, uncoded


def make_inner_code(spec: str, length: int, alphabet: int = 4) -> InnerCode:
    """The code that `--inner spec` names, of exactly `length` bases."""
    family, _, argument = spec.partition(":")
    if spec == "none":
        return uncoded(length, alphabet)
    if family == "marker" and argument.isdecimal():
        return marker_repeat(length, int(argument), alphabet)
    if family == "pilot" and argument.isdecimal():
        return pilot(length, int(argument), alphabet)
    raise UsageError(f"unknown inner code {spec!r}")
