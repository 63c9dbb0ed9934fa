"""Having the C library keep the memory that arrays free, where it is glibc.

By default each thread hands its large arrays back to the system, and then faults every page of the
next ones in again. On two threads that took a sixth of the time that accurate reads need.
"""

import ctypes
import os
from contextlib import suppress

# From <malloc.h>
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_SETTINGS = {_M_ARENA_MAX: 1, _M_MMAP_THRESHOLD: 32 << 20, _M_TRIM_THRESHOLD: 128 << 20}


def keep_freed_memory() -> None:
    """Have all threads reuse one heap. It affects the whole process, so only the program asks."""
    with suppress(AttributeError, OSError, ValueError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            for setting, value in _SETTINGS.items():
                ctypes.CDLL(None).mallopt(setting, value)
