"""Unpacking a recovered tar. Anyone can write a pool, so nothing in it is trusted.

`tarfile` only reads here. Its own extraction follows links that are already in the folder,
overwrites files, and expands sparse ones to any size.
"""

import logging
import os
import re
import stat
import tarfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from dnacode.core.output import StrPath, draft_folder
from dnacode.errors import InputError, UsageError
from dnacode.format.archive import link_stays_inside

Parts = tuple[str, ...]

TAR_FAULTS = (tarfile.TarError, OverflowError, MemoryError, RecursionError, IndexError)

_WINDOWS = os.name == "nt"
_NOT_ON_WINDOWS = re.compile(
    r'[\\<>:"|?*\x00-\x1f]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$)', re.I
)
_JUNCTION = 0xA0000003  # Windows' other kind of link to a folder
_BYTES_AT_ONCE = 1 << 20
_DEEPEST = 256  # folders within folders

logger = logging.getLogger(__name__)


class Extraction(NamedTuple):
    """What `extract_archive` wrote.

    Attributes:
        files: How many, folders and symbolic links aside.
        size: Their bytes.
        skipped: The names of the links and devices that were left out.

    >>> Extraction(2, 100, []).files
    2
    """

    files: int
    size: int
    skipped: list[str]


def check_folder(folder: StrPath) -> None:
    """Refuse a folder that nothing could be unpacked into, before any long work is done."""
    if os.fspath(folder) == "-":
        raise UsageError("files cannot be unpacked to standard output; name a folder")
    nearest = next(
        p for p in (Path(folder), *Path(folder).absolute().parents) if os.path.lexists(p)
    )
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: the folder is not writable")


def extract_archive(
    archive: StrPath, folder: StrPath, *, name: str | None = None, force: bool = False
) -> Extraction:
    """Unpack a plain tar into a folder. Any other file is copied there whole.

    Nothing is written outside the folder or through a link, and no more bytes than the archive
    has. Links that may lead outside, and devices, are left out with a warning.

    Args:
        archive: The recovered file.
        folder: Is made if it does not exist.
        name: The file's stored name, for messages and for the copy. By default its own.
        force: Whether files that exist are replaced.

    Raises:
        InputError: With nothing written, if the tar is damaged, a name leads outside, or
            something is in the way.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as scratch:
    ...     with tarfile.open(Path(scratch, "a.tar"), "w") as tar:
    ...         tar.addfile(tarfile.TarInfo("notes/empty.txt"))
    ...     extract_archive(Path(scratch, "a.tar"), Path(scratch, "out"))
    Extraction(files=1, size=0, skipped=[])
    """
    check_folder(folder)
    name = Path(archive).name if name is None else name
    with Path(archive).open("rb") as file:
        return unpack(file, members_of(file, name), folder, name, force)


