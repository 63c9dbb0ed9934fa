"""The tickets that a cluster's first bases could be a noisy copy of."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, INSERT, SUBSTITUTE, Channel
from dnacode.jit import borrowing, kernel
from dnacode.pool.addresses import Addressing, ticket_of
from dnacode.sequences import UNKNOWN, Bases, Clusters, Indices

_VOTERS = 6
_SLOTS = 1 << 14
_MISS = 0.02  # the chance that a read has more errors in its address than were tried


class Candidates(NamedTuple):
    cluster: Indices
    ticket: Indices
    flip: NDArray[np.bool_]  # the cluster's reads run against the strand


class _Search(NamedTuple):
    addressing: Addressing
    gains: NDArray[np.float64]  # (state, event): ln of its odds against random bases
    floor: float  # paths whose errors and scrambling cost more than this are dropped
    keys: Indices  # an open hash table of 2 * ticket + flip, -1 where empty
    sums: NDArray[np.float64]  # (slot, voter): the odds that the voter read this address
    used: Indices  # the count of slots in use, then the slots
    stack: Indices
    costs: NDArray[np.float64]


def find_candidates(
    clusters: Clusters,
    addressing: Addressing,
    channel: Channel,
    oriented: bool,
    depth: float,
    most: int,
    margin: float,
) -> Candidates:
    """Up to `most` tickets a cluster, within `margin` nats of its best.

    Each read proposes the addresses that it would take at most `depth` nats of errors to explain.
    """
    # Rates are held near nanopore's, so that `depth` means as many errors on any channel.
    events = np.maximum(channel.bursts().events, [[0.012] * 4, [0.08] * 4])
    gains = np.log(np.minimum(events, [[0.025] * 3 + [1], [0.2] * 3 + [1]]))
    gains[:, SUBSTITUTE] -= np.log(3)
    gains[:, DELETE] -= np.log(4)  # a deleted base costs what it would have explained
    search = _Search(
        addressing,
        gains,
        -float(depth),
        np.full(_SLOTS, -1, np.int64),
        np.zeros((_SLOTS, _VOTERS)),
        np.zeros(_SLOTS, np.int64),
        np.empty((512, 4), np.int64),
        np.empty(512),
    )
    found = np.empty((len(clusters) * most, 2), np.int64)
    reads = clusters.reads
    count = _find(
        search, reads.bases, reads.starts, clusters.starts, 2 - oriented, most, margin, found
    )
    cluster, key = found[:count].T
    return Candidates(cluster.copy(), key >> 1, key & 1 == 1)


@kernel
def _find(
    search: _Search,
    bases: Bases,
    read_starts: Indices,
    cluster_starts: Indices,
    directions: int,
    most: int,
    margin: float,
    found: Indices,
) -> int:
    addressing, count = search.addressing, 0
    opening = np.empty(addressing.length + 4, np.uint8)
    scores = np.empty(_SLOTS)
    miss = _MISS / 4.0 ** min(addressing.length, 7)
    for cluster in range(len(cluster_starts) - 1):
        voters = min(cluster_starts[cluster + 1] - cluster_starts[cluster], _VOTERS)
        for voter in range(voters):
            index = cluster_starts[cluster] + voter
            read = bases[read_starts[index] : read_starts[index + 1]]
            for flip in range(directions if len(read) >= len(opening) else 0):
                for at in range(len(opening)):
                    base = read[len(read) - 1 - at] if flip else read[at]
                    opening[at] = 3 - base if flip and base != UNKNOWN else base
                _propose(search, opening, voter, flip)
        used, best = search.used[0], -np.inf
        for at in range(used):
            slot, odds = search.used[at + 1], 1.0
            for voter in range(voters):
                odds *= search.sums[slot, voter] + miss
                search.sums[slot, voter] = 0
            attempt = (search.keys[slot] >> 1) // addressing.num_strands
            # Reads of one strand share errors, so they count for less than their number.
            scores[at] = np.log(odds) / np.sqrt(voters) + attempt * addressing.log_rejection
            best = max(best, scores[at])
        for _ in range(min(most, used)):
            winner = 0
            for at in range(used):
                winner = at if scores[at] > scores[winner] else winner
            if scores[winner] < best - margin:
                break
            found[count, 0], found[count, 1] = cluster, search.keys[search.used[winner + 1]]
            scores[winner] = -np.inf
            count += 1
        for at in range(used):
            search.keys[search.used[at + 1]] = -1
        search.used[0] = 0
    return count


@borrowing
def _propose(search: _Search, opening: Bases, voter: int, flip: int) -> None:
    """Walk every path of channel events that is cheap enough, depth first."""
    addressing, gains, stack, costs = search.addressing, search.gains, search.stack, search.costs
    top = _push(search, 0, 0, 0, 0, CALM, 0.0)
    while top > 0:
        top -= 1
        word, sent, seen, state = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        cost = costs[top]
        while sent < addressing.length and seen < len(opening):
            letter, gain = opening[seen], gains[state]
            if cost + gain[INSERT] > search.floor:
                top = _push(search, top, word, sent, seen + 1, ERRED, cost + gain[INSERT])
            for base in range(4):
                longer = word << 2 | base
                if cost + gain[DELETE] > search.floor:
                    top = _push(search, top, longer, sent + 1, seen, ERRED, cost + gain[DELETE])
                swap = cost + (-1.4 if letter == UNKNOWN else gain[SUBSTITUTE])
                if base != letter and swap > search.floor:
                    top = _push(search, top, longer, sent + 1, seen + 1, ERRED, swap)
            if letter == UNKNOWN:
                break
            word, sent, seen, state = word << 2 | letter, sent + 1, seen + 1, CALM
            cost += gain[COPY]
        if sent == addressing.length:
            _vote(search, ticket_of(addressing, word), flip, voter, cost)


@borrowing
def _push(
    search: _Search, top: int, word: int, sent: int, seen: int, state: int, cost: float
) -> int:
    if top == len(search.costs):
        return top
    search.stack[top, 0], search.stack[top, 1] = word, sent
    search.stack[top, 2], search.stack[top, 3] = seen, state
    search.costs[top] = cost
    return top + 1


@borrowing
def _vote(search: _Search, ticket: int, flip: int, voter: int, cost: float) -> None:
    addressing = search.addressing
    rarity = ticket / addressing.num_strands * addressing.log_rejection
    # An exact reading is always proposed, however late its scrambling.
    if (cost + rarity < search.floor - 3 and cost < -2) or search.used[0] >= _SLOTS // 2:
        return
    key = 2 * ticket + flip
    slot = key * 40503 % _SLOTS
    while search.keys[slot] != key and search.keys[slot] >= 0:
        slot = (slot + 1) % _SLOTS
    if search.keys[slot] < 0:
        search.keys[slot] = key
        search.used[0] += 1
        search.used[search.used[0]] = slot
    search.sums[slot, voter] += np.exp(cost)
