"""Keeping a work folder to one decode at a time."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dnacode.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a lock that the system lets go of when the process ends, however it ends."""
    path = folder / ".dnacode-lock"
    while True:
        with path.open("ab") as file:
            if not _lock(file):
                raise InputError(
                    f"{folder}: another decode is using this work folder; wait for it, or choose "
                    "another --workdir"
                )
            if _is_still_at(path, file):  # its last holder may have removed it just now
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return


def _is_still_at(path: Path, file: BinaryIO) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(file.fileno()))
    except FileNotFoundError:
        return False


def _lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some shared disks have no locks, and are used without.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
