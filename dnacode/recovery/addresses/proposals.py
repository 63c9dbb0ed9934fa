"""The addresses that one read's first bases could be a noisy copy of, as votes in a table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, INSERT, SUBSTITUTE, Bursts
from dnacode.format.v1.addresses import Addressing, ticket_of
from dnacode.jit import borrowing
from dnacode.sequences import UNKNOWN, Bases, Indices

VOTERS = 10
ENTRIES = 1 << 13

_SLOTS = 2 * ENTRIES
_STACK = 1024


class Ballot(NamedTuple):
    """Costs are ln P(read | address), less what a perfect copy of any address would score."""

    addressing: Addressing
    gaps: NDArray[np.float64]  # (state, event): the cost of an insertion or a deletion
    letters: NDArray[np.float64]  # (state, sent, read): that of a copy or a substitution
    one_error: float  # the lowest cost that a single common error comes to
    floor: float  # paths that cost more are not followed
    cheapest: NDArray[np.float64]  # (state): the cost of the likeliest error
    table: NDArray[np.int16]  # open hashing from a ticket to its entry; -1 where empty
    used: Indices  # (1): entries so far
    entries: Indices  # (entry): the ticket, and its slot in the table
    votes: NDArray[np.float64]  # (entry, voter): exp(cost), summed over paths
    stack: Indices  # (path): address so far, its length, bases read, channel state
    costs: NDArray[np.float64]  # (path)

    @classmethod
    def blank(cls, addressing: Addressing, channel: Bursts, errors: int) -> "Ballot":
        events, substitutes = channel
        gaps = np.log(events)
        gaps[:, DELETE] -= np.log(4)  # a deleted base explains nothing of the read
        letters = events[:, SUBSTITUTE, None, None] * substitutes
        letters += events[:, COPY, None, None] * np.eye(4)
        letters = np.log(np.concatenate([letters, np.full((2, 4, 1), 0.25)], axis=2))
        cost = float(min(gaps[CALM, DELETE], gaps[CALM, INSERT]))
        slack = addressing.length * letters[CALM, 0, 0] + letters[ERRED, 0, 0] - 0.3
        return cls(
            addressing,
            gaps,
            letters,
            cost + slack,
            errors * cost + slack,
            np.log(events[:, :COPY].max(axis=1)),
            np.full(_SLOTS, -1, np.int16),
            np.zeros(1, np.int64),
            np.empty((ENTRIES, 2), np.int64),
            np.zeros((ENTRIES, VOTERS)),
            np.empty((_STACK, 4), np.int64),
            np.empty(_STACK),
        )


@borrowing
def propose(ballot: Ballot, opening: Bases, voter: int) -> None:
    """Follow every path of channel events that stays above the floor, depth first."""
    addressing, stack = ballot.addressing, ballot.stack
    top = _push(ballot, 0, 0, 0, 0, CALM, 0.0)
    while top > 0:
        top -= 1
        word, sent, seen, state = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        cost = ballot.costs[top]
        while sent < addressing.length and seen < len(opening):
            letter = opening[seen]
            if cost + ballot.cheapest[state] > ballot.floor:
                inserted, deleted = (
                    cost + ballot.gaps[state, INSERT],
                    cost + ballot.gaps[state, DELETE],
                )
                top = _push(ballot, top, word, sent, seen + 1, ERRED, inserted)
                for base in range(4):
                    longer, swapped = word << 2 | base, cost + ballot.letters[state, base, letter]
                    top = _push(ballot, top, longer, sent + 1, seen, ERRED, deleted)
                    if base != letter:
                        top = _push(ballot, top, longer, sent + 1, seen + 1, ERRED, swapped)
            if letter == UNKNOWN:
                break
            cost += ballot.letters[state, letter, letter]
            word, sent, seen, state = word << 2 | letter, sent + 1, seen + 1, CALM
        if sent == addressing.length:
            _vote(ballot, ticket_of(addressing, word), voter, cost)


@borrowing
def _push(
    ballot: Ballot, top: int, word: int, sent: int, seen: int, state: int, cost: float
) -> int:
    if cost < ballot.floor or top == _STACK:
        return top
    ballot.stack[top, 0], ballot.stack[top, 1] = word, sent
    ballot.stack[top, 2], ballot.stack[top, 3] = seen, state
    ballot.costs[top] = cost
    return top + 1


@borrowing
def _vote(ballot: Ballot, ticket: int, voter: int, cost: float) -> None:
    addressing = ballot.addressing
    # A far-fetched reading is worth an entry only if it names an early scrambling.
    if cost < ballot.one_error:
        rarity = ticket / addressing.num_strands * addressing.log_rejection
        if cost + rarity < ballot.floor - 3:
            return
    slot = ticket * 40503 % _SLOTS
    while ballot.table[slot] >= 0 and ballot.entries[ballot.table[slot], 0] != ticket:
        slot = (slot + 1) % _SLOTS
    if ballot.table[slot] < 0:
        entry = ballot.used[0]
        if entry == ENTRIES:
            return
        ballot.table[slot], ballot.used[0] = entry, entry + 1
        ballot.entries[entry, 0], ballot.entries[entry, 1] = ticket, slot
    ballot.votes[ballot.table[slot], voter] += np.exp(np.float32(cost))


@borrowing
def empty(ballot: Ballot) -> None:
    for entry in range(ballot.used[0]):
        ballot.table[ballot.entries[entry, 1]] = -1
        for voter in range(VOTERS):
            ballot.votes[entry, voter] = 0
    ballot.used[0] = 0
