"""What a reader may know of a pool, whatever its format version."""

from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Bases, Indices
from dnacode.inner.code import InnerCode, Symbols
from dnacode.outer.base import OuterCode
from dnacode.outer.erasures import CodeShape

Range = tuple[int, int]


class Header(Protocol):
    """What a pool says about itself."""

    version: ClassVar[int]

    @property
    def name(self) -> str: ...

    @property
    def file_size(self) -> int: ...

    @property
    def stored_size(self) -> int: ...

    @property
    def sha256(self) -> bytes: ...

    @property
    def digest(self) -> bytes:
        """Of the header itself; it tells pools apart."""

    @property
    def pool_id(self) -> str: ...

    @property
    def head(self) -> str:
        """The first primer, or nothing."""

    @property
    def tail(self) -> str:
        """The last primer as it stands on the strand, or nothing."""

    @property
    def insert_length(self) -> int: ...

    @property
    def num_strands(self) -> int:
        """Data strands, which are numbered group by group."""

    @property
    def num_groups(self) -> int: ...

    @property
    def group_strands(self) -> int: ...

    @property
    def chunk_bytes(self) -> int:
        """Stored bytes in each group."""

    @property
    def inner(self) -> str: ...

    @property
    def outer(self) -> str: ...

    def to_bytes(self) -> bytes:
        """Pack the header in its envelope."""

    def __hash__(self) -> int: ...


class Addressing(Protocol):
    """A strand opens with an address, which names a *ticket*: a number that says which strand it
    is, and sets the offsets of all its bases."""

    @property
    def length(self) -> int:
        """Bases in an address."""

    def offsets(self, tickets: Indices, insert_length: int) -> Bases:
        """Derive the address, then what is added to the inner codeword, as (ticket, base)."""

    def tickets_at(self, addresses: Bases) -> Indices:
        """Give the ticket that each row of bases names."""

    def log_odds(self, tickets: Indices) -> NDArray[np.float64]:
        """Give ln of how much likelier each is on a strand of the pool than in random bases."""

    def likely_tickets(self, strands: Indices, share: float, most: int) -> Indices:
        """Give up to `most` tickets for each strand, which this `share` of strands have one of."""


class Layout(Protocol):
    """The codes that a header names. All groups of a pool share them."""

    @property
    def header(self) -> Header: ...

    @property
    def addressing(self) -> Addressing: ...

    @property
    def code(self) -> InnerCode:
        """Of the whole insert, with zeros for the address."""

    @property
    def outer(self) -> OuterCode: ...

    @property
    def length(self) -> int:
        """Of an outer codeword."""

    @property
    def dimension(self) -> int: ...

    @property
    def rate(self) -> float:
        """Of the outer code."""

    @property
    def outer_shape(self) -> CodeShape: ...

    @property
    def strand_bits(self) -> int: ...

    @property
    def message_bits(self) -> int:
        """What the outer code needs to learn from a group's reads."""

    def build(self) -> object:
        """Build the parts that take time, ahead of their first use."""

    def group_of(self, tickets: Indices) -> Indices:
        """Give the group of each ticket's strand."""

    def strand_of(self, tickets: Indices) -> Indices:
        """Give the number of each ticket's strand within its group."""

    def symbols_of(self, group: int, chunk: bytes) -> Symbols:
        """Encode a group that holds `chunk`, as (strand, symbol)."""

    def by_codeword(self, by_strand: NDArray[np.float32]) -> NDArray[np.float32]:
        """Rearrange (strand, symbol, value) as (codeword, place, value)."""

    def by_strand(self, by_codeword: NDArray[np.float32]) -> NDArray[np.float32]:
        """Undo `by_codeword`."""

    def chunk_of(self, group: int, messages: Symbols, verified: NDArray[np.bool_]) -> bytes | None:
        """Recover the group's bytes from the outer decoder's guesses, if their checksum holds."""
