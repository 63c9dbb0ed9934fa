"""Writing results so that a file is either whole or absent, and nothing is overwritten."""

import errno
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from dnacode.errors import InputError, UsageError

StrPath = str | os.PathLike[str]

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")
STANDARD_OUTPUT = "standard output"

_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d{1,9})")
_STANDARD = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
_DRAFT = ".dnacode-*.part"
# Control characters, line breaks, overrides of direction, and bytes that were not text.
_HIDDEN = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_NO_ROOM = {getattr(errno, name, None) for name in ("ENOSPC", "EDQUOT", "EFBIG")} - {None}

_drafts: set[Path] = set()


def as_paths(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    is_one = isinstance(paths, str | bytes | os.PathLike) or not isinstance(paths, Iterable)
    listed = [cast(StrPath, paths)] if is_one else list(cast(Iterable[StrPath], paths))
    for path in listed:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(
                f"give a path or a list of paths, not {type(path).__name__}; for data in memory "
                "there are encode_bytes, decode_bytes and qc_sequences"
            )
    return listed


def without_controls(text: str, spelled: bool = False) -> str:
    """Replace what could disguise a name or steer a terminal with `_`, or with its escape."""
    return _HIDDEN.sub(lambda found: ascii(found[0])[1:-1] if spelled else "_", text)


def check_room(place: StrPath, size: int, what: str) -> None:
    """Refuse `size` bytes if the disk that `place` is on, or will be on, has fewer free."""
    path = Path(place).absolute()
    folder = next(folder for folder in (path, *path.parents) if folder.is_dir())
    disk = shutil.disk_usage(folder)
    if disk.total and size > disk.free:  # some network disks state no size
        raise InputError(f"{what} needs {size:,} bytes, and {folder} has only {disk.free:,} free")


def check_output(path: StrPath, force: bool = False) -> None:
    """Refuse an output that `open_output` would refuse, before any long work is done."""
    if is_stream(path):
        return
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder; name a file to write")
    if os.path.split(path)[1] in ("", os.curdir):  # `Path` drops the slash that says so
        raise InputError(f"{os.fspath(path)}: names a folder; name a file to write")
    if os.path.lexists(target) and not force:
        raise InputError(f"{target}: already exists; choose another name, or pass --force")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target}: the folder {target.parent} is not writable")


def check_outputs(
    outputs: Iterable[StrPath | None], force: bool = False, inputs: Iterable[StrPath] = ()
) -> None:
    """Run `check_output` on each; even `force` does not let one replace an input or another."""
    sources = [path for path in map(Path, inputs) if path.is_file()]
    taken = set()
    for path in (path for path in outputs if path is not None):
        target = Path(path)
        if target.is_file() and any(map(target.samefile, sources)):
            raise InputError(f"{target}: the output would replace an input; choose another name")
        if target.resolve() in taken and not (target.is_char_device() or target.is_fifo()):
            raise UsageError(f"{target}: is named for two outputs")
        taken.add(target.resolve())
        check_output(path, force)


@contextmanager
def open_output(path: StrPath, force: bool = False) -> Iterator[BinaryIO]:
    """Open a binary file that takes the name `path` only if the block ends well; `-` is stdout."""
    check_output(path, force)
    opened = _open_stream(path) if is_stream(path) else _open_draft(Path(path), force)
    with writing_to(STANDARD_OUTPUT if _descriptor(path) == 1 else path), opened as file:
        yield file


@contextmanager
def writing_to(place: StrPath) -> Iterator[None]:
    """Put a name on an error for lack of room, which the system leaves without one."""
    try:
        yield
    except OSError as error:
        if is_out_of_room(error) and (not error.filename or Path(error.filename).match(_DRAFT)):
            error.filename = os.fspath(place)
        raise


@contextmanager
def open_compressed(path: StrPath, force: bool = False) -> Iterator[BinaryIO]:
    """Open as `open_output` does, compressing if the name ends in one of `COMPRESSED_SUFFIXES`."""
    suffix = Path(path).suffix.lower()
    with open_output(path, force) as file:
        if suffix in COMPRESSED_SUFFIXES:
            from xopen import xopen

            with xopen(file, "wb", threads=0, format=cast(Any, suffix[1:])) as compressed:
                yield compressed
        else:
            yield file


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Make a hidden folder that goes when the block ends, or when the process is interrupted."""
    draft = parent / _DRAFT.replace("*", secrets.token_hex(8))
    _drafts.add(draft)
    try:
        draft.mkdir(0o700)
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        _drafts.discard(draft)


def remove_stale_drafts(parent: Path) -> None:
    """Delete what a killed process left in a folder that no other process is using."""
    for draft in filter(Path.is_dir, parent.glob(_DRAFT)):
        shutil.rmtree(draft, ignore_errors=True)


def is_stream(path: StrPath) -> bool:
    """Tell whether `path` is a device, a pipe or a file that the shell opened.

    These are written to, never replaced.
    """
    return _descriptor(path) is not None or Path(path).is_char_device() or Path(path).is_fifo()


def is_out_of_room(error: OSError) -> bool:
    """Tell whether a disk, a quota or a limit on a file's size stopped a write."""
    # numpy reports a short write in words alone.
    return error.errno in _NO_ROOM or bool(re.search(r"\d+ requested and \d+ written", str(error)))


def remove_drafts() -> None:
    """Delete the outputs that are being written, for a process that is about to end."""
    for draft in list(_drafts):
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink()


def _descriptor(path: StrPath) -> int | None:
    numbered = _DESCRIPTOR.fullmatch(os.fspath(path))
    return int(numbered[1]) if numbered else _STANDARD.get(os.fspath(path))


@contextmanager
def _open_stream(path: StrPath) -> Iterator[BinaryIO]:
    descriptor = _descriptor(path)
    if descriptor == 1:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        # Opening a descriptor again by its name would empty a file that is being appended to.
        with Path(path).open("wb" if descriptor is None else "ab") as file:
            yield file


@contextmanager
def _open_draft(target: Path, force: bool) -> Iterator[BinaryIO]:
    draft = target.with_name(_DRAFT.replace("*", secrets.token_hex(8)))
    _drafts.add(draft)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        check_output(target, force)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)
