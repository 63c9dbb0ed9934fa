"""Where in one folder each of many pools is written. Their stored names are not trusted."""

import os
import unicodedata
from collections import Counter
from pathlib import Path

from dnacode.errors import InputError
from dnacode.format.extraction import Parts, safe_parts
from dnacode.format.pool import Header
from dnacode.recovery.store.assembly import LONGEST_NAME_BYTES, safe_name


def places_of(headers: list[Header]) -> dict[Header, Parts]:
    """Pools whose names clash, even in case alone, each get a folder that is named by their id."""
    places = {header: _parts_of(header.name) for header in headers}
    for header in _clashing(places):
        places[header] = (header.pool_id, *places[header])
    # Only names that were made to clash still do.
    for header in _clashing(places):
        places[header] = (header.digest.hex(), *places[header])
    return places


def check_place(root: Path, parts: Parts, force: bool, is_file: bool = True) -> None:
    """Refuse a place that lies under a link or a file, or that is taken."""
    for depth in range(1, len(parts)):
        folder = root.joinpath(*parts[:depth])
        inside = folder.resolve() == root.resolve().joinpath(*parts[:depth])
        if os.path.lexists(folder) and not (inside and folder.is_dir()):
            raise InputError(f"{folder}: is a file or a link, where a pool's name has a folder")
    target = root.joinpath(*parts)
    if is_file and target.is_dir():
        raise InputError(f"{target}: is a folder, where a pool has a file")
    if is_file and os.path.lexists(target) and not force:
        raise InputError(f"{target}: already exists; choose another folder, or pass --force")


def _parts_of(name: str) -> Parts:
    try:
        parts = safe_parts(name)
    except ValueError:
        parts = ()
    usable = all(p.isprintable() and len(p.encode()) <= LONGEST_NAME_BYTES for p in parts)
    return parts if parts and usable else (safe_name(name),)


def _clashing(places: dict[Header, Parts]) -> list[Header]:
    """Those whose place is another's too, or is a folder of another's."""
    keys = {
        header: tuple(unicodedata.normalize("NFC", part).casefold() for part in parts)
        for header, parts in places.items()
    }
    counts = Counter(keys.values())
    folders = {key[:depth] for key in counts for depth in range(1, len(key))}
    return [header for header, key in keys.items() if counts[key] > 1 or key in folders]
