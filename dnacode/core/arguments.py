"""A clear `TypeError` for an argument of the wrong type, from its annotation."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from inspect import signature
from numbers import Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_WORDS: dict[type, str] = {Real: "a number", NoneType: "None", os.PathLike: "a path"}


def checks_types(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Check a public function's arguments where they are numbers, text, paths or our classes."""
    bind, name = signature(function).bind, function.__name__

    @wraps(function)
    def checked(*arguments: Parameters.args, **options: Parameters.kwargs) -> Result:
        try:
            given = bind(*arguments, **options).arguments
        except TypeError as error:
            raise TypeError(f"{name}: {error}") from None
        _check(name, given, function.__annotations__)
        return function(*arguments, **options)

    return checked


def check_fields(settings: Any) -> None:
    """Check the fields of a dataclass in the same way."""
    hints = {field.name: field.type for field in fields(settings)}
    _check(type(settings).__name__, {name: getattr(settings, name) for name in hints}, hints)


def _check(owner: str, values: Mapping[str, Any], hints: Mapping[str, Any]) -> None:
    for name, value in values.items():
        hint = hints.get(name)
        members = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
        kinds = tuple(dict.fromkeys(filter(None, map(_checkable, members))))
        if all(map(_checkable, members)) and not isinstance(value, kinds):
            wanted = " or ".join(_WORDS.get(kind, kind.__name__) for kind in kinds)
            raise TypeError(f"{owner}: {name} must be {wanted}, not {type(value).__name__}")


def _checkable(hint: Any) -> Any:
    """Give the class to test for; None for a protocol or a collection, which many classes fit."""
    kind = get_origin(hint) or hint
    if kind in (int, float):
        return Real
    is_ours = isinstance(kind, type) and kind.__module__.startswith("dnacode.")
    if kind in (str, NoneType, os.PathLike) or is_ours and not hasattr(kind, "_is_protocol"):
        return kind
    return None
