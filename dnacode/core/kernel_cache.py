"""Compiled kernels on disk, used only while all that they were compiled from is unchanged.

numba's own cache watches one file, so it misses callees, constants and intrinsics in others, and
it ignores a folder that is read-only. This one rests on numba's private methods, so any failure in
it costs a compilation and no more.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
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
    """Takes the place of a dispatcher's cache, with a file for each signature and processor.

    A file opens with a digest of the kernel's sources and of the rest of the file.
    """

    cache_path = None  # for the dispatcher's statistics

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Give the compiled kernel, or None."""
        with suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            for path in filter(os.path.isfile, self._paths(signature, context.codegen())):
                stored = path.read_bytes()
                if stored == self._sealed(entry := stored[len(self._sources) :]):
                    # numba would first import all that compiling needs: a quarter of a warm start.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(entry))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write the compiled kernel to the first folder that takes it."""
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not compiled.library.has_dynamic_globals:
                # A callee's environment is of use only for its constants, and is slow to load.
                *parts, environments = compiled._reduce()
                stored = self._sealed(dumps((*parts, [one for one in environments if one.consts])))
                any(_written(path, stored) for path in self._paths(signature, compiled.codegen))

    @cached_property
    def _sources(self) -> bytes:
        return _digest(self._dispatcher)

    def _sealed(self, entry: bytes) -> bytes:
        return hashlib.sha256(self._sources + entry).digest() + entry

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        function = self._dispatcher.py_func
        source = Path(inspect.getfile(function))
        # Kernels that one function makes have one name, and differ in what they enclose.
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        versions = numba.__version__, sys.implementation.cache_tag, getattr(sys, "abiflags", "")
        key = _digest((signature, cells, codegen.magic_tuple(), versions)).hex()[:16]
        name = f"{source.stem}.{function.__name__}-{key}.kernel"
        return [folder / name for folder in _folders(source.parent)]


def can_store() -> bool:
    """Tell whether compiled kernels can be kept."""
    return any(_written(folder / "writable", b"") for folder in _folders(Path(__file__).parent))


def _folders(package: Path) -> list[Path]:
    """List where the kernels of a package's folder may be kept, the first choice first."""
    from numba.misc.appdirs import user_cache_dir

    own = f"{package.name}-{hashlib.sha256(os.fsencode(package)).hexdigest()[:16]}"
    if chosen := getattr(numba.config, "CACHE_DIR", ""):
        return [Path(chosen, own)]
    return [package / "__pycache__", Path(user_cache_dir("numba", appauthor=False), own)]


def _written(path: Path, content: bytes) -> bool:
    """Write a whole file or none, and tell which."""
    partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    return True


def _digest(value: Any) -> bytes:
    return hashlib.sha256(repr(list(_facts(value, set()))).encode()).digest()


def _facts(value: Any, seen: set[Any]) -> Iterator[object]:
    """Yield all that numba would compile in from `value`, the same in every process."""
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
    """Yield what these names stand for in `space`, and in the modules that they lead to."""
    for value in (space[name] for name in names if name in space):
        if not isinstance(value, ModuleType):
            yield value
        elif value not in modules and not _is_library(value):
            modules.add(value)
            yield from _named(vars(value), names, modules)


def _is_library(value: ModuleType | FunctionType) -> bool:
    """Tell whether a module or function belongs to math, numba or numpy.

    numba has its own versions of these, and keys its cache on its release.
    """
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return name.partition(".")[0] in ("math", "numba", "numpy")


@cache
def _folder_digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.glob("*.py"))))).digest()
