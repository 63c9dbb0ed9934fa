"""The one place that says how kernels are compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Not "ninf" or "nnan": log probabilities are compared with infinity.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_njit: Any = partial(numba.njit, nogil=True, error_model="numpy", fastmath=_FAST_MATH)


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, on its first call."""
    dispatcher = _njit(function)
    if dispatcher is not function:  # as it is with NUMBA_DISABLE_JIT
        with suppress(RuntimeError, OSError):  # no writable folder: compile on every run
            dispatcher._cache = _CalleeAwareCache(function)
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a small helper into the kernels that call it."""
    return _njit(function, forceinline=True)


def borrowing(function: Function) -> Function:
    """Compile a helper that neither makes nor returns an array, without reference counting.

    Counting costs two atomic operations for each array in each call, which can outweigh the work.
    """
    return _njit(function, _nrt=False, no_cpython_wrapper=True)


class _CalleeAwareCache(FunctionCache):
    """numba's own cache misses changes to a callee that lives in another file."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        files = sorted(_source_files(self._py_func, set()))
        return super()._index_key(sig, codegen), tuple(map(_file_digest, files))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that compiling needs: a quarter of a warm start.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            try:
                return self._load_overload(sig, target_context)
            except (AttributeError, ImportError):  # it names a type that has since moved
                with suppress(OSError):
                    self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs a compilation, not the run
            super().save_overload(sig, data)


def _source_files(function: Any, seen: set[Any]) -> set[str]:
    seen.add(function)
    files = {inspect.getfile(function)}
    for name in function.__code__.co_names:
        callee = getattr(function.__globals__.get(name), "py_func", None)
        if callee is not None and callee not in seen:
            files |= _source_files(callee, seen)
    return files


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
