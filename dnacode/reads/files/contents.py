"""Every file under a folder or inside an archive, and what each one is."""

import io
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from itertools import chain, count
from pathlib import Path

from dnacode.core.output import StrPath, writing_to
from dnacode.errors import InputError
from dnacode.reads.files.archives import ARCHIVES, members
from dnacode.reads.files.detect import advice_for, detect_format, shows_reads
from dnacode.reads.files.inputs import Input, named_like_reads
from dnacode.reads.files.scratch import scratch_folder
from dnacode.reads.files.stream import Stream, can_reopen, name_of, open_stream

logger = logging.getLogger(__name__)

TABLES = ("table", "xlsx")

_DEEPEST_ARCHIVE = 3
# Hidden, or scratch.
_UNSEEN = re.compile(r"\.(?!\.$)|__MACOSX$|dnacode-(run|pool|process|stages|groups)-")


class Finder:
    """What it unpacks, and the pipes that it opens, last as long as `stack`."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._numbers = count()

    def find(self, given: StrPath) -> list[Input] | Input:
        """List the files in a folder or an archive, in natural order; any other input is itself."""
        if is_folder(given):
            found = [file for path in walk(Path(given)) for file in self._in_folder(path, given)]
            return sorted(found, key=lambda file: natural_order(file.name))
        if os.fspath(given) != "-" and not Path(given).exists():
            raise InputError(f"{given}: no such file or folder")
        with ExitStack() as briefly:
            piped = not can_reopen(given)
            stream = (self._stack if piped else briefly).enter_context(open_stream(given))
            file = Input(name_of(given), given, given, detect_format(stream))
            if file.kind in ARCHIVES:
                found = list(self._unpack(file, stream, 1))
                return sorted(found, key=lambda file: natural_order(file.name))
            file.pipe = stream if piped else None
            return file

    def _in_folder(self, path: Path, folder: StrPath) -> list[Input]:
        return self._opened(Input(str(path), path, path, place=path.relative_to(folder)), 0)

    def _opened(self, file: Input, depth: int) -> list[Input]:
        """Identify a file that was found, or list its members if it is an archive.

        A file that nobody named stops the run only if it was meant to hold reads.
        """
        assert file.path is not None
        try:
            with open_stream(file.path, file.name) as stream:
                _identify(file, stream)
                if file.kind in ARCHIVES and depth < _DEEPEST_ARCHIVE:
                    inside = list(self._unpack(file, stream, depth + 1))
                    return inside if any(map(_matters, inside)) else [file]
        except InputError as error:
            if named_like_reads(file.name):
                raise
            if file.kind in ARCHIVES:
                logger.warning("%s; skipping it", error)
            file.remark = "cannot be read"
        return [file]

    def _unpack(self, archive: Input, stream: Stream, depth: int) -> Iterator[Input]:
        assert archive.kind
        for name, chunks in members(stream, archive.kind):
            parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")] or ["-"]
            if any(map(_UNSEEN.match, parts)):
                continue
            label = "/".join([archive.name, *parts])
            file = Input(label, archive.origin, place=archive.place.joinpath(*parts))
            start = next(chunks, b"")
            try:
                _identify(file, Stream("-", io.BytesIO(start), label))
            except InputError:
                file.remark = "cannot be read"
            if (
                file.remark
                and file.kind not in (*ARCHIVES, *TABLES)
                and not named_like_reads(label)
            ):
                yield file
                continue
            with writing_to(scratch_folder()):
                file.path = self._folder / str(next(self._numbers))
                with file.path.open("wb") as copy:
                    copy.writelines(chain([start], chunks))
            yield from self._opened(file, depth)
        stream.show_warnings()

    @cached_property
    def _folder(self) -> Path:
        folder = tempfile.TemporaryDirectory(prefix="dnacode-", dir=scratch_folder())
        return Path(self._stack.enter_context(folder))


def is_folder(path: StrPath) -> bool:
    return os.fspath(path) != "-" and Path(path).is_dir()


def natural_order(text: str) -> list[tuple[str, int, str]]:
    """Make a sort key that puts `cluster2` before `cluster10`."""
    parts = [(word, digits.lstrip("0")) for word, digits in re.findall(r"(\D*)(\d*)", text)]
    return [(word, len(digits), digits) for word, digits in parts]


def _matters(file: Input) -> bool:
    return bool(file.advice or file.path and file.kind not in TABLES)


def _identify(file: Input, stream: Stream) -> None:
    file.kind, file.advice, file.remark = detect_format(stream), advice_for(stream), ""
    if file.kind in TABLES:
        file.remark = "a table, such as an order; name it to read it"
    elif not shows_reads(stream, file.kind):
        file.remark = file.advice or "not reads"


def walk(folder: Path, missing_ok: bool = False, inner: list[Path] | None = None) -> list[Path]:
    """List the files under a folder, and add the folders under it to `inner`."""

    def refuse(error: OSError) -> None:
        if not (missing_ok and isinstance(error, FileNotFoundError)):
            raise InputError(f"{error.filename}: {error.strerror}")

    found, visited = [], set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:  # links may form a loop
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not _UNSEEN.match(name))
        if inner is not None:
            inner += [Path(parent, name) for name in folders]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return [path for path in found if path.is_file()]
