"""The small pool that lists the files of an order of separate pools (docs/archives.md)."""

import base64
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from dnacode.errors import InputError
from dnacode.format.pool import Header
from dnacode.reads.primers import Primers

INDEX_PRIMERS = "ATTACGCTACCAACAAGCAG,TGAATGACCCAAAGGACGAG"
"""Every tube's index is amplified with this pair, so it never changes."""

INDEX_NAME = "dnacode-index.json"

_FORMAT, _VERSION = "dnacode-index", 1


class IndexEntry(NamedTuple):
    """One file of an order.

    Attributes:
        name: Its path, with `/` between folders. A reader must not trust it as a path.
        size: In bytes.
        sha256: In hexadecimal.
        primers: `FWD,REV`, as `--primers` takes them.

    >>> IndexEntry("a/b.txt", 0, "e3b0", "ACGT,TTGA").size
    0
    """

    name: str
    size: int
    sha256: str
    primers: str


def is_index(header: Header) -> bool:
    """Tell whether a pool is the index of an order."""
    return header.name == INDEX_NAME and str(Primers(header.head, header.tail)) == INDEX_PRIMERS


def format_index(entries: Iterable[IndexEntry], sealed: bytes | None = None) -> bytes:
    """Write the index as JSON with one file a line, so that it can be read with no software.

    An encrypted order's true index is `sealed`, and its entries are of the encrypted files.
    """
    more = "" if sealed is None else f', "sealed": "{base64.b64encode(sealed).decode()}"'
    lines = ",\n".join(json.dumps(entry._asdict(), ensure_ascii=False) for entry in entries)
    text = f'{{"format": "{_FORMAT}", "version": {_VERSION}, "files": [\n{lines}\n]{more}}}\n'
    return text.encode("utf-8", "replace")  # as a header stores a name that is not Unicode


def parse_index(data: bytes) -> list[IndexEntry]:
    """Parse and check the entries of an index.

    Args:
        data: The file that the index's pool stores.

    Raises:
        InputError: If it is no index, is damaged, or is of a later version.

    >>> parse_index(b'{"format": "dnacode-index", "version": 1, "files": []}')
    []
    """
    try:
        index = json.loads(data)
    except (ValueError, RecursionError):
        index = None
    if not isinstance(index, dict) or index.get("format") != _FORMAT:
        raise InputError(f"{INDEX_NAME}: is not a dnacode index")
    if index.get("version") != _VERSION:
        raise InputError(f"{INDEX_NAME}: is not of version {_VERSION}; it needs a later dnacode")
    if not isinstance(index.get("files"), list):
        raise InputError(f"{INDEX_NAME}: has no list of files")
    return [_entry(fields, number) for number, fields in enumerate(index["files"], 1)]


def sealed_index(data: bytes) -> bytes | None:
    """Return the encrypted index within one that `parse_index` accepts, if it has one."""
    text = json.loads(data).get("sealed")
    try:
        return None if text is None else base64.b64decode(text)
    except (ValueError, TypeError):
        raise InputError(f"{INDEX_NAME}: its encrypted part is damaged") from None


def _entry(fields: Any, number: int) -> IndexEntry:
    match fields:
        case {"name": str(name), "size": int(size), "sha256": str(sha), "primers": str(pair)} if (
            size >= 0 and re.fullmatch("[0-9a-f]{64} [ACGT]+,[ACGT]+", f"{sha} {pair}")
        ):
            return IndexEntry(name, size, sha, pair)
    raise InputError(f"{INDEX_NAME}: entry {number} lacks a valid name, size, sha256 or primers")
