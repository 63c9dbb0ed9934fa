"""A duplex read `a;b` stands for the simplex reads `a` and `b`, but only where it is present."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from dnacode.core.sequences import Reads
from dnacode.reads.files.keys import KeySet, is_unique_name, parse_names
from dnacode.reads.files.records import Records
from dnacode.reads.files.spill import Keyed, Spill

_DUPLEX, _PARENT = (re.compile(rf"\sdx:i:{value}(?!\S)") for value in (1, -1))


class DuplexFilter:
    """Dorado tags each parent, so one that comes before its duplex read can be held back."""

    def __init__(self, tally: Counter[str]) -> None:
        self._tally = tally
        self._replaced = KeySet()
        self._held = Spill()

    def filter(self, records: Records) -> Records:
        """Drop the parents of duplex reads, and hold back those whose duplex read may yet come."""
        headers = "".join(records.names)
        if ";" in headers:
            self._replaced.add(parse_names(_parents_named(records.names)).keys)
        has_tags = "-" in headers and "dx:i:-1" in headers  # one character is found far sooner
        if not has_tags and not self._replaced:
            return records
        keys, mate_numbers = parse_names(records.names)
        gone = self._dropped(keys)
        if has_tags:
            early = ~gone & np.array([bool(_PARENT.search(name)) for name in records.names])
            if early.any():
                self._held.add(Keyed(records.reads, keys, mate_numbers).take(np.flatnonzero(early)))
            gone |= early
        return records.take(np.flatnonzero(~gone))

    def orphans(self) -> Iterator[Reads]:
        """Yield, at the end of the input, the parents whose duplex read never came."""
        for reads, keys, _ in self._held.drain():
            yield reads.take(np.flatnonzero(~self._dropped(keys)))

    def close(self) -> None:
        self._held.close()

    def _dropped(self, keys: np.ndarray) -> np.ndarray:
        replaced = self._replaced.holds(keys)
        if replaced.any():
            self._tally["duplex_parent"] += int(replaced.sum())
        return replaced


def without_parents(records: Records) -> Records:
    """Drop the parents of duplex reads, from records that are all at hand."""
    if not (parents := _parents_named(records.names)):
        return records
    replaced = np.isin(parse_names(records.names).keys, parse_names(parents).keys)
    return records.take(np.flatnonzero(~replaced))


def _parents_named(headers: list[str]) -> list[str]:
    """List the parents that duplex reads name.

    Other programs put semicolons in names too, as in `s;size=2`.
    """
    names = ["".join(header.split()[:1]) for header in headers]
    present = set(names)
    return [
        parent
        for header, name in zip(headers, names, strict=True)
        if name.count(";") == 1
        if _DUPLEX.search(header) or is_unique_name(name) or present.issuperset(name.split(";"))
        for parent in name.split(";")
    ]
