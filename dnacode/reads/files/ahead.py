"""Reading the next few files on threads, while the records of the first are used."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextvars import copy_context
from queue import Queue

from dnacode.reads.files.inputs import Input
from dnacode.reads.files.records import Records

_BATCHES_HELD = 16  # for each file; a batch is a megabyte of text
_MOST_THREADS = 8
_SMALLEST_BYTES = 1 << 16  # a smaller file is read sooner than a thread starts


class ReadAhead:
    """Gives each file's records as `Input.records` would. Files are expected in the order given."""

    def __init__(self, files: Sequence[Input], threads: int) -> None:
        worth_it = [file for file in files if threads > 1 and file.size >= _SMALLEST_BYTES]
        self._coming, self._threads = deque(worth_it), min(threads, _MOST_THREADS)
        self._readers: dict[Input, _Reader] = {}

    def records(self, file: Input) -> Iterator[Records]:
        while self._coming and len(self._readers) < self._threads:
            self._readers[self._coming[0]] = _Reader(self._coming[0])
            self._coming.popleft()
        if file in self._readers:
            yield from self._readers[file].records()
            del self._readers[file]
        else:
            if self._coming and self._coming[0] is file:
                self._coming.popleft()
            yield from file.records()

    def close(self) -> None:
        for reader in self._readers.values():
            reader.stop()


class _Reader:
    def __init__(self, file: Input) -> None:
        self._queue: Queue[Records | BaseException | None] = Queue(_BATCHES_HELD)
        self._stopped = False
        self._thread = threading.Thread(
            target=copy_context().run, args=(self._read, file), daemon=True
        )
        self._thread.start()

    def records(self) -> Iterator[Records]:
        while (item := self._queue.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item

    def stop(self) -> None:
        self._stopped = True
        while not self._queue.empty():  # it may be waiting for room
            self._queue.get()
        self._thread.join()

    def _read(self, file: Input) -> None:
        try:
            for records in file.records():
                self._queue.put(records)
                if self._stopped:
                    return
            self._queue.put(None)
        except BaseException as error:
            self._queue.put(error)
