"""The runner for a Dask cluster whose workers share a file system with this process."""

import logging
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dnacode.core.runner import Item, Result
from dnacode.errors import InputError, UsageError
from dnacode.version import __version__

logger = logging.getLogger(__name__)

_WAIT_SECONDS = 30
_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0


class DaskRunner:
    """Dask runs a step again elsewhere if its worker dies."""

    def __init__(self, address: str, folder: Path) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("--scheduler needs Dask: install dnacode's `dask` extra") from None
        self._address, self._folder = address, folder
        self._checked: set[str] = set()
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{address}: no Dask scheduler answers there ({error})") from error
        try:
            with self._scheduler_answers():
                self._check_python("the scheduler", self._versions()["scheduler"])
                # It unpacks each step before a worker does.
                version, _ = self._client.run_on_scheduler(_probe(folder))
            self._check_version("the scheduler", version)
            self._await_workers()
        except BaseException:
            self.close()
            raise

    def map(self, step: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        in_flight = 4 * self._await_workers()
        pending: deque[Any] = deque()
        for item in items:
            with self._scheduler_answers():
                # One opaque call, or Dask would search the arguments for tasks of its own.
                pending.append(self._client.submit(_Call(step, item), key=None, pure=False))
            if len(pending) > in_flight:
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def close(self) -> None:
        self._client.close()

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                # A finished step needs time to be fetched, but its worker can still die.
                return future.result(timeout=_WAIT_SECONDS if future.done() else _POLL_SECONDS)
            except Exception as error:
                self._await_workers()  # one that joined just now may be the cause
                if isinstance(error, KilledWorker | CancelledError):
                    raise InputError(f"the Dask cluster lost a step for good: {error}") from error
                if future.status == "error" or not isinstance(error, TimeoutError):
                    raise

    def _await_workers(self) -> int:
        """Wait until there is a worker and each is known to suit, then count their threads."""
        deadline = None
        while not (threads := self._suitable_workers()):
            if deadline is None:
                deadline = time.monotonic() + _WAIT_SECONDS
                logger.warning(
                    "%s: the scheduler has no workers; waiting %d seconds for one",
                    self._address,
                    _WAIT_SECONDS,
                )
            if time.monotonic() >= deadline:
                raise InputError(
                    f"{self._address}: the scheduler has had no workers for {_WAIT_SECONDS} "
                    f"seconds; start one with `dask worker {self._address}`"
                )
            time.sleep(_POLL_SECONDS)
        return sum(threads.values())

    def _suitable_workers(self) -> dict[str, int]:
        """Check the workers that are new, and map each suitable one to its threads."""
        with self._scheduler_answers():
            threads = self._client.nthreads()
            new = sorted(set(threads) - self._checked)
            versions = self._versions()["workers"] if new else {}
            new = [worker for worker in new if "host" in (versions.get(worker) or {})]
            for worker in new:
                self._check_python(f"the worker {worker}", versions[worker])
            # One that dies as it is asked is no concern: the scheduler will drop it.
            answers = new and self._client.run(_probe(self._folder), workers=new, on_error="ignore")
        for worker, (version, sees_folder) in dict(answers).items():
            self._check_version(f"the worker {worker}", version)
            if not sees_folder:
                raise UsageError(
                    f"{self._folder}: the worker {worker} cannot see it; "
                    "put --workdir on a shared disk"
                )
            self._checked.add(worker)
        return {worker: count for worker, count in threads.items() if worker in self._checked}

    def _versions(self) -> Any:
        return self._client.get_versions()

    def _check_python(self, who: str, versions: dict[str, Any]) -> None:
        """Compare plain data before any code is sent: bytecode crashes another Python."""
        theirs = ".".join(versions["host"]["python"].split(".")[:2])
        if theirs != (ours := f"{sys.version_info.major}.{sys.version_info.minor}"):
            raise InputError(
                f"{self._address}: {who} runs Python {theirs}; restart it under Python {ours}"
            )

    def _check_version(self, who: str, version: str | None) -> None:
        if version != __version__:
            has = f"has dnacode {version}" if version else "cannot import dnacode"
            raise InputError(
                f"{self._address}: {who} {has}; install dnacode {__version__} there and restart it"
            )

    @contextmanager
    def _scheduler_answers(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a client that lost its scheduler raises several kinds
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise InputError(f"{self._address}: the Dask scheduler no longer answers") from error


def _probe(folder: Path) -> Callable[[], tuple[str | None, bool]]:
    """Make a function that reports a worker's dnacode version and whether it sees `folder`.

    A nested function is sent whole, so it runs even where dnacode is not installed.
    """
    name = str(folder)

    def probe() -> tuple[str | None, bool]:
        try:
            from dnacode.version import __version__ as version
        except ImportError:
            return None, False
        return version, Path(name).is_dir()

    return probe


class _Call:
    def __init__(self, step: Callable[[Any], Any], item: Any) -> None:
        self._step, self._item = step, item
        self.__name__ = getattr(getattr(step, "func", step), "__name__", "step")

    def __call__(self) -> Any:
        return self._step(self._item)
