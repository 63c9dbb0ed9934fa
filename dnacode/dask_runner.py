"""The runner for a Dask cluster whose workers share a file system with this process."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from dnacode.errors import InputError, UsageError
from dnacode.runner import Item, Result

_WAIT_SECONDS = 30


class DaskRunner:
    """Dask runs a step again elsewhere if its worker dies."""

    def __init__(self, address: str, folder: Path) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("--scheduler needs Dask: install dnacode's `dask` extra") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{address}: no Dask scheduler answers there ({error})") from error
        try:
            self._check_workers(address, folder)
        except BaseException:
            self.close()
            raise

    def _check_workers(self, address: str, folder: Path) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"{address}: the scheduler has no workers") from None
        if not all(self._client.run(folder.is_dir).values()):
            raise UsageError(f"{folder}: workers cannot see it; put --workdir on a shared disk")

    def map(self, step: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        in_flight = 4 * max(1, sum(self._client.nthreads().values()))
        pending: deque[Any] = deque()
        for item in items:
            # One opaque call, or Dask would search the arguments for tasks of its own.
            pending.append(self._client.submit(_Call(step, item), key=None, pure=False))
            if len(pending) > in_flight:
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def close(self) -> None:
        self._client.close()

    def _result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        try:
            return future.result()
        except (KilledWorker, CancelledError, FutureCancelledError) as error:
            raise InputError(f"the Dask cluster lost a step for good: {error}") from error


class _Call:
    def __init__(self, step: Callable[[Any], Any], item: Any) -> None:
        self._step, self._item = step, item
        self.__name__ = getattr(getattr(step, "func", step), "__name__", "step")

    def __call__(self) -> Any:
        return self._step(self._item)
