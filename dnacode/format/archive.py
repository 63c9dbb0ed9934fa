"""Folders and files as one tar that depends on nothing but their names and contents."""

import logging
import os
import stat
import tarfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from dnacode.core.output import StrPath
from dnacode.errors import InputError, UsageError

logger = logging.getLogger(__name__)


class Member(NamedTuple):
    name: str  # with `/` between folders
    path: Path
    kind: Literal["file", "folder", "link"]


def list_members(paths: Sequence[StrPath]) -> list[Member]:
    """List all that lies at and under `paths`, sorted by name.

    Only links among `paths` are followed. Each path gives its own last part to the names; if two
    clash, as many parts as set all apart.
    """
    if any(os.fspath(path) == "-" for path in paths):
        raise UsageError("standard input can only be stored alone, in a single pool")
    members: dict[str, Member] = {}
    for path, name in zip(map(Path, paths), _top_names(paths), strict=True):
        mode = path.stat().st_mode
        if not (stat.S_ISDIR(mode) or stat.S_ISREG(mode)):
            raise InputError(f"{path}: is neither a file nor a folder")
        top = Member(name, path, "folder" if stat.S_ISDIR(mode) else "file")
        members |= {member.name: member for member in _walk(top)}
    return sorted(members.values(), key=lambda member: member.name.split("/"))


def archive_name(members: Sequence[Member]) -> str:
    """Name an archive after the one folder that holds everything, or else "archive"."""
    tops = {member.name.partition("/")[0] for member in members}
    return tops.pop() if len(tops) == 1 else "archive"


def write_archive(members: Sequence[Member], file: BinaryIO) -> None:
    """Write a POSIX tar without times or owners; of the permissions, only "may be run" is kept."""
    with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT, encoding="utf-8") as tar:
        for member in members:
            info = tarfile.TarInfo(member.name)
            info.mode = 0o755
            if member.kind == "file":
                _add_file(tar, info, member.path)
                continue
            info.type = tarfile.DIRTYPE if member.kind == "folder" else tarfile.SYMTYPE
            if member.kind == "link":
                info.linkname = member.path.readlink().as_posix()
                if not link_stays_inside(member.name, info.linkname):
                    logger.warning(
                        "%s: is a link that may lead out of the archive; what it leads to is not "
                        "stored, and --extract will leave it out",
                        member.path,
                    )
            tar.addfile(info)


def link_stays_inside(name: str, target: str) -> bool:
    """Tell whether the target climbs no higher than the archive's top, and then only descends.

    A `..` after a name could undo a step through another link, and so end anywhere.
    """
    steps = [step for step in target.split("/") if step not in ("", ".")]
    climbs = steps.count("..")
    return (
        target[:1] not in ("", "/")
        and steps[:climbs] == [".."] * climbs
        and climbs <= name.count("/")
    )


def _top_names(paths: Sequence[StrPath]) -> list[str]:
    # Not `resolve`: a link that is named outright keeps its own name.
    places = [Path(os.path.normpath(Path(path).absolute())) for path in paths]
    parts = [place.parts[1:] or ("root",) for place in places]
    if len({own[-1] for own in parts}) == len(set(places)):
        return [own[-1] for own in parts]
    shared = len(os.path.commonprefix([own[:-1] for own in parts]))
    if len(set(parts)) < len(set(places)):
        raise UsageError("two paths differ only in their drive; rename one")
    return ["/".join(own[shared:]) for own in parts]


def _walk(top: Member) -> Iterator[Member]:
    waiting = [top]
    while waiting:
        yield (member := waiting.pop())
        for path in member.path.iterdir() if member.kind == "folder" else ():
            name, mode = f"{member.name}/{path.name}", path.lstat().st_mode
            if stat.S_ISLNK(mode):
                waiting.append(Member(name, path, "link"))
            elif stat.S_ISDIR(mode) or stat.S_ISREG(mode):
                waiting.append(Member(name, path, "folder" if stat.S_ISDIR(mode) else "file"))
            else:
                logger.warning("%s: is a pipe, a socket or a device, and is left out", path)


def _add_file(tar: tarfile.TarFile, info: tarfile.TarInfo, path: Path) -> None:
    with path.open("rb") as source:
        facts = os.fstat(source.fileno())
        info.size, info.mode = facts.st_size, 0o755 if facts.st_mode & stat.S_IXUSR else 0o644
        try:
            tar.addfile(info, source)
            whole = not source.read(1)
        except OSError as error:
            if error.errno is not None:
                raise
            whole = False  # tarfile's own error, for a file that ends early
    if not whole:
        raise InputError(f"{path}: its size changed while it was read")
