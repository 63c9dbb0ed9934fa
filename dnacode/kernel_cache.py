"""Compiled kernels on disk, used only while all that they were compiled from is unchanged.

numba's own cache watches one file, and misses callees, constants and intrinsics in others. This
one is built on numba's private classes, so any failure in it costs a compilation and no more.
"""

import hashlib
import inspect
import pickle
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_PLAIN = (int, float, complex, str, bytes, type(None), range, Enum, np.generic, np.dtype)


class KernelCache:
    """Takes the place of a dispatcher's cache."""

    def __init__(self, dispatcher: Any) -> None:
        from numba.core.caching import FunctionCache

        self._numba = FunctionCache(dispatcher.py_func)
        self._numba._cache_file = _SealedFiles(self._numba._cache_file, dispatcher)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numba, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.runtime import rtsys

            # numba would first import all that compiling needs: a quarter of a warm start.
            rtsys.initialize(context)
            return self._numba._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._numba.save_overload(signature, compiled)


class _SealedFiles:
    """numba's files, each entry with a digest of its sources, its key and its own bytes.

    The key is there because numba writes its index before the entry: a run that is killed between
    the two leaves the index pointing at other code.
    """

    def __init__(self, files: Any, dispatcher: Any) -> None:
        self._files, self._dispatcher = files, dispatcher
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        seal, entry = self._files.load(key) or (None, b"")
        return pickle.loads(entry) if seal == self._seal(key, entry) else None

    def save(self, key: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        entry = dumps(compiled)
        sealed = self._seal(key, entry), entry
        try:
            self._files.save(key, sealed)
        except Exception:  # the index is damaged, or names a type that has since moved
            self.flush()
            self._files.save(key, sealed)

    @cached_property
    def _sources(self) -> bytes:
        return _digest(self._dispatcher)

    def _seal(self, key: Any, entry: bytes) -> bytes:
        return hashlib.sha256(self._sources + _digest(key) + entry).digest()


def _digest(value: Any) -> bytes:
    return hashlib.sha256(repr(list(_facts(value, set()))).encode()).digest()


def _facts(value: Any, seen: set[Any]) -> Iterator[object]:
    """All that numba would compile in from `value`, the same in every process."""
    if isinstance(value, _PLAIN):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, numba.types.Type):
        yield str(value)
        yield from _facts([getattr(value, part, None) for part in ("fields", "types")], seen)
    elif isinstance(value, type):
        yield value.__qualname__, getattr(value, "_fields", None)
        yield from _facts(list(getattr(value, "_field_defaults", {}).items()), seen)
        yield from _facts(list(value) if issubclass(value, Enum) else None, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _facts(value.co_consts, seen)
    elif callable(value):
        yield from _function_facts(value, seen)


def _function_facts(callee: Any, seen: set[Any]) -> Iterator[object]:
    function = inspect.unwrap(callee)
    yield getattr(function, "__name__", None)
    if not isinstance(function, FunctionType) or function in seen or _is_library(function):
        return
    seen.add(function)
    if not hasattr(callee, "py_func"):
        # An intrinsic rests on types and operators that its neighbours register with numba.
        yield _folder_digest(Path(inspect.getfile(function)).parent)
        return
    names = sorted(_names_in(function.__code__))
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    options = sorted(callee.targetoptions.items())
    used = [function.__code__, function.__defaults__, cells, options]
    yield from _facts([*used, *_named(function.__globals__, names, set())], seen)


def _names_in(code: CodeType) -> set[str]:
    nested = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_in, nested))


def _named(space: dict[str, Any], names: list[str], modules: set[ModuleType]) -> Iterator[Any]:
    """What these names stand for in `space`, and in the modules that they lead to."""
    for value in (space[name] for name in names if name in space):
        if not isinstance(value, ModuleType):
            yield value
        elif value not in modules and not _is_library(value):
            modules.add(value)
            yield from _named(vars(value), names, modules)


def _is_library(value: ModuleType | FunctionType) -> bool:
    """numba has its own versions of these, and keys its cache on its release."""
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return name.partition(".")[0] in ("math", "numba", "numpy")


@cache
def _folder_digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.glob("*.py"))))).digest()
