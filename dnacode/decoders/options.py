"""A decoder's options, as its constructor's annotations state them, and their values as text."""

import inspect
import math
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, Unpack, get_args, get_origin, get_type_hints

from dnacode.errors import UsageError

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WORDS = {int: "a whole number", float: "a number", bool: "true or false", NoneType: "none"}
_LARGEST = 2**53  # kernels hold whole numbers in 64 bits


class Option(NamedTuple):
    type: Any
    default: Any


def options_of(decoder_class: type[Any]) -> dict[str, Option]:
    """Collect the parameters after code and channel, and those handed on to the base class."""
    options: dict[str, Option] = {}
    for owner in decoder_class.__mro__:
        if (constructor := vars(owner).get("__init__")) is None:
            continue
        hints, hands_on = get_type_hints(constructor), False
        for parameter in list(inspect.signature(constructor).parameters.values())[3:]:
            if parameter.kind is parameter.VAR_KEYWORD:
                hands_on = get_origin(hints[parameter.name]) is Unpack
            else:
                options.setdefault(parameter.name, Option(hints[parameter.name], parameter.default))
        if not hands_on:
            break
    return options


def parse_value(label: str, text: str, kind: Any) -> Any:
    """Parse `text` as the annotation `kind`, or raise a `UsageError` that begins with `label`."""
    choices = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    for choice in choices:
        with suppress(KeyError, ValueError):
            return _parse(text.lower(), choice)
    raise UsageError(f"{label} must be {' or '.join(map(_described, choices))}, not {text!r}")


def _parse(text: str, kind: Any) -> Any:
    if kind is bool:
        return _TRUTHS[text]
    if kind is NoneType:
        return {"none": None}[text]
    if get_origin(kind) is Literal:
        return {choice: choice for choice in get_args(kind)}[text]
    if hasattr(kind, "_fields"):
        parts = zip(text.split("/"), get_type_hints(kind).values(), strict=True)
        return kind(*(_parse(*part) for part in parts))
    number = float(text)  # so that 1e6 is a whole number too
    if kind not in (int, float) or not math.fabs(number) < _LARGEST or kind(number) != number:
        raise ValueError(text)
    return kind(number)


def _described(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(get_args(kind))
    if hasattr(kind, "_fields"):
        return "/".join(kind._fields).upper()
    return _WORDS.get(kind, "given from Python")
