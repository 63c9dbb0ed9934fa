"""The folder that a decode spills to, and the checkpoints that let it resume."""

import hashlib
import os
import pickle
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, TypeVar

from dnacode.output import StrPath, open_output
from dnacode.reads.files.folders import list_files
from dnacode.version import __version__

Value = TypeVar("Value")


class Workspace:
    """Stages belong to one set of inputs and options. Recovered groups belong to their pool, so
    they also serve a later run that has more reads."""

    def __init__(self, root: Path, run: str) -> None:
        self.root, self._run = root, root / f"dnacode-run-{run}"
        self._used = {self._run}

    def folder(self, name: str) -> Path:
        path = self._run / name
        path.mkdir(parents=True, exist_ok=True)
        return path

    def groups_folder(self, digest: bytes) -> Path:
        path = self.root / f"dnacode-pool-{digest[:12].hex()}"
        path.mkdir(exist_ok=True)
        self._used.add(path)
        return path

    def checkpoint(self, name: str, compute: Callable[[], Value]) -> Value:
        """The value that an earlier run saved under this name, or else a new one."""
        path = self.folder("checkpoints") / name
        value = load(path)
        if value is None:
            value = compute()
            save(path, value)
        return value

    def clear(self) -> None:
        """Remove what this run made, and nothing else."""
        for path in self._used:
            shutil.rmtree(path, ignore_errors=True)


@contextmanager
def open_workspace(
    workdir: StrPath | None, inputs: Sequence[StrPath], options: object
) -> Iterator[Workspace]:
    if workdir is None:
        with TemporaryDirectory(prefix="dnacode-", ignore_cleanup_errors=True) as folder:
            yield Workspace(Path(folder), "once")
    else:
        run = _fingerprint(inputs, options)
        Path(workdir).mkdir(parents=True, exist_ok=True)
        yield Workspace(Path(workdir).resolve(), run)


def open_scratch(path: Path) -> AbstractContextManager[BinaryIO]:
    """Whole or absent, even when a repeated step writes it twice."""
    return open_output(path, force=True)


def save(path: Path, value: object) -> None:
    with open_scratch(path) as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)


def load(path: Path) -> Any:
    """None if the file is missing or was left incomplete by a crash."""
    try:
        return pickle.loads(path.read_bytes())
    except (FileNotFoundError, EOFError, pickle.UnpicklingError):
        return None


def _fingerprint(inputs: Sequence[StrPath], options: object) -> str:
    facts: list[object] = [__version__, options]
    for path in map(Path, list_files(inputs)):
        if os.fspath(path) == "-" or not path.is_file():
            return secrets.token_hex(8)  # a stream cannot be recognised again
        facts.append((path.resolve(), path.stat().st_size, path.stat().st_mtime_ns))
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]
