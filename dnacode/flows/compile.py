"""Compiling kernels before they are needed, on all cores.

numba compiles one kernel at a time in a process, so each rehearsal runs in a process of its own and
hands its kernels on through the cache on disk.
"""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from dnacode.core.runner import Progress, ThreadRunner, available_cores, no_progress
from dnacode.errors import InputError
from dnacode.flows.rehearsals import FLOWS, STAGES


def compile_kernels(threads: int | None = None, progress: Progress = no_progress) -> None:
    """Fill the cache with the kernels of every command but the research ones, on default options.

    Args:
        threads: Processes to compile in; one a core by default.
        progress: Is told the steps done and steps in all.

    Raises:
        InputError: If no folder for the cache can be written.

    >>> import dnacode
    >>> dnacode.compile_kernels()  # doctest: +SKIP
    """
    from dnacode.core.kernel_cache import can_store

    if not can_store():
        raise InputError("there is no folder to keep kernels in; set NUMBA_CACHE_DIR to one")
    done, runner = 0, ThreadRunner(threads)
    for names in STAGES, FLOWS:  # the flows would each compile the stages again
        for _ in runner.map(_rehearse, names):
            progress("Compiling", done := done + 1, len(STAGES) + len(FLOWS))


@contextmanager
def compiling_ahead(threads: int | None) -> Iterator[None]:
    """Have the other cores compile a decode's later stages, while it compiles its first."""
    count = min((threads or available_cores()) - 1, available_cores() - 1, len(STAGES))
    helpers = [_start(list(STAGES)[first::count], subprocess.DEVNULL) for first in range(count)]
    try:
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _rehearse(name: str) -> None:
    process = _start([name], subprocess.PIPE)
    errors = process.communicate()[1].decode(errors="replace").splitlines()
    if process.returncode:
        raise InputError(f"the kernels for {name} did not compile: {''.join(errors[-1:])}")


def _start(names: Sequence[str], errors: int) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", "dnacode.flows.rehearsals", *names]
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors
    )
