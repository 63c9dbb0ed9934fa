"""The paths that the pools of one decode have taken, so that none replaces another's file."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path
from tarfile import TarInfo

from dnacode.format.extraction import Parts


class Claims:
    """Paths that differ in case alone count as one, as they are on some disks."""

    def __init__(self, files: Iterable[Path]) -> None:
        self._files = {folded(path.parts) for path in files}
        self._folders = folders_of(self._files)

    def is_free(self, path: Path) -> bool:
        key = folded(path.parts)
        return key not in self._files and key not in self._folders

    def take(self, folder: Path, members: Iterable[TarInfo], own: Path) -> bool:
        """Claim the places of a tar's members, unless one is another pool's. `own` is its own."""
        places = [(folded((folder / member.name).parts), member.isdir()) for member in members]
        files = {key for key, is_folder in places if not is_folder}
        folders = {key for key, is_folder in places if is_folder} | folders_of(k for k, _ in places)
        if (files | folders) & self._files - {folded(own.parts)} or files & self._folders:
            return False
        self._files |= files
        self._folders |= folders
        return True


def folded(parts: Parts) -> Parts:
    return tuple(unicodedata.normalize("NFC", part).casefold() for part in parts)


def folders_of(paths: Iterable[Parts]) -> set[Parts]:
    return {parts[:depth] for parts in paths for depth in range(1, len(parts))}
