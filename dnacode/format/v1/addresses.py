"""Addresses, and the offset sequence that each one names (docs/format.md, "Data strands").

Strand `index` under its scrambling number `attempt` has the *ticket* `attempt * strands + index`.
The ticket alone sets the strand's first bases and the offsets of the rest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import splitmix
from dnacode.core.jit import borrowing, inline, kernel
from dnacode.core.sequences import Bases, Indices
from dnacode.format.v1.header import Header

_MULTIPLIERS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
_FORWARD = tuple(np.uint64(multiplier) for multiplier in _MULTIPLIERS)
_BACKWARD = tuple(np.uint64(pow(multiplier, -1, 1 << 64)) for multiplier in _MULTIPLIERS[::-1])

_RAREST = 63  # later attempts are taken to be as likely as this one

_draw = inline(splitmix.output)


class Addressing(NamedTuple):
    seed: np.uint64
    length: int
    num_strands: int
    log_rejection: float  # ln P(a scrambling fails the limits)

    @classmethod
    def of(cls, header: Header) -> "Addressing":
        log_rejection = float(np.log1p(-header.acceptance / 1024))
        return cls(np.uint64(header.seed), header.address_length, header.num_strands, log_rejection)

    def offsets(self, tickets: Indices, insert_length: int) -> Bases:
        return _offsets_of(self, tickets, insert_length)

    def tickets_at(self, addresses: Bases) -> Indices:
        words = addresses @ 4 ** np.arange(self.length - 1, -1, -1)
        return _tickets_of(self, words)

    def log_odds(self, tickets: Indices) -> NDArray[np.float64]:
        first_try = np.log(-np.expm1(self.log_rejection) * 4.0**self.length / self.num_strands)
        return first_try + np.minimum(tickets // self.num_strands, _RAREST) * self.log_rejection

    def likely_tickets(self, strands: Indices, share: float, most: int) -> Indices:
        attempts = min(int(np.ceil(np.log1p(-share) / self.log_rejection)), most)
        tickets = np.add.outer(np.arange(attempts) * self.num_strands, strands).ravel()
        return tickets[tickets < 4**self.length]


@inline
def odds_of(addressing: Addressing, ticket: int) -> float:
    """Give `exp(Addressing.log_odds)` of one ticket, within a kernel."""
    first_try = -np.expm1(addressing.log_rejection) * 4.0**addressing.length
    attempt = min(ticket // addressing.num_strands, _RAREST)
    return first_try / addressing.num_strands * np.exp(attempt * addressing.log_rejection)


@inline
def word_of(addressing: Addressing, ticket: int) -> int:
    """Map a ticket one to one to its address bases, as a number with the first base highest."""
    half = np.uint64(addressing.length)
    mask = (np.uint64(1) << (half + half)) - np.uint64(1)
    word = np.uint64(ticket) + addressing.seed
    for multiplier in _FORWARD:
        word = word * multiplier & mask
        word ^= word >> half
    return np.int64(word)  # type: ignore[return-value]


@inline
def ticket_of(addressing: Addressing, address: int) -> int:
    half = np.uint64(addressing.length)
    mask = (np.uint64(1) << (half + half)) - np.uint64(1)
    word = np.uint64(address)
    for multiplier in _BACKWARD:
        word = (word ^ word >> half) * multiplier & mask
    return np.int64((word - addressing.seed) & mask)  # type: ignore[return-value]


@borrowing
def fill_offset(addressing: Addressing, ticket: int, offset: Bases) -> None:
    """Fill `offset` with the address, then the pseudo-random offsets of the inner code's bases."""
    word = word_of(addressing, ticket)
    for at in range(addressing.length):
        offset[at] = word >> 2 * (addressing.length - 1 - at) & 3
    seed = _draw(addressing.seed, np.uint64(ticket))
    for first in range(addressing.length, len(offset), 32):
        bits = _draw(seed, np.uint64((first - addressing.length) // 32))
        piece = offset[first : first + 32]
        for at in range(len(piece)):
            piece[at] = bits >> np.uint64(2 * at) & np.uint64(3)


@kernel
def _tickets_of(addressing: Addressing, words: Indices) -> Indices:
    for row in range(len(words)):
        words[row] = ticket_of(addressing, words[row])
    return words


@kernel
def _offsets_of(addressing: Addressing, tickets: Indices, insert_length: int) -> Bases:
    offsets = np.empty((len(tickets), insert_length), np.uint8)
    for row in range(len(tickets)):
        fill_offset(addressing, tickets[row], offsets[row])
    return offsets
