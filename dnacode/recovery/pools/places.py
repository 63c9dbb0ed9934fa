"""Where in one folder each of many pools is written. Their stored names are not trusted."""

import logging
import os
from collections import Counter
from pathlib import Path

from dnacode.core.output import without_controls
from dnacode.errors import InputError
from dnacode.format.encryption import plain_name
from dnacode.format.extraction import Parts, safe_parts
from dnacode.format.pool import Header
from dnacode.recovery.store.assembly import safe_name
from dnacode.recovery.store.claims import folded, folders_of

logger = logging.getLogger(__name__)

_LONGEST_PART = 255  # bytes


def places_of(headers: list[Header], decrypting: bool = False) -> dict[Header, Parts]:
    """Choose the path of each pool's file.

    Pools whose names clash, even in case alone, each get a folder that is named by their
    id.
    """
    places = {h: _parts_of(plain_name(h.name) if decrypting else h.name) for h in headers}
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
    """Keep all that this system can hold, and say so if that is not the stored path."""
    try:
        stored = safe_parts(name)
    except ValueError:
        stored = ()
    parts = tuple(
        without_controls(part).encode()[:_LONGEST_PART].decode(errors="ignore") for part in stored
    ) or (safe_name(name),)
    if parts != stored:
        logger.warning("%s: cannot be a path here, and becomes %s", name, "/".join(parts))
    return parts


def _clashing(places: dict[Header, Parts]) -> list[Header]:
    """List those whose place is another's too, or is a folder of another's."""
    keys = {header: folded(parts) for header, parts in places.items()}
    counts = Counter(keys.values())
    folders = folders_of(counts)
    return [header for header, key in keys.items() if counts[key] > 1 or key in folders]
