"""The tickets that a cluster may have, from the first bases of all its pieces at once.

Addresses are grown a base at a time. Each holds, for every piece, the forward probabilities of how
many bases it has used up. A base that no piece covers favours no letter, so all four go on.
"""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, INSERT, SUBSTITUTE, Bursts
from dnacode.core.jit import borrowing, inline, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices
from dnacode.core.simd.lanes import LANES, splat
from dnacode.core.simd.windows import (
    Pointer,
    Vector,
    aligned_zeros,
    down1,
    load_at,
    pointer,
    store_at,
    totals,
    up1,
)
from dnacode.format.pool import Addressing
from dnacode.format.versions import CompiledAddressing, odds_of, ticket_of
from dnacode.reads.clustering.placing.usual_places import fraying

LOOKAHEAD = 8  # bases past the address that an opening has

_WIDEST = 1024  # addresses followed at once
_MOST_FOUND = 1 << 14  # for a cluster, before the best are chosen
_SHARING = 0.12  # pieces of one strand repeat each other's errors, so each counts for less
_STRAY = 0.01  # the chance that a piece among several says nothing of the address
_CENTRE = 7
_TRACK = 64


class Reach(NamedTuple):
    margin: float  # nats below the best, down to which addresses are followed
    tickets: int  # kept for a cluster whose best stands out; more where many are alike
    most_tickets: int
    unread: int = 0  # first bases of the address that no piece need cover
    voters: int = 24  # pieces heard; the product of more odds could overflow for a long address


class Found(NamedTuple):
    """Odds compare an address of the pool with a random one."""

    placement: Indices
    ticket: Indices
    odds: NDArray[np.float64]  # the placement's and the ticket's own probabilities included
    votes: NDArray[np.float64]  # the product of the pieces' odds for the address


class _Room(NamedTuple):
    events: NDArray[np.float32]
    letters: NDArray[np.float32]  # (read, sent, copied or substituted), as odds against random
    first_window: NDArray[np.float32]  # (lane): that a piece starts so far into the address
    tracks: NDArray[np.float32]  # (voter, sent, copied or substituted, place)
    windows: NDArray[np.float32]  # (2, address, voter, copy or substitute or delete, lane)
    words: Indices  # (2, address)
    products: NDArray[np.float64]  # (address, base)
    weights: NDArray[np.float64]


def find_tickets(
    openings: Clusters,
    clusters: Indices,
    chances: NDArray[np.float64],
    addressing: Addressing,
    channel: Bursts,
    reach: Reach,
    frayed: float = 0.0,
) -> tuple[Found, NDArray[np.float64]]:
    """Search for the tickets whose addresses fit each placement's openings.

    Each placement has its openings, its cluster, in order, and its chance. Also gives, for each
    placement, the odds that went to tickets that are not listed. A `frayed` share of the openings
    lack their first bases.
    """
    letters = np.ones((UNKNOWN + 1, 4, 2), np.float32)
    letters[:UNKNOWN] = 4 * np.array([np.eye(4), channel.substitutes]).T
    first_window, tracks = aligned_zeros(LANES), aligned_zeros(reach.voters, 8, _TRACK)
    first_window[:] = fraying(frayed, np.arange(LANES) - _CENTRE)
    tracks[:, :, :_CENTRE] = 1  # what is lacking fits any base
    room = _Room(
        np.ascontiguousarray(channel.events, np.float32),
        letters,
        first_window,
        tracks,
        aligned_zeros(2, _WIDEST * reach.voters * 3, LANES),
        np.zeros((2, _WIDEST), np.int64),
        *np.empty((2, 4 * _WIDEST)),
    )
    rows = openings.reads.bases.reshape(-1, addressing.length + LOOKAHEAD)
    inputs, unlisted, done = (rows, openings.starts, clusters, chances), chances.copy(), 0
    parts: list[list[np.ndarray]] = []
    while done < len(clusters) or not parts:
        size = 4 * _MOST_FOUND
        found = Found(*np.empty((2, size), np.int64), *np.empty((2, size)))
        done, count = _find(
            inputs, done, cast(CompiledAddressing, addressing), reach, room, found, unlisted
        )
        parts.append([column[:count] for column in found])
    return Found(*map(np.concatenate, zip(*parts, strict=True))), unlisted


