"""The steps of a stage that is too large for memory, and the shuffle between two sets of them."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dnacode.core import records
from dnacode.core.runner import Item, Progress, Result, Runner, ThreadRunner, no_progress

_FEW_TASKS, _MANY_TASKS = 8, 128

Sent = tuple[Any, ...]
"""Where each receiver's rows start, then columns: arrays, or records that have `take`."""


class Steps(NamedTuple):
    """The folder that a stage spills to, where its steps run, and whom it tells."""

    folder: Path = Path()
    runner: Runner = ThreadRunner(1)
    progress: Progress = no_progress

    def map(
        self, stage: str, step: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[Result]:
        """Apply `step` to each item, in order, and report the progress of `stage`."""
        for done, result in enumerate(self.runner.map(step, items), 1):
            yield result
            self.progress(stage, done, len(items))

    def shuffle(
        self, send: Callable[[Item], Sent], items: Sequence[Item], receive: Callable[..., Result]
    ) -> Iterator[Result]:
        """Call `receive` with each receiver's number, and its rows of all that the items send.

        Each item's rows wait in one file. A lone item needs none, and leaves the folder alone.
        """
        if len(items) == 1:
            starts, *columns = send(items[0])
            parts = ([_rows(columns, *ends)] for ends in pairwise(starts.tolist()))
            yield from self.runner.map(partial(_deliver, receive), enumerate(parts))
            return
        stem = secrets.token_hex(4)
        files = [self.folder / f"shuffle-{stem}-{at}" for at in range(len(items))]
        try:
            sent = self.runner.map(partial(_save, send), zip(items, files, strict=True))
            bounds = pairwise(np.array(list(sent)).T.tolist())
            yield from self.runner.map(partial(_fetch, receive, files), enumerate(bounds))
        finally:
            for file in files:
                file.unlink(missing_ok=True)


def count_tasks(work: int, usual: int, most: int) -> int:
    """Choose into how many tasks to cut a step. It never depends on the number of workers.

    A small run gets small tasks, to keep a few workers busy. Each sender writes for each
    receiver, so in a large run tasks grow up to `most` rather than multiply.
    """
    few = min(_FEW_TASKS * work // usual + 1, _FEW_TASKS)
    return max(few, min(work // usual, _MANY_TASKS), -(-work // most))


def _save(send: Callable[[Item], Sent], job: tuple[Item, Path]) -> Any:
    starts, *columns = send(job[0])
    records.save(job[1], columns)
    return starts


def _fetch(
    receive: Callable[..., Result], files: list[Path], job: tuple[int, tuple[list[int], list[int]]]
) -> Result:
    number, (firsts, stops) = job
    shares = list(zip(files, firsts, stops, strict=True))
    shares = [share for share in shares if share[1] < share[2]] or shares[:1]
    parts = [_rows(records.load(file), first, stop) for file, first, stop in shares]
    return _deliver(receive, (number, parts))


def _rows(columns: list[Any], first: int, stop: int) -> list[Any]:
    """Copy some rows of each column; a slice would keep its file open."""
    return [
        one[first:stop].copy() if isinstance(one, np.ndarray) else one.take(range(first, stop))
        for one in columns
    ]


def _deliver(receive: Callable[..., Result], job: tuple[int, list[list[Any]]]) -> Result:
    number, parts = job
    columns = [
        np.concatenate(some) if isinstance(some[0], np.ndarray) else some[0].concatenate(some)
        for some in zip(*parts, strict=True)
    ]
    parts.clear()
    return receive(number, *columns)
