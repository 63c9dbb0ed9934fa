"""Codes, decoders and channels from outside the package, by `module:name` or an entry point."""

import json
import re
import sys
from contextlib import suppress
from functools import partial, reduce
from importlib import import_module
from importlib.util import find_spec
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dnacode.errors import UsageError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

Kind = Literal["inner_codes", "decoders", "channels"]

_DOTTED = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_IMPORTED = re.compile(f"({_DOTTED}):({_DOTTED})(?::(.*))?")


def registered(kind: Kind) -> list[str]:
    """List the names that installed packages give in the group `dnacode.KIND`."""
    return sorted(_entry_points(kind).names)


def is_plugin(kind: Kind, spec: str) -> bool:
    """Tell, without importing anything, whether `load_plugin` would try to load `spec`."""
    return bool(_IMPORTED.fullmatch(spec)) or spec.partition(":")[0] in registered(kind)


def load_plugin(kind: Kind, spec: str) -> Any:
    """Import what `NAME` or `module:name` stands for, with any `:key=value,...` bound to it.

    This runs the module, so `spec` must be the user's own words, never those of a pool or a file.
    """
    name, _, options = spec.partition(":")
    points = {point.value: point for point in _entry_points(kind).select(name=name)}
    if len(points) > 1:
        raise UsageError(f"several packages register {name!r}; give {' or '.join(points)}")
    try:
        if points:
            found = points.popitem()[1].load()
        else:
            module, _, rest = spec.partition(":")
            path, _, options = rest.partition(":")
            found = reduce(getattr, path.split("."), _imported(module))
    except Exception as error:  # the module is anyone's, and may raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == name and not points:
            raise UsageError(
                f"unknown {kind[:-1].replace('_', ' ')} {name!r}: it is not built in, and no "
                "module of that name is installed or in the working folder"
            ) from None
        raise UsageError(f"{spec}: cannot be loaded: {type(error).__name__}: {error}") from error
    if options and not callable(found):
        raise UsageError(f"{spec}: is not a function or a class, so it takes no options")
    return partial(found, **_parsed(spec, options)) if options else found


def call_plugin(factory: Any, role: str, **arguments: Any) -> Any:
    """Call `factory` with `arguments` by position, or say what a `role` must be."""
    function, options = (
        (factory.func, factory.keywords) if isinstance(factory, partial) else (factory, {})
    )
    try:
        with suppress(ValueError):  # a compiled function may state no signature
            signature(function).bind(*getattr(factory, "args", ()), *arguments.values(), **options)
    except TypeError as error:
        wanted = f"or a function or class that makes one from ({', '.join(arguments)})"
        raise WrongTypeError(f"{name_for(factory)} is not {role}, {wanted}: {error}") from None
    return factory(*arguments.values())


class WrongTypeError(UsageError, TypeError):
    """An object is not of a kind that its place takes."""


def name_for(thing: Any) -> str:
    """Name a code, decoder or channel for a report."""
    if isinstance(thing, partial):
        options = ",".join(f"{key}={value}" for key, value in thing.keywords.items())
        return f"{name_for(thing.func)}:{options}".removesuffix(":")
    names = getattr(thing, "name", None), getattr(thing, "__name__", None), type(thing).__name__
    return next(name for name in names if isinstance(name, str))


def _entry_points(kind: Kind) -> "EntryPoints":
    from importlib.metadata import entry_points  # slow to import, and seldom needed

    return entry_points(group=f"dnacode.{kind}")


def _imported(module: str) -> Any:
    """Import an installed module, or else one in the working folder, as `python -m` would."""
    top = module.partition(".")[0]
    is_here = Path(f"{top}.py").is_file() or Path(top).is_dir()
    if is_here and top not in sys.modules and find_spec(top) is None:
        sys.path.append(str(Path.cwd()))
    return import_module(module)


def _parsed(spec: str, options: str) -> dict[str, Any]:
    """Read each value as JSON if it is, and as text if not."""
    values: dict[str, Any] = {}
    for key, equals, text in (item.strip().partition("=") for item in options.split(",")):
        if not (equals and key.isidentifier()):
            raise UsageError(f"{spec}: give options as key=value,...")
        values[key] = text
        with suppress(ValueError):
            values[key] = json.loads({"True": "true", "False": "false"}.get(text, text))
    return values
