"""Where the steps of a flow run. Every runner gives the same results in the same order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[str, int, int | None], None]
"""Called with a stage's name, the units done and the total, where it is known."""


def no_progress(stage: str, done: int, total: int | None) -> None:
    """Show nothing: the silent `Progress`."""


class Runner(Protocol):
    def map(self, step: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Apply `step` to each item, in order, with only a few items in flight.

        A step may run twice, or in another process: it must pickle and be safe to repeat.
        """


class ThreadRunner:
    """Runs steps on threads of this process; kernels release the GIL."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()

    def map(self, step: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        if self.threads == 1:
            yield from map(step, items)
            return
        pool = ThreadPoolExecutor(self.threads)
        try:
            pending: deque[Future[Result]] = deque()
            for item in items:
                pending.append(pool.submit(step, item))
                if len(pending) > 2 * self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
