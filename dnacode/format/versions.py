"""Reading a pool of any released format. A new version is one folder and one entry here."""

import mmap
import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from dnacode.errors import InputError, UsageError
from dnacode.format.envelope import invalid
from dnacode.format.pool import Header, Layout, Range
from dnacode.format.v1 import (
    addresses as addresses_1,
    header as header_1,
    layout as layout_1,
    payload as payload_1,
)

# A kernel cannot call through an interface. A version that numbers its addresses another way must
# add a field to this tuple, for `ticket_of` to branch on.
CompiledAddressing = addresses_1.Addressing
ticket_of, odds_of = addresses_1.ticket_of, addresses_1.odds_of


class _Version(NamedTuple):
    read_header: Callable[[bytes], Header]
    layout: Callable[[Any], Layout]
    restore: Callable[[Any, bytes | mmap.mmap, list[Range]], Iterator[tuple[int, bytes]]]


_VERSIONS = {1: _Version(header_1.Header.from_bytes, layout_1.Layout, payload_1.restore)}
_looking_up = threading.Lock()


def read_header(sealed: bytes) -> Header:
    """Parse and check a header whose envelope `unseal` has accepted."""
    if sealed[0] not in _VERSIONS:
        raise InputError(
            f"the pool is in format {sealed[0]}, and this dnacode reads format "
            f"{' and '.join(map(str, _VERSIONS))}; install a newer dnacode"
        )
    return _VERSIONS[sealed[0]].read_header(sealed)


def layout_of(header: Header) -> Layout:
    """Get the layout of a pool that is being read, built once in each process."""
    try:
        with _looking_up:
            return _cached_layout(header)
    except UsageError as error:
        raise invalid(str(error)) from error


def restore(
    header: Header, stored: bytes | mmap.mmap, intact: list[Range]
) -> Iterator[tuple[int, bytes]]:
    """Yield each piece of the file in the `intact` ranges of `stored`, with its place, in order."""
    return _VERSIONS[header.version].restore(header, stored, intact)


@lru_cache(maxsize=8)
def _cached_layout(header: Header) -> Layout:
    return _VERSIONS[header.version].layout(header)
