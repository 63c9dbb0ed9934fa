"""Scratch files that hold one record: plain data, arrays, and the package's own named tuples.

A file is the length of a JSON outline, the outline, then each array as it lies in memory. Loading
one runs no code, and its paths lie within its own folder, so a work folder can be moved.
"""

import json
import mmap
import secrets
import sys
from collections import Counter
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import InputError

_ALIGNMENT = 64
_SEQUENCES = {"list": list, "tuple": tuple}
_MAPPINGS = {"dict": dict, "Counter": Counter}


def save(path: Path, record: object) -> None:
    """Write a record and its arrays to one file.

    The file is whole or absent, even when a repeated step writes it twice.
    """
    arrays: list[NDArray[Any]] = []
    outline = _outline(record, path.parent, arrays)
    text = json.dumps([outline, [array.nbytes for array in arrays]]).encode()
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("wb") as file:
            file.write(len(text).to_bytes(8) + text)
            for array in arrays:
                file.write(bytes(-file.tell() % _ALIGNMENT))
                file.write(array.reshape(-1).view(np.uint8).data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load(path: Path, copy: bool = False) -> Any:
    """Load a record that `save` wrote.

    Its arrays are read only as far as they are used, and keep the file open, unless they are a
    `copy`.
    """
    try:
        with path.open("rb") as file:
            view = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
        at = 8 + int.from_bytes(view[:8])
        outline, sizes = json.loads(view[8:at])
        blocks = []
        for size in sizes:
            at += -at % _ALIGNMENT
            blocks.append(np.frombuffer(view, np.uint8, size, at if size else 0))
            at += size
        blocks = [block.copy() for block in blocks] if copy else blocks
        return _rebuilt(outline, path.parent, blocks)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: this scratch file is damaged; delete its folder") from None


def _outline(value: Any, folder: Path, arrays: list[NDArray[Any]]) -> Any:
    """Describe a value as JSON can hold it, and append its arrays to `arrays`."""

    def each(items: Any) -> list[Any]:
        return [_outline(item, folder, arrays) for item in items]

    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        arrays.append(np.ascontiguousarray(value))
        return ["array", len(arrays) - 1, value.dtype.str, value.shape]
    if isinstance(value, bytes):
        return ["bytes", value.hex()]
    if isinstance(value, Path):
        return ["path", *value.relative_to(folder).parts]
    if kind in _SEQUENCES.values():
        return [kind.__name__, *each(value)]
    if kind in _MAPPINGS.values():
        return [kind.__name__, *each(value.items())]
    parts = [getattr(value, field.name) for field in fields(value)] if is_dataclass(kind) else value
    return [f"{kind.__module__}:{kind.__name__}", *each(parts)]


def _rebuilt(outline: Any, folder: Path, blocks: list[NDArray[np.uint8]]) -> Any:
    """Rebuild the value that `_outline` described."""
    if not isinstance(outline, list):
        return outline
    kind, *parts = outline
    if kind == "array":
        return blocks[parts[0]].view(parts[1]).reshape(parts[2])
    if kind == "bytes":
        return bytes.fromhex(parts[0])
    if kind == "path":
        if any(part == ".." or Path(part).name != part for part in parts):
            raise ValueError(parts)
        return folder.joinpath(*parts)
    parts = [_rebuilt(part, folder, blocks) for part in parts]
    if kind in _SEQUENCES:
        return _SEQUENCES[kind](parts)
    if kind in _MAPPINGS:
        return _MAPPINGS[kind](dict(parts))
    return _record_class(kind)(*parts)


def _record_class(name: str) -> Any:
    module, _, own_name = name.partition(":")
    found = getattr(sys.modules[module], own_name)
    if not found.__module__.startswith("dnacode.") or not (
        hasattr(found, "_fields") or is_dataclass(found)
    ):
        raise TypeError(name)
    return found
