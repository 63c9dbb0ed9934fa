"""Writing results so that a file is either whole or absent, and nothing is overwritten."""

import os
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

from dnacode.errors import InputError, UsageError

StrPath = str | os.PathLike[str]

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")


def as_paths(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def check_output(path: StrPath, force: bool = False) -> None:
    """Refuse an output that `open_output` would refuse, before any long work is done."""
    if os.fspath(path) == "-" or _is_stream(Path(path)):
        return
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder; name a file to write")
    if os.path.lexists(target) and not force:
        raise InputError(f"{target}: already exists; choose another name, or pass --force")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target}: the folder {target.parent} is not writable")


def check_outputs(
    outputs: Iterable[StrPath | None], force: bool = False, inputs: Iterable[StrPath] = ()
) -> None:
    """`check_output` for each; even `force` does not let one replace an input or another."""
    sources = [path for path in map(Path, inputs) if path.is_file()]
    taken = set()
    for path in (path for path in outputs if path is not None):
        target = Path(path)
        if target.is_file() and any(map(target.samefile, sources)):
            raise InputError(f"{target}: the output would replace an input; choose another name")
        if target.resolve() in taken and not _is_stream(target):
            raise UsageError(f"{target}: is named for two outputs")
        taken.add(target.resolve())
        check_output(path, force)


@contextmanager
def open_output(path: StrPath, force: bool = False) -> Iterator[BinaryIO]:
    """A binary file that takes the name `path` only if the block ends well; `-` is stdout."""
    check_output(path, force)
    target = Path(path)
    if os.fspath(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif _is_stream(target):
        with target.open("wb") as file:
            yield file
    else:
        draft = target.with_name(f".dnacode-{secrets.token_hex(8)}.part")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            check_output(target, force)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def open_compressed(path: StrPath, force: bool = False) -> Iterator[BinaryIO]:
    """`open_output`, compressing if the name ends in one of `COMPRESSED_SUFFIXES`."""
    suffix = Path(path).suffix.lower()
    with open_output(path, force) as file:
        if suffix in COMPRESSED_SUFFIXES:
            from xopen import xopen

            with xopen(file, "wb", threads=0, format=cast(Any, suffix[1:])) as compressed:
                yield compressed
        else:
            yield file


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written to, never replaced."""
    return path.is_char_device() or path.is_fifo()
