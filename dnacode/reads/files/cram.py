"""Keeping htslib from fetching a CRAM's reference.

It looks in `REF_CACHE`, in `REF_PATH` and then at the header's `UR`, and opens an address in any
of them as readily as a file. So it is shown only paths that were resolved here.
"""

import os
import re
import shutil
import zlib
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

NEEDS_REFERENCE = (
    "a CRAM of aligned reads needs its reference, which is never fetched; put that beside it, "
    "or convert it with `samtools fastq --reference REF.fasta`"
)

_ADDRESS = re.compile(r"(?:file:)*(?!file:)\w[\w+.-]+:", re.IGNORECASE)
_ADDRESS_IN_PATH = re.compile(r"(?:^|:)\|?(?:URL=)?\w[\w+.-]+::?//[^/:]*(?::+\d+)?[^:]*")
_SEPARATOR = re.compile(r"(?<!:):(?!:)")  # a colon within a name is doubled
_CHECKSUM = re.compile(r"M5:[0-9a-fA-F]{32}")
_INDEX_SEPARATOR = "##idx##"  # htslib opens what follows it in a path as a second file
_FILE_DEFINITION_BYTES = 26


def keep_search_local() -> None:
    """Take the addresses out of htslib's variables. With none set, it may ask a public server."""
    for variable, otherwise in ("REF_PATH", os.devnull), ("REF_CACHE", ""):
        setting = re.sub(r"(^|:)file://(?=/)", r"\1", os.environ.get(variable, ""))
        entries = _SEPARATOR.split(_ADDRESS_IN_PATH.sub("", setting))
        here = str(Path.cwd()).replace(":", "::")
        local = [
            str(Path(here, entry)) for entry in entries if entry and _INDEX_SEPARATOR not in entry
        ]
        os.environ[variable] = ":".join(local) or otherwise


def local_header(header: str, folder: Path) -> str:
    """Rewrite `header` with each `UR` resolved to a file, or dropped.

    `folder` holds the CRAM. Raises `LookupError` if nothing but an address says which reference is
    meant.
    """
    lines = []
    for line in header.split("\n"):
        if line.startswith("@SQ"):
            fields = line.split("\t")
            places = [field[3:] for field in fields if field.startswith("UR:")]
            checksums = list(filter(_CHECKSUM.fullmatch, fields))
            found = [f"UR:{path}" for place in places if (path := _resolve(place, folder))]
            if not found and not checksums and any(map(_ADDRESS.match, places)):
                raise LookupError(places[0])
            rest = [field for field in fields if not field.startswith(("UR:", "M5:"))]
            line = "\t".join([*rest, *checksums[:1], *found[:1]])
        lines.append(line)
    return "\n".join(lines)


def copy_with_header(source: BinaryIO, target: BinaryIO, header: str) -> None:
    """Copy a CRAM, with another text in its first container (CRAM 3.1, sections 7 and 8)."""
    source.seek(0)
    definition = source.read(_FILE_DEFINITION_BYTES)
    has_checksums = definition[4] >= 3

    def sealed(part: bytes) -> bytes:
        return part + zlib.crc32(part).to_bytes(4, "little") * has_checksums

    length = int.from_bytes(source.read(4), "little")
    for longest in (4, 4, 4, 4, 8, 8, 4):  # reference, start, span, records, counter, bases, blocks
        _read_number(source, longest)
    for _ in range(_read_number(source, 4)):  # landmarks
        _read_number(source, 4)
    source.seek(4 * has_checksums + length, os.SEEK_CUR)

    text = header.encode(errors="surrogateescape")
    content = len(text).to_bytes(4, "little") + text
    block = sealed(bytes(3) + 2 * _written_number(len(content)) + content)
    container = sealed(len(block).to_bytes(4, "little") + bytes([0, 0, 0, 0, 0, 0, 1, 1, 0]))
    target.write(definition + container + block)
    shutil.copyfileobj(source, target)


def _resolve(place: str, folder: Path) -> Path | None:
    """Find the file that a `UR` names, or else one of that name beside the CRAM."""
    named = re.sub(r"^file:(//(localhost)?(?=/))?", "", place)
    beside = folder / re.split(r"[/\\]", named)[-1]
    choices = [] if _ADDRESS.match(named) else [Path(named), Path(unquote(named)), folder / named]
    for choice in [*choices, beside]:
        if os.path.isfile(choice):  # noqa: PTH113, as `Path` raises for a name that is too long
            path = choice.absolute()
            return path if str(path).isprintable() and _INDEX_SEPARATOR not in str(path) else None
    return None


def _read_number(file: BinaryIO, longest: int) -> int:
    """Read an ITF-8 or LTF-8 number, whose first byte's leading ones count the bytes to come."""
    first = int.from_bytes(file.read(1))
    more = min(8 - (first ^ 0xFF).bit_length(), longest)
    return int.from_bytes(bytes([first & 0x7F >> more]) + file.read(more))


def _written_number(number: int) -> bytes:
    """Encode a number as the shortest ITF-8, from which htslib works out the block's size."""
    for more in range(4):
        if number < 1 << 7 * (more + 1):
            return ((0xFF00 >> more & 0xFF) << 8 * more | number).to_bytes(more + 1)
    return (0xF << 28 | number >> 4).to_bytes(4) + bytes([number & 0xF])
