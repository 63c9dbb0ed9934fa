"""Ending a command at once on Ctrl-C or SIGTERM, whatever it is doing, with no scratch left.

An exception cannot do that. Python raises one only between bytecodes, so a long kernel would run
on. And numba runs Python code to hand back an array, but does not expect that code to raise: a
`KeyboardInterrupt` there is a `SystemError`, or in a tuple a segmentation fault. So the handler
raises nothing, and a thread that the signal wakes removes the scratch and ends the process.
"""

import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from dnacode.core.output import remove_drafts

OWN_PREFIX = "dnacode-process-"  # of the temporary folder that a command has to itself

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
_SHOW_CURSOR = b"\x1b[?25h"

last_acts: list[Callable[[], object]] = []  # for an interrupted process to do as it ends


@contextmanager
def interruptible() -> Iterator[None]:
    """Make a signal within the block end the process with status 128 plus its number."""
    if threading.current_thread() is not threading.main_thread():  # only that one has signals
        yield
        return
    scratch: list[Path] = []
    # As under nohup, a signal that was ignored stays so.
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    with ExitStack() as stack:
        bell, ear = map(stack.enter_context, socket.socketpair())
        bell.setblocking(False)
        watcher = threading.Thread(target=_watch, args=(ear, heeded, scratch), daemon=True)
        watcher.start()
        stack.callback(watcher.join)
        stack.callback(bell.shutdown, socket.SHUT_WR)
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(bell.fileno()))
        for number in heeded:
            stack.callback(signal.signal, number, signal.signal(number, _stand_still))
        with suppress(OSError):  # with nowhere to write, only a command that needs to will fail
            stack.enter_context(_own_temporary_folder(scratch))
        yield


@contextmanager
def _own_temporary_folder(scratch: list[Path]) -> Iterator[None]:
    """Send whatever this process makes through `tempfile` into one folder, named in `scratch`."""
    shared = tempfile.gettempdir()
    folder = Path(shared, OWN_PREFIX + os.urandom(6).hex())
    scratch.append(folder)  # before it exists, so that no moment is uncovered
    folder.mkdir(0o700)
    tempfile.tempdir = str(folder)
    try:
        yield
    finally:
        tempfile.tempdir = shared
        shutil.rmtree(folder, ignore_errors=True)


def _watch(ear: socket.socket, heeded: list[int], scratch: list[Path]) -> None:
    """Wait for a signal, then remove drafts and scratch folders and end the process."""
    while (rung := ear.recv(1)) and rung[0] not in heeded:
        pass
    if not rung:
        return
    try:
        sys.addaudithook(partial(_stop_writers, threading.get_ident()))
        for _ in range(2):  # another thread may have been in the middle of making one
            remove_drafts()
            for folder in scratch:
                shutil.rmtree(folder, ignore_errors=True)
        for act in last_acts:
            act()
        if os.isatty(2):  # progress bars hide the cursor
            os.write(2, _SHOW_CURSOR + b"\nInterrupted.\n")
    finally:
        os._exit(128 + rung[0])


def _stop_writers(watcher: int, event: str, _: object) -> None:
    """Hold any thread but the watcher before it makes another file, as threads cannot be killed."""
    if event in ("open", "os.mkdir") and threading.get_ident() != watcher:
        _stand_still()


def _stand_still(*_: object) -> None:
    while True:
        time.sleep(60)
