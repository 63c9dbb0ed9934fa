"""The folder that a decode spills to, and the checkpoints that let it resume."""

import hashlib
import logging
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from dnacode.core import records
from dnacode.core.output import StrPath, draft_folder, remove_stale_drafts
from dnacode.errors import InputError
from dnacode.reads.files.folders import list_files
from dnacode.reads.files.scratch import scratch_in
from dnacode.recovery.store.lock import locked
from dnacode.version import __version__

logger = logging.getLogger(__name__)

Value = TypeVar("Value")


class Workspace:
    """Stages belong to one set of inputs and options. Recovered groups belong to their pool, so
    they also serve a later run that has more reads."""

    def __init__(self, root: Path, run: str, resumable: bool = True) -> None:
        self.root, self._run = root, root / f"dnacode-stages-{run}"
        self._used, self._resumable = {self._run}, resumable

    @contextmanager
    def part(self, name: str) -> Iterator["Workspace"]:
        """Make room for stages that are not resumed, and go when the block ends.

        Groups stay.
        """
        part = copy(self)
        # A step may run twice at once.
        part._run, part._resumable = self._run / f"{name}-{secrets.token_hex(4)}", False
        try:
            yield part
        finally:
            shutil.rmtree(part._run, ignore_errors=True)

    def folder(self, name: str) -> Path:
        path = self._run / name
        path.mkdir(parents=True, exist_ok=True)
        return path

    def groups_folder(self, digest: bytes) -> Path:
        path = self.root / f"dnacode-groups-{digest[:12].hex()}"
        path.mkdir(exist_ok=True)
        self._used.add(path)
        return path

    def checkpoint(self, name: str, compute: Callable[[], Value]) -> Value:
        """Load the value that an earlier run saved under this name, or compute it."""
        if not self._resumable:
            return compute()
        path = self.folder("") / f"{name}.checkpoint"
        with suppress(FileNotFoundError, InputError):
            return records.load(path, copy=True)
        value = compute()
        records.save(path, value)
        return value

    def forget_groups(self, digest: bytes) -> None:
        """Delete groups that did not make the file, so no later run takes them up."""
        shutil.rmtree(self.groups_folder(digest), ignore_errors=True)

    def clear(self) -> None:
        """Remove what this run made, and nothing else."""
        for path in self._used:
            shutil.rmtree(path, ignore_errors=True)


@contextmanager
def hold_workdir(workdir: StrPath) -> Iterator[None]:
    """Keep other decodes out of a work folder, and let input that must be copied wait in it."""
    root = Path(workdir)
    root.mkdir(parents=True, exist_ok=True)
    with locked(root):
        remove_stale_drafts(root)
        with draft_folder(root.resolve()) as scratch, scratch_in(scratch):
            yield


@contextmanager
def open_workspace(
    workdir: StrPath | None, inputs: Sequence[StrPath], options: object
) -> Iterator[Workspace]:
    if workdir is None:
        with TemporaryDirectory(prefix="dnacode-", ignore_cleanup_errors=True) as folder:
            yield Workspace(Path(folder), "once", resumable=False)
    else:
        run = _fingerprint(inputs, options)
        Path(workdir).mkdir(parents=True, exist_ok=True)
        if any(any(Path(workdir).glob(f"dnacode-{kind}-*")) for kind in ("run", "pool")):
            logger.warning(
                "%s: its folders dnacode-run-* and dnacode-pool-* are from dnacode 1.0 and cannot "
                "be resumed; starting afresh. They may be deleted",
                workdir,
            )
        yield Workspace(Path(workdir).resolve(), run)


def _fingerprint(inputs: Sequence[StrPath], options: object) -> str:
    facts: list[object] = [__version__, options]
    for path in map(Path, list_files(inputs)):
        if os.fspath(path) == "-" or not path.is_file():
            return secrets.token_hex(8)  # a stream cannot be recognised again
        facts.append((path.name, path.stat().st_size, path.stat().st_mtime_ns))
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]
