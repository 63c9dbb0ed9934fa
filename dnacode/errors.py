"""The errors that users can cause, each with the exit status it stands for, and Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

# Kernels call into these to hand back a result or to be loaded, and do not expect an exception.
_CALLED_BY_KERNELS = ("numba.core.serialize", "namedtuple_", "llvmlite.binding")


class DnacodeError(Exception):
    """A failure whose message is written for the user. The other errors derive from it.

    >>> [kind.exit_status for kind in (InputError, UsageError, RecoveryError)]
    [1, 2, 3]
    """

    exit_status = 1


class InputError(DnacodeError):
    """A file is missing, damaged or not what the command needs.

    >>> from dnacode import load_channel
    >>> load_channel("missing.json")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    dnacode.errors.InputError: missing.json: no such channel model; ...
    """

    exit_status = 1


class UsageError(DnacodeError, ValueError):
    """An option, or a combination of options, cannot work.

    >>> from dnacode import load_channel
    >>> load_channel("ids:0.1")
    Traceback (most recent call last):
    dnacode.errors.UsageError: ids:0.1: give three rates, as in ids:0.017,0.02,0.022
    """

    exit_status = 2


class RecoveryError(DnacodeError):
    """The reads are too few or too noisy for a verified result.

    >>> from dnacode import NotRecoveredError
    >>> issubclass(NotRecoveredError, RecoveryError)
    True
    """

    exit_status = 3


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Make Ctrl-C raise `KeyboardInterrupt`, where numba would turn it into a `SystemError`."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _interrupt(_: int, frame: FrameType | None) -> None:
    caller = None
    while frame:
        if frame.f_globals.get("__name__", "").startswith(_CALLED_BY_KERNELS):
            caller = frame.f_back
        frame = frame.f_back
    if caller is None:
        raise KeyboardInterrupt
    # Raise at the caller's next line instead. An exception from a tracer also ends the tracing.
    caller.f_trace = _raise_interrupt
    sys.settrace(lambda *_: None)


def _raise_interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt
