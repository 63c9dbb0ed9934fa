"""The tickets that a cluster may have, from a vote among the first bases of its reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Bursts
from dnacode.jit import borrowing, kernel
from dnacode.pool.addresses import Addressing
from dnacode.recovery.proposals import SLOTS, VOTERS, Ballot, propose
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
    ballot, reads = Ballot.empty(addressing, channel, reach.errors), clusters.reads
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
    opening, scores, count = np.empty(ballot.addressing.length + 4, np.uint8), np.empty(SLOTS), 0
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
    """Write the best tickets from `row` on, and empty the ballot; gives the next free row."""
    addressing, used = ballot.addressing, ballot.used[0]
    missed, power = np.exp(ballot.floor - 2), 1 / (1 + _SHARING * (voters - 1))
    total, best, perfect = 0.0, -np.inf, addressing.length * np.log(4)
    for at in range(used):
        slot, product = ballot.used[at + 1], 1.0
        for voter in range(voters):
            product *= ballot.votes[slot, voter] + missed
        score = np.log(product) * power
        total += np.exp(score)
        scores[at] = (
            score + ballot.tickets[slot] // addressing.num_strands * addressing.log_rejection
        )
        best = max(best, scores[at])
    for _ in range(min(reach.most, used)):
        winner = 0
        for at in range(used):
            winner = at if scores[at] > scores[winner] else winner
        if scores[winner] < best - reach.margin:
            break
        slot = ballot.used[winner + 1]
        rarity = ballot.tickets[slot] // addressing.num_strands * addressing.log_rejection
        found.ticket[row] = ballot.tickets[slot]
        found.log_ratio[row] = scores[winner] - rarity - np.log(total) + perfect
        for witness in range(WITNESSES):
            keenest = 0
            for voter in range(voters):
                keenest = (
                    voter if ballot.votes[slot, voter] > ballot.votes[slot, keenest] else keenest
                )
            found.witnesses[row, witness] = first_read + keenest if witness < voters else -1
            found.witness_ratios[row, witness] = (
                np.log(ballot.votes[slot, keenest] + missed) + perfect
            )
            ballot.votes[slot, keenest] = -1
        scores[winner] = -np.inf
        row += 1
    for at in range(used):
        ballot.tickets[ballot.used[at + 1]] = -1
        for voter in range(voters):
            ballot.votes[ballot.used[at + 1], voter] = 0
    ballot.used[0] = 0
    return row