@kernel
def _find(
    inputs: tuple[Bases, Indices, Indices, NDArray[np.float64]],
    placement: int,
    addressing: CompiledAddressing,
    reach: Reach,
    room: _Room,
    found: Found,
    unlisted: NDArray[np.float64],
) -> tuple[int, int]:
    """Search from `placement` on while `found` has room; give the next one, and the count."""
    (openings, starts, clusters, chances), count = inputs, 0
    while placement < len(clusters) and count + _MOST_FOUND <= len(found.ticket):
        stop, likeliest, first, best = placement, 0.0, count, 0.0
        while stop < len(clusters) and clusters[stop] == clusters[placement]:
            stop, likeliest = stop + 1, max(likeliest, chances[stop])
        floor = np.exp(-reach.margin)
        for row in range(placement, stop):
            voters = openings[starts[row] : min(starts[row + 1], starts[row] + reach.voters)]
            if len(voters) == 0:
                continue
            least = min(floor * likeliest / chances[row], 0.1)
            leaves, kept = _grow(voters, addressing.length, least, room)
            unlisted[row] = chances[row] * (1 - kept)
            for leaf in range(leaves):
                ticket = ticket_of(addressing, room.words[addressing.length & 1, leaf])
                odds = chances[row] * kept * room.weights[leaf] * odds_of(addressing, ticket)
                best = max(best, odds)
                if odds < best * floor or count - first == _MOST_FOUND:
                    unlisted[row] += odds
                    continue
                found.placement[count], found.ticket[count] = row, ticket
                found.odds[count], found.votes[count] = odds, room.products[leaf]
                count += 1
        count, placement = _keep_best(found, first, count, best, reach, unlisted), stop
    return placement, count


@borrowing
def _keep_best(
    found: Found, first: int, stop: int, best: float, reach: Reach, unlisted: NDArray[np.float64]
) -> int:
    """Keep a cluster's likeliest tickets, and return where they end in `found`."""
    total = 0.0
    for row in range(first, stop):
        total += found.odds[row]
    most = min(int(reach.tickets * total / (best + 1e-300)), reach.most_tickets)
    bar = _bar_for(found.odds[first:stop], best * np.exp(-reach.margin), most)
    count = first
    for row in range(first, stop):
        if found.odds[row] < bar or count - first >= most:
            unlisted[found.placement[row]] += found.odds[row]
            continue
        found.placement[count], found.ticket[count] = found.placement[row], found.ticket[row]
        found.odds[count], found.votes[count] = found.odds[row], found.votes[row]
        count += 1
    return count


@borrowing
def _bar_for(values: NDArray[np.float64], bar: float, most: int) -> float:
    """Raise `bar` until about `most` values reach it; equal values may leave more."""
    while len(values) > most:
        above = higher = 0
        for value in values:
            above, higher = above + (value >= bar), higher + (value >= 1.5 * bar)
        if above <= most or higher == 0:
            break
        bar *= 1.5
    return bar


