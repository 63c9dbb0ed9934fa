"""Records' names as 64-bit keys, which are quick to match and small to remember."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Bases, Indices
from dnacode.reads.files.records import Records

Keys = NDArray[np.uint64]

# A nanopore read's name, which no other read has ever had.
UUID = r"[0-9a-f]{8}-[0-9a-f]{4}-[45][0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}"

_UNIQUE_NAME = re.compile(rf"{UUID}(;{UUID})?(?!\S)")
_NEWLINE, _SPACE, _SLASH, _COLON, _ZERO = b"\n /:0"
_WORD_BYTES = np.array([chr(code).isalnum() or code in b"./" for code in range(256)])
_FNV_PRIME = np.uint64(0x100000001B3)
_OWNER_BITS = np.uint64(16)


class Names(NamedTuple):
    keys: Keys  # the same for mates; 0 for a record with no name
    mate_numbers: NDArray[
        np.uint8
    ]  # which read of its fragment the name says it is; 0 if it does not


def parse_names(headers: list[str], separator: str = "/") -> Names:
    """Hash each read's name to a key, and read off its mate's number.

    That is `/1` or `separator` and a digit in the first word, or Illumina's `1:N` after it.
    """
    names = Names(np.zeros(len(headers), np.uint64), np.zeros(len(headers), np.uint8))
    text = np.frombuffer(bytearray("\n".join([*headers, ""]), "utf-8", "replace"), np.uint8)
    _parse(text, ord(separator), names.keys, names.mate_numbers)
    return names


def find_separator(headers: list[str]) -> str:
    """Find what precedes the mate's number in a file's names.

    A few that end in `.1` prove nothing.
    """
    names = ["".join(header.split()[:1]) for header in headers]
    for separator, most_digits in (".", 2), ("_", 1):
        ending = re.compile(rf".*{re.escape(separator)}([1-4])(?![A-Za-z0-9./])")
        if names and not ending.match(names[0]):
            continue
        digits = {found[1] if (found := ending.match(name)) else "" for name in names}
        if "" not in digits and len(digits) <= most_digits:
            return separator
    return "/"


def is_unique_name(header: str) -> bool:
    return bool(_UNIQUE_NAME.match(header))


def identities(records: Records) -> Keys:
    """Hash each record to a key that two copies of one read share; 0 where that cannot be told."""
    keys = parse_names(records.names).keys
    if records.names and not is_unique_name(records.names[0]):
        _add_bases(records.reads.bases, records.reads.starts, keys)
    return keys


class KeySet:
    """Keys, each with the number of whoever added it first, in 11 to 22 bytes a key."""

    def __init__(self) -> None:
        self._slots = np.zeros(1024, np.uint64)
        self._count = 0

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, keys: Keys, owner: int = 0) -> NDArray[np.bool_]:
        """Add `keys`, and tell which of them another owner had added."""
        while 4 * (self._count + len(keys)) > 3 * len(self._slots):
            old, self._slots = self._slots, np.zeros(2 * len(self._slots), np.uint64)
            _move(old, self._slots)
        of_another = np.zeros(len(keys), bool)
        self._count += _add(self._slots, keys, np.uint64(owner & 0xFFFF), of_another)
        return of_another

    def holds(self, keys: Keys) -> NDArray[np.bool_]:
        found = np.zeros(len(keys), bool)
        _look_up(self._slots, keys, found)
        return found


@kernel
def _parse(text: Bases, separator: int, keys: Keys, mate_numbers: NDArray[np.uint8]) -> None:
    """Fill `keys` and `mate_numbers` from the names in `text`, one a line."""
    start = 0
    for record in range(len(keys)):
        end, number_at = start, -2
        while text[end] > _SPACE:
            if text[end] in (_SLASH, separator) and _is_mate_number(text, end + 1):
                number_at = number_at if _WORD_BYTES[text[end + 2]] else end
            end += 1
        key = np.uint64(1)
        for at in range(start, end):
            if not number_at <= at < number_at + 2:
                key = (key ^ np.uint64(text[at])) * _FNV_PRIME
        keys[record] = _mixed(key) if end > start else np.uint64(0)
        if number_at >= 0:
            mate_numbers[record] = text[number_at + 1] - _ZERO
        if text[end] == _SPACE and _is_mate_number(text, end + 1) and text[end + 2] == _COLON:
            mate_numbers[record] = text[end + 1] - _ZERO
        while text[end] != _NEWLINE:
            end += 1
        start = end + 1


@inline
def _is_mate_number(text: Bases, at: int) -> bool:
    return _ZERO < text[at] <= _ZERO + 4


@inline
def _mixed(key: np.uint64) -> np.uint64:
    """Mix a key so that it is well spread in every bit, and never 0 above the owner's bits."""
    key = (key ^ (key >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return (key ^ (key >> np.uint64(29))) | np.uint64(1 << 63)


@kernel
def _add_bases(bases: Bases, starts: Indices, keys: Keys) -> None:
    for record in range(len(keys)):
        key = keys[record]
        if key:
            for base in bases[starts[record] : starts[record + 1]]:
                key = (key ^ np.uint64(base)) * _FNV_PRIME
            keys[record] = _mixed(key)


@inline
def _slot_of(slots: Keys, key: np.uint64) -> np.uint64:
    """Find where the key is, or else where it would go."""
    last = np.uint64(len(slots) - 1)
    at = (key >> _OWNER_BITS) & last
    while slots[at] and (slots[at] ^ key) >> _OWNER_BITS:
        at = (at + np.uint64(1)) & last
    return at


@kernel
def _add(slots: Keys, keys: Keys, owner: np.uint64, of_another: NDArray[np.bool_]) -> int:
    added = 0
    for record, key in enumerate(keys):
        if key:
            at, entry = _slot_of(slots, key), key >> _OWNER_BITS << _OWNER_BITS | owner
            if not slots[at]:
                slots[at] = entry
                added += 1
            of_another[record] = slots[at] != entry
    return added


@kernel
def _move(old: Keys, new: Keys) -> None:
    for entry in old:
        if entry:
            new[_slot_of(new, entry)] = entry


@kernel
def _look_up(slots: Keys, keys: Keys, found: NDArray[np.bool_]) -> None:
    for record, key in enumerate(keys):
        found[record] = slots[_slot_of(slots, key)] != 0