def members_of(file: IO[bytes], name: str) -> list[tarfile.TarInfo]:
    """List a tar's members. A file that is no tar is the one member of itself."""
    size = os.fstat(file.fileno()).st_size
    try:
        tarfile.TarInfo.frombuf(file.read(tarfile.BLOCKSIZE), "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        logger.info("%s is not a plain tar archive, so it is written as it is.", name)
        whole = tarfile.TarInfo(name)
        whole.size, whole.offset_data = size, 0
        return [whole]
    file.seek(0)
    try:
        return list(_checked(file, size))
    except TAR_FAULTS:
        raise InputError(f"{name}: cannot be unpacked, since it is damaged or cut short") from None
    except ValueError as error:
        raise InputError(f"{name}: cannot be unpacked, since {error}") from None


def unpack(
    file: IO[bytes], members: list[tarfile.TarInfo], folder: StrPath, name: str, force: bool
) -> Extraction:
    """Write some members of an open tar, by the rules of `extract_archive`."""
    root = Path(folder)
    try:
        wanted, skipped = _layout(members)
    except ValueError as error:
        raise InputError(f"{name}: cannot be unpacked, since {error}") from None
    _check_places(wanted, root, force, os.fstat(file.fileno()))
    root.mkdir(parents=True, exist_ok=True)
    # Drafted apart first, so that a full disk or a name too long leaves no half of a tree.
    with draft_folder(root) as drafts:
        skipped += _draft(wanted, file, drafts, root)
        for parts, member in wanted.items():
            if member.isdir():
                root.joinpath(*parts).mkdir(exist_ok=True)
            elif os.path.lexists(draft := drafts.joinpath(*parts)):
                draft.replace(root.joinpath(*parts))
    sizes = [member.size for member in wanted.values() if member.isreg() or member.islnk()]
    return Extraction(len(sizes), sum(sizes), skipped)


def is_sound(member: tarfile.TarInfo, end: int) -> bool:
    """Tell whether a member's bytes all lie in the archive, before `end`."""
    overruns = member.isreg() and member.offset_data + member.size > end
    return not (member.issparse() or member.size < 0 or overruns)


def copy_member(file: IO[bytes], member: tarfile.TarInfo, output: IO[bytes]) -> None:
    file.seek(member.offset_data)
    for done in range(0, member.size, _BYTES_AT_ONCE):
        output.write(file.read(min(_BYTES_AT_ONCE, member.size - done)))


def safe_parts(name: str) -> Parts:
    """Split a stored path into folders and a last name; `ValueError` if it could lead outside."""
    parts = tuple(part for part in name.split("/") if part not in ("", "."))
    if name.startswith("/") or ".." in parts:
        raise ValueError(f"the name {name[:200]!r} leads outside the folder")
    if "\0" in name or len(parts) > _DEEPEST or _unusable(parts):
        raise ValueError(f"the name {name[:200]!r} cannot be used on this system")
    return parts


def _unusable(parts: Parts) -> bool:
    return _WINDOWS and any(_NOT_ON_WINDOWS.search(part) for part in parts if part != "..")


def _checked(file: IO[bytes], size: int) -> Iterator[tarfile.TarInfo]:
    with tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as tar:
        for member in tar:
            if member.issparse():
                raise ValueError(f"{member.name!r} is sparse, and would grow past what was stored")
            if not is_sound(member, tar.offset):
                raise tarfile.ReadError
            yield member
        # tarfile takes a damaged header for the archive's end.
        file.seek(tar.offset)
        if tar.offset > size or any(file.read(tarfile.BLOCKSIZE)):
            raise tarfile.ReadError


def _layout(members: list[tarfile.TarInfo]) -> tuple[dict[Parts, tarfile.TarInfo], list[str]]:
    """Plan what goes where, folders before what they hold, and list the names that are left out."""
    wanted: dict[Parts, tarfile.TarInfo] = {}
    skipped = []
    for member in members:
        parts = safe_parts(member.name)
        if not parts and not member.isdir():
            raise ValueError("a file has no name")
        if reason := _reason_to_skip(member, parts, wanted):
            logger.warning("%s: is left out, since %s", member.name, reason)
            skipped.append(member.name)
        elif parts:
            wanted[parts] = member  # as with tar, the last of one name holds
    folder = tarfile.TarInfo()
    folder.type = tarfile.DIRTYPE
    for parts in list(wanted):
        for depth in range(1, len(parts)):
            if not wanted.setdefault(parts[:depth], folder).isdir():
                raise ValueError(f"{'/'.join(parts)!r} lies under a link or a file")
    return dict(sorted(wanted.items(), key=lambda item: item[0])), skipped


def _reason_to_skip(
    member: tarfile.TarInfo, parts: Parts, earlier: Mapping[Parts, tarfile.TarInfo]
) -> str | None:
    if member.issym():
        target = member.linkname
        usable = "\0" not in target and not _unusable(tuple(target.split("/")))
        if usable and link_stays_inside("/".join(parts), target):
            return None
        return "it is a link that may lead outside the folder"
    if member.islnk():
        with suppress(ValueError, KeyError):
            if (original := earlier[safe_parts(member.linkname)]).isreg() or original.islnk():
                member.offset_data, member.size = original.offset_data, original.size
                return None
        return "it is a link to no file of the archive"
    return None if member.isreg() or member.isdir() else "it is a device or a pipe"


def _check_places(
    wanted: Mapping[Parts, tarfile.TarInfo], root: Path, force: bool, source: os.stat_result
) -> None:
    for parts, member in wanted.items():
        target = root.joinpath(*parts)
        if not os.path.lexists(target):
            continue
        facts = target.lstat()
        is_junction = getattr(facts, "st_reparse_tag", 0) == _JUNCTION
        is_folder = stat.S_ISDIR(facts.st_mode) and not is_junction
        if member.isdir() and not is_folder:
            raise InputError(f"{target}: is a file or a link, where the archive has a folder")
        if not member.isdir() and is_folder:
            raise InputError(f"{target}: is a folder, where the archive has a file")
        if target.is_file() and os.path.samestat(target.stat(), source):
            raise InputError(f"{target}: would replace the archive itself; choose another folder")
        if not is_folder and not force:
            raise InputError(f"{target}: already exists; choose another folder, or pass --force")


def _draft(
    wanted: Mapping[Parts, tarfile.TarInfo], file: IO[bytes], drafts: Path, root: Path
) -> list[str]:
    """Write the members under `drafts`, and return the links that this system cannot make."""
    written: dict[int, Path] = {}  # by where the bytes lie in the archive
    skipped = []
    # Links come last, so that nothing is written through one even where case is ignored.
    for parts, member in sorted(wanted.items(), key=lambda item: item[1].issym()):
        draft = drafts.joinpath(*parts)
        try:
            if member.isdir():
                draft.mkdir()
            elif member.issym():
                draft.symlink_to(member.linkname)
            elif member.offset_data in written:
                draft.hardlink_to(written[member.offset_data])
            else:
                _copy(file, member, draft)
                written[member.offset_data] = draft
        except OSError as error:
            if member.isdir() or member.isreg():
                raise InputError(f"{root.joinpath(*parts)}: {error.strerror}") from None
            logger.warning("%s: this link is left out: %s", member.name, error.strerror)
            skipped.append(member.name)
    return skipped


def _copy(file: IO[bytes], member: tarfile.TarInfo, draft: Path) -> None:
    mode = 0o777 if member.mode & 0o100 else 0o666  # less the user's umask
    with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as out:
        copy_member(file, member, out)
