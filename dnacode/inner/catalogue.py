"""Inner codes by name (docs/inner-codes.md)."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dnacode.core.arguments import checks_types
from dnacode.core.plugins import (
    WrongTypeError,
    call_plugin,
    is_plugin,
    load_plugin,
    name_for,
    registered,
)
from dnacode.errors import UsageError
from dnacode.inner.black_box import BlackBoxCode, WrappedCode
from dnacode.inner.block import TVC_CODEBOOKS, sparsest_words, time_varying
from dnacode.inner.code import InnerCode
from dnacode.inner.codebooks import parse_codebooks, read_codebooks
from dnacode.inner.convolutional import convolutional
from dnacode.inner.marker import marker_repeat, pilot, uncoded
from dnacode.inner.names import SPECS, is_built_in
from dnacode.inner.punctured import DEFAULT_MEMORY, punctured

InnerSpec = str | InnerCode | BlackBoxCode | Callable[[int, int], InnerCode | BlackBoxCode]

MAX_LENGTH = 1_000_000
MAX_SPEC_LENGTH = 8192
_NUMBER = "([0-9]{1,7})"


@checks_types
def make_inner_code(
    spec: InnerSpec, length: int, alphabet: int = 4, *, allow_files: bool = True
) -> InnerCode:
    """Build the code that `--inner spec` names, of exactly `length` bases.

    A built-in code's `name` is a spec that rebuilds it with no file.

    Args:
        spec: One that docs/inner-codes.md lists. Or your own `InnerCode` or `BlackBoxCode`, or a
            function of the length and the alphabet that makes one, itself or by name
            (docs/python-extending.md).
        length: Letters in a codeword, any tail included.
        alphabet: 2 or 4 letters.
        allow_files: Clear it for a spec that the user did not type, such as a pool's. It can
            then name no file and no module.

    >>> make_inner_code("conv:10/11", 110).num_symbols
    100
    """
    if alphabet not in (2, 4):
        raise UsageError(f"an inner code has 2 or 4 letters, not {alphabet}")
    if not 1 <= length <= MAX_LENGTH:
        raise UsageError(f"an inner code has 1 to {MAX_LENGTH:,} bases, not {length}")
    if not isinstance(spec, str):
        return _own(spec, length, alphabet)
    if allow_files and not is_built_in(spec) and is_plugin("inner_codes", spec):
        return _own(load_plugin("inner_codes", spec), length, alphabet)
    if len(spec) > MAX_SPEC_LENGTH:
        raise UsageError(f"the inner code's name is longer than {MAX_SPEC_LENGTH} characters")
    family, colon, argument = spec.strip().partition(":")
    family = family.lower()
    if not colon:
        code = _named(family, length, alphabet)
    elif family in ("tvc", "tvc-random"):
        if argument.startswith("@") and allow_files:
            codebooks = read_codebooks(Path(argument[1:]), alphabet)
        else:
            codebooks = parse_codebooks(argument, alphabet)
        code = time_varying(codebooks, length, alphabet, shuffled=family == "tvc-random")
    else:
        code = _with_numbers(family, argument.lower().replace(" ", ""), length, alphabet)
    if code is None:
        known = ", ".join([SPECS, *(registered("inner_codes") if allow_files else ())])
        raise UsageError(f"unknown inner code {spec[:60]!r}; choose from {known}")
    return code


def name_in_pools(spec: InnerSpec | None) -> str | None:
    """Give the name by which a pool's header can state this code, or refuse it."""
    if (
        spec is None
        or isinstance(spec, str)
        and (is_built_in(spec) or not is_plugin("inner_codes", spec))
    ):
        return spec
    if isinstance(spec, InnerCode) and is_built_in(spec.name):
        named = make_inner_code(spec.name, spec.length, allow_files=False)
        if is_same_code(spec, named):
            return spec.name
    raise UsageError(
        f"{spec if isinstance(spec, str) else name_for(spec)}: a pool holds only codes that the "
        "format names, so that it can be read without your software. Try your own in `evaluate` "
        "or `curve`, or give it as poly:, tvc: or syndrome:"
    )


def is_same_code(one: InnerCode, other: InnerCode) -> bool:
    if isinstance(one, WrappedCode) or isinstance(other, WrappedCode):
        return getattr(one, "codec", one) is getattr(other, "codec", other)
    return all(np.array_equal(*pair) for pair in zip(one.trellis, other.trellis, strict=True))  # type: ignore[arg-type]


def _own(given: object, length: int, alphabet: int) -> InnerCode:
    role, code = "an InnerCode or a BlackBoxCode (num_symbols, encode and decode)", given
    if isinstance(code, type) or not isinstance(code, InnerCode | BlackBoxCode):
        code = call_plugin(given, role, length=length, alphabet=alphabet)
    if not isinstance(code, InnerCode):
        if not isinstance(code, BlackBoxCode):
            raise WrongTypeError(f"{name_for(given)} gave {type(code).__name__}, not {role}")
        code = WrappedCode(code, alphabet)
    if (code.length, code.alphabet) != (length, alphabet):
        raise UsageError(
            f"{code.name} has length {code.length} and {code.alphabet} letters, "
            f"not {length} and {alphabet}"
        )
    return code


def _named(name: str, length: int, alphabet: int) -> InnerCode | None:
    """Build the code that a bare name stands for, or return None."""
    if name == "none":
        code = uncoded(length, alphabet)
    elif name == "conv":
        code = punctured(length, alphabet=alphabet)
    elif name in ("cc1", "cc2"):
        code = convolutional([0o5, 0o7], length, alphabet, symbol_bits=2 if name == "cc1" else 4)
    elif name in ("tvc1", "tvc2"):
        if alphabet != 4:
            raise UsageError(f"{name} is quaternary; give binary codebooks as tvc:WORDS")
        code = time_varying(parse_codebooks(TVC_CODEBOOKS), length, shuffled=name == "tvc1")
    elif name == "watermark":
        code = time_varying(sparsest_words(4, 16 // alphabet, alphabet), length, alphabet)
    else:
        return None
    return replace(code, name=name)


def _with_numbers(family: str, argument: str, length: int, alphabet: int) -> InnerCode | None:
    """Build the code that `family:argument` stands for, or return None."""
    if family == "marker" and re.fullmatch(_NUMBER, argument):
        return marker_repeat(length, int(argument), alphabet)
    if family == "pilot" and re.fullmatch(_NUMBER, argument):
        return pilot(length, int(argument), alphabet)
    if family == "conv" and (
        given := re.fullmatch(f"{_NUMBER}/{_NUMBER}(?::{_NUMBER})?", argument)
    ):
        symbols, bases, memory = map(int, given.groups(DEFAULT_MEMORY))
        return punctured(length, (symbols, bases), memory, alphabet)
    if family == "poly":
        if not re.fullmatch("[0-7]{1,7}(,[0-7]{1,7})*", argument):
            raise UsageError("poly: takes polynomials in octal with commas between, as in poly:5,7")
        return convolutional([int(octal, 8) for octal in argument.split(",")], length, alphabet)
    if family == "watermark" and (given := re.fullmatch(f"{_NUMBER}/{_NUMBER}", argument)):
        bits, width = map(int, given.groups())
        code = time_varying(sparsest_words(bits, width, alphabet), length, alphabet)
        return replace(code, name=f"watermark:{bits}/{width}")
    if family == "syndrome":
        from dnacode.inner.syndrome import syndrome_code

        return syndrome_code(argument, length, alphabet)
    return None
