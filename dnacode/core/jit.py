"""The one place that says how kernels are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from dnacode.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Not "ninf" or "nnan": log probabilities are compared with infinity.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": _FAST_MATH,
    "no_cfunc_wrapper": True,
}


def _njit(function: Function, **options: Any) -> Any:
    """Make a dispatcher that compiles once for all constants of one type that kernels pass it."""
    dispatcher: Any = numba.njit(function, **_OPTIONS, **options)
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, named: resolve(
            tuple(map(numba.types.unliteral, args)), named
        )
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, on its first call."""
    dispatcher = _njit(function)
    # It is the function itself with NUMBA_DISABLE_JIT, and one typed at a prompt has no folder.
    if dispatcher is not function and Path(function.__code__.co_filename).is_file():
        dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a small helper into the kernels that call it."""
    return _njit(function, forceinline=True)


def spliced(function: Function) -> Function:
    """Compile a `borrowing` helper into its caller.

    A call copies some nine words for each array in its arguments, which tells in an inner loop.
    """
    return _njit(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def borrowing(function: Function) -> Function:
    """Compile a helper that neither makes nor returns an array, without reference counting.

    Counting costs two atomic operations for each array in each call, which can outweigh the work.
    """
    return _njit(function, _nrt=False, no_cpython_wrapper=True)