@borrowing
def _grow(voters: Bases, length: int, least: float, room: _Room) -> tuple[int, float]:
    """Leave the likely addresses, their shares and their products at the front of `room`.

    Gives how many there are, and the share of the probability that they hold.
    """
    count, tracks, windows = len(voters), pointer(room.tracks), pointer(room.windows)
    events, letters, words = pointer(room.events), pointer(room.letters), pointer(room.words)
    products, weights = pointer(room.products), pointer(room.weights)
    for voter in range(count):
        for place in range(length + LOOKAHEAD):
            letter, at = voters[voter, place], voter * 8 * _TRACK + _CENTRE + place
            for row in range(8):
                tracks[at + row * _TRACK] = letters[8 * letter + row]
        _ready(events, windows, voter * 3 * LANES, load_at(pointer(room.first_window), 0), splat(0))
    power, stray = 1 / (1 + _SHARING * (count - 1)), _STRAY * (count > 1)
    half, nodes, kept = room.windows.size // 2, 1, 1.0
    words[0] = 0
    for level in range(length):
        here, there, best, total = (level & 1) * half, (~level & 1) * half, 0.0, 0.0
        for node in range(nodes):
            a = c = g = t = 1.0
            for voter in range(count):
                at, track = here + (node * count + voter) * 3 * LANES, voter * 8 * _TRACK + level
                sums = totals(
                    _all_ways(windows, at, tracks, track),
                    _all_ways(windows, at, tracks, track + 2 * _TRACK),
                    _all_ways(windows, at, tracks, track + 4 * _TRACK),
                    _all_ways(windows, at, tracks, track + 6 * _TRACK),
                )
                a, c = a * (sums[0] + stray), c * (sums[1] + stray)
                g, t = g * (sums[2] + stray), t * (sums[3] + stray)
            products[4 * node], products[4 * node + 1] = a, c
            products[4 * node + 2], products[4 * node + 3] = g, t
        for child in range(4 * nodes):
            weights[child] = products[child] if count == 1 else _rough_power(products[child], power)
            best, total = max(best, weights[child]), total + weights[child]
        bar, children, held = _bar_for(room.weights[: 4 * nodes], best * least, _WIDEST), 0, 0.0
        for child in range(4 * nodes):
            if weights[child] < bar or children == _WIDEST:
                continue
            held, node, base = held + weights[child], child >> 2, child & 3
            word = words[(level & 1) * _WIDEST + node]
            words[(~level & 1) * _WIDEST + children] = word << 2 | base
            products[children], weights[children] = products[child], weights[child]
            for voter in range(count if level + 1 < length else 0):
                at = here + (node * count + voter) * 3 * LANES
                track = (voter * 8 + 2 * base) * _TRACK + level
                calm = load_at(windows, at) * load_at(tracks, track)
                erred = load_at(windows, at + LANES) * load_at(tracks, track + _TRACK)
                erred += load_at(windows, at + 2 * LANES)
                target = there + (children * count + voter) * 3 * LANES
                _ready(events, windows, target, calm, erred)
            children += 1
        nodes, kept = children, kept * held / total
    for leaf in range(nodes):
        weights[leaf] /= held
    return nodes, kept


@inline
def _rough_power(value: float, power: float) -> float:
    """Approximate a power to within a few per cent, from the bits of the number."""
    one = 1023 << 52
    return np.int64(one + power * (np.float64(value).view(np.int64) - one)).view(np.float64)


@inline
def _ready(events: Pointer, windows: Pointer, at: int, calm: Vector, erred: Vector) -> None:
    """Store what a window passes on if the next base is copied, substituted or deleted."""
    calm_row, erred_row = 4 * CALM, 4 * ERRED
    again = splat(events[erred_row + INSERT])
    inserted = up1(calm * splat(events[calm_row + INSERT]) + erred * again)
    erred = erred + inserted + up1(inserted) * again
    copied = calm * splat(events[calm_row + COPY]) + erred * splat(events[erred_row + COPY])
    swapped = calm * splat(events[calm_row + SUBSTITUTE])
    swapped += erred * splat(events[erred_row + SUBSTITUTE])
    dropped = calm * splat(events[calm_row + DELETE]) + erred * splat(events[erred_row + DELETE])
    store_at(windows, at, copied)
    store_at(windows, at + LANES, swapped)
    store_at(windows, at + 2 * LANES, down1(dropped))


@inline
def _all_ways(windows: Pointer, at: int, tracks: Pointer, track: int) -> Vector:
    copied = load_at(windows, at) * load_at(tracks, track)
    swapped = load_at(windows, at + LANES) * load_at(tracks, track + _TRACK)
    return copied + swapped + load_at(windows, at + 2 * LANES)
