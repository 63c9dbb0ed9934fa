"""The tickets that a cluster may have, from a vote among the first bases of its reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Bursts
from dnacode.format.v1.addresses import Addressing
from dnacode.jit import borrowing, kernel
from dnacode.recovery.addresses.proposals import ENTRIES, VOTERS, Ballot, empty, propose
from dnacode.sequences import UNKNOWN, Bases, Clusters, Indices

WITNESSES = 2

_SHARING = 0.12  # reads of one strand repeat each other's errors, so each counts for less


class Candidates(NamedTuple):
    """Log ratios compare the ticket's address with a random one."""

    cluster: Indices
    ticket: Indices
    flip: NDArray[np.bool_]  # the cluster's reads run against the strand
    log_ratio: NDArray[np.float64]
    witnesses: Indices  # (candidate, 2): the reads that show the address best, or -1
    witness_ratios: NDArray[np.float64]  # (candidate, 2)


class Reach(NamedTuple):
    errors: int  # in one read's address
    most: int  # candidates a cluster
    margin: float  # nats below the cluster's best


def find_candidates(
    clusters: Clusters, addressing: Addressing, channel: Bursts, oriented: bool, reach: Reach
) -> Candidates:
    room, directions = 2 * reach.most * len(clusters), 1 if oriented else 2
    found = Candidates(
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room, bool),
        np.empty(room),
        np.empty((room, WITNESSES), np.int64),
        np.empty((room, WITNESSES)),
    )
    ballot, reads = Ballot.blank(addressing, channel, reach.errors), clusters.reads
    count = _find(ballot, reads.bases, reads.starts, clusters.starts, directions, reach, found)
    cluster = found.cluster[:count]
    scores = found.log_ratio[:count] + addressing.log_priors(found.ticket[:count])
    order = np.lexsort((-scores, cluster))
    best = np.searchsorted(cluster, cluster)
    kept = (np.arange(count) - best < reach.most) & (
        scores[order] > scores[order[best]] - reach.margin
    )
    return Candidates(*(column[order[kept]] for column in found))  # type: ignore[arg-type]


@kernel
def _find(
    ballot: Ballot,
    bases: Bases,
    read_starts: Indices,
    cluster_starts: Indices,
    directions: int,
    reach: Reach,
    found: Candidates,
) -> int:
    opening, scores, count = np.empty(ballot.addressing.length + 4, np.uint8), np.empty(ENTRIES), 0
    for cluster in range(len(cluster_starts) - 1):
        first = cluster_starts[cluster]
        voters = min(cluster_starts[cluster + 1] - first, VOTERS)
        for flip in range(directions):
            for voter in range(voters):
                read = bases[read_starts[first + voter] : read_starts[first + voter + 1]]
                if len(read) >= len(opening):
                    for at in range(len(opening)):
                        base = read[len(read) - 1 - at] if flip else read[at]
                        opening[at] = 3 - base if flip and base != UNKNOWN else base
                    propose(ballot, opening, voter)
            end = _elect(ballot, first, voters, reach, scores, found, count)
            empty(ballot)
            for row in range(count, end):
                found.cluster[row], found.flip[row] = cluster, flip
            count = end
    return count


@borrowing
def _elect(
    ballot: Ballot,
    first_read: int,
    voters: int,
    reach: Reach,
    scores: NDArray[np.float64],
    found: Candidates,
    row: int,
) -> int:
    """Write the best tickets from `row` on; gives the next free row."""
    addressing, votes, entries = ballot.addressing, ballot.votes, ballot.used[0]
    missed, power = np.exp(ballot.floor - 2), 1 / (1 + _SHARING * (voters - 1))
    total, best, perfect = 0.0, -np.inf, addressing.length * np.log(4)
    for entry in range(entries):
        product = 1.0
        for voter in range(voters):
            product *= votes[entry, voter] + missed
        score = np.log(product) * power
        total += np.exp(score)
        scores[entry] = score + _rarity(addressing, ballot.entries[entry, 0])
        best = max(best, scores[entry])
    for _ in range(min(reach.most, entries)):
        winner = _largest(scores, entries)
        if scores[winner] < best - reach.margin:
            break
        found.ticket[row] = ticket = ballot.entries[winner, 0]
        found.log_ratio[row] = (
            scores[winner] - _rarity(addressing, ticket) - np.log(total) + perfect
        )
        for witness in range(WITNESSES):
            voter = _largest(votes[winner], voters)
            found.witnesses[row, witness] = first_read + voter if witness < voters else -1
            found.witness_ratios[row, witness] = np.log(votes[winner, voter] + missed) + perfect
            votes[winner, voter] = -1
        scores[winner] = -np.inf
        row += 1
    return row


@borrowing
def _rarity(addressing: Addressing, ticket: int) -> float:
    return ticket // addressing.num_strands * addressing.log_rejection


@borrowing
def _largest(values: NDArray[np.float64], count: int) -> int:
    place, top = 0, values[0]
    for at in range(count):
        if values[at] > top:
            place, top = at, values[at]
    return place
