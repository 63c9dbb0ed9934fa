"""From recovered groups to the file, which gets its name only once its hash is right."""

import hashlib
import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile

from dnacode.core.output import StrPath, open_output, without_controls
from dnacode.errors import RecoveryError
from dnacode.format.pool import Header, Range
from dnacode.format.versions import restore
from dnacode.recovery.groups.results import chunk_path

_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_NAME_BYTES = 240


def safe_name(stored: str) -> str:
    """Make a plain, visible name in the working folder, whatever the pool says."""
    name = re.split(r"[/\\]", stored)[-1]
    name = re.sub('[<>:"|?*]', "_", without_controls(name))
    name = re.sub(r"^[.-]", "_", name.strip(" ").rstrip("."))
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    return f"_{name}" if _DEVICE_NAMES.fullmatch(name) else name or "recovered.bin"


def write_whole(header: Header, folder: Path, output: StrPath, force: bool) -> bytes:
    """Write the file if its hash is the header's, and return its first bytes."""
    groups = list(range(header.num_groups))
    # Checked before any byte is written, since a pipe cannot take bytes back.
    digest, size, start = hashlib.sha256(), 0, b""
    for _, piece in _pieces(header, folder, groups):
        digest.update(piece)
        size, start = size + len(piece), start or piece
    if (size, digest.digest()) != (header.file_size, header.sha256):
        raise RecoveryError("every group was decoded, but the file's SHA-256 is not the header's")
    with open_output(output, force) as file:
        for _, piece in _pieces(header, folder, groups):
            file.write(piece)
    return start


def write_partial(
    header: Header, folder: Path, groups: list[int], output: Path, force: bool
) -> None:
    """Write the recovered bytes in their places, with zeros for the rest."""
    with open_output(output, force) as file:
        for at, piece in _pieces(header, folder, groups):
            file.seek(at)
            file.write(piece)
        file.truncate(header.file_size)


def missing_ranges(header: Header, folder: Path, groups: list[int]) -> list[Range]:
    missing, reached = [], 0
    for at, piece in _pieces(header, folder, groups):
        missing.append((reached, at))
        reached = at + len(piece)
    return [(start, end) for start, end in [*missing, (reached, header.file_size)] if start < end]


def _pieces(header: Header, folder: Path, groups: list[int]) -> Iterator[tuple[int, bytes]]:
    """Yield each piece of the file that the recovered groups give, after its place."""
    if not groups or not header.stored_size:
        return
    intact: list[Range] = []
    with TemporaryFile(dir=folder) as stored:
        for group in groups:
            start = min(group * header.chunk_bytes, header.stored_size)
            end = min(start + header.chunk_bytes, header.stored_size)
            stored.seek(start)
            stored.write(chunk_path(folder, group).read_bytes())
            follows = intact and intact[-1][1] == start
            intact.append((intact.pop()[0] if follows else start, end))
        stored.flush()
        with mmap.mmap(stored.fileno(), 0, access=mmap.ACCESS_READ) as view:
            yield from restore(header, view, intact)
