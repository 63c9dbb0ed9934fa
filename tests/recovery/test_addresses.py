from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from dnacode.channel.base import IdsChannel
from dnacode.core.sequences import UNKNOWN, Clusters, Reads, reverse_complement
from dnacode.format.v1.header import LONGEST_ADDRESS
from dnacode.format.versions import layout_of
from dnacode.format.written import Addressing
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.recovery.addresses.candidates import Candidates
from dnacode.recovery.addresses.matching import Evidence, match
from dnacode.recovery.addresses.search import LOOKAHEAD, Reach, find_tickets
from dnacode.recovery.groups.second_chance import place_orphans
from tests.pool.test_format_parts import HEADER

CHANNEL = IdsChannel(0.03, 0.04, 0.05)


@cache
def odds_of(address, read):
    """How much likelier the read starts so than at random, summed over every path."""
    if not len(address):
        return 1.0
    letter = read[0] if len(read) else UNKNOWN
    emitted = 4 * CHANNEL.copy if letter == address[0] else 4 * CHANNEL.substitution / 3
    emitted = CHANNEL.copy + CHANNEL.substitution if letter == UNKNOWN else emitted
    total = emitted * odds_of(address[1:], read[1:]) + CHANNEL.deletion * odds_of(address[1:], read)
    return total + (CHANNEL.insertion * odds_of(address, read[1:]) if len(read) > 4 else 0)


@pytest.mark.parametrize("frayed", [0.0, 0.4])
@pytest.mark.parametrize("unread", [0, 2])
def test_the_search_gives_each_address_its_probability(unread, frayed):
    addressing = Addressing(np.uint64(5), 4, 256, -1e-9 - 30)
    read = np.random.default_rng(unread).integers(0, 4, 4 + LOOKAHEAD, np.uint8)
    read[:unread] = UNKNOWN
    found, unlisted = find_tickets(
        Clusters.from_arrays([[read]]),
        np.zeros(1, np.int64),
        np.ones(1),
        addressing,
        CHANNEL.bursts(),
        Reach(30.0, 1000, 1000),
        frayed,
    )
    lacking = [1 - frayed, *(frayed * 0.4 * 0.6**more for more in range(7))]
    wanted = {
        word: sum(
            chance * odds_of(word, (UNKNOWN,) * lost + tuple(read.tolist()))
            for lost, chance in enumerate(lacking)
        )
        for word in product(range(4), repeat=4)
    }
    words = map(tuple, addressing.offsets(found.ticket, 4).tolist())
    assert len(found.ticket) == 256 and unlisted == pytest.approx(0, abs=1e-6)
    shares = np.array([wanted[word] for word in words]) / sum(wanted.values())
    # The search leaves out runs of three insertions.
    assert found.odds == pytest.approx(shares, rel=0.02, abs=1e-4)


@pytest.mark.parametrize("flip", [False, True])
def test_an_orphan_is_placed_by_faint_beliefs_and_a_stranger_is_not(flip):
    layout, rng = layout_of(replace(HEADER, inner="pilot:2")), np.random.default_rng(1)
    code, tickets = layout.code, np.arange(150)
    messages = rng.integers(0, 4, (150, code.num_symbols), np.uint8)
    strands = code.encode(messages, layout.addressing.offsets(tickets, code.length))
    beliefs = np.exp(1.8 * (rng.normal(size=(*messages.shape, 4)) + 1.8 * np.eye(4)[messages]))
    beliefs = (beliefs / beliefs.sum(axis=2, keepdims=True)).astype(np.float32)
    consensuses = [strands[140, 30:], rng.integers(0, 4, 80, np.uint8), np.delete(strands[3], 50)]
    consensuses = Reads.from_arrays(map(reverse_complement, consensuses) if flip else consensuses)
    found = place_orphans(layout, IdsChannel(0.005, 0.005, 0.005), consensuses, tickets, beliefs)
    assert (found.cluster.tolist(), found.ticket.tolist()) == ([0, 2], [140, 3])
    assert found.flip.tolist() == [flip, flip] and found.low[0] == (0 if flip else -30)


def test_a_longer_search_hears_more_of_a_deep_cluster():
    addressing, rng = Addressing(np.uint64(5), 4, 256, -1e-9 - 30), np.random.default_rng(1)
    right = rng.integers(0, 4, 4 + LOOKAHEAD, np.uint8)
    wrong = np.append(right[0] ^ 1, right[1:]).astype(np.uint8)
    openings, heard = Clusters.from_arrays([[wrong] * 6 + [right] * 24]), []
    for voters in 10, 24:
        reach, one = Reach(7.0, 10, 10, voters=voters), np.zeros(1, np.int64)
        found, _ = find_tickets(openings, one, np.ones(1), addressing, CHANNEL.bursts(), reach)
        heard.append(addressing.offsets(found.ticket, 4)[found.odds.argmax()].tolist())
    assert heard == [wrong[:4].tolist(), right[:4].tolist()]


def test_the_longest_address_of_a_deep_clean_cluster_has_finite_odds():
    addressing = Addressing(np.uint64(5), LONGEST_ADDRESS, 1 << 39, -1e-9 - 30)
    read = np.random.default_rng(1).integers(0, 4, LONGEST_ADDRESS + LOOKAHEAD, np.uint8)
    read[:LONGEST_ADDRESS] = addressing.offsets(np.array([7]), LONGEST_ADDRESS)[0]
    openings, clean = Clusters.from_arrays([[read] * 60]), IdsChannel(0.002, 0.002, 0.002).bursts()
    one = np.zeros(1, np.int64)
    found, _ = find_tickets(openings, one, np.ones(1), addressing, clean, Reach(7.0, 10, 10))
    assert found.ticket[found.odds.argmax()] == 7 and np.isfinite(found.votes).all()


def matched(sizes, strands, odds, num_strands):
    """Match clusters of these sizes, each with one candidate."""
    read, rows = np.zeros(20, np.uint8), np.arange(len(sizes))
    members = Clusters.from_arrays([[read] * size for size in sizes])
    places = np.zeros((sum(sizes), 4), np.int32)
    clusters = AlignedClusters(members, Reads.from_arrays([read] * len(sizes)), places)
    candidates = Candidates(rows, rows < 0, 0 * rows, 0 * rows + 20, strands, np.log(odds))
    evidence = Evidence(clusters, rows, candidates, np.ones(len(rows)))
    return match(evidence, strands, candidates.log_odds, num_strands)


@pytest.mark.parametrize("strays", [0, 5, 50])
def test_stray_lone_reads_leave_a_full_group_sure_of_its_deep_clusters(strays):
    sizes, odds = [30] * 20 + [1] * 20 * strays, [20.0] * 20 + [0.2] * 20 * strays
    found = matched(sizes, np.arange(len(sizes)) % 20, odds, 20)
    assert found.candidate.tolist() == list(range(20)) and found.certainty.min() > 0.98


def test_lone_reads_fill_the_strands_that_deep_clusters_leave():
    found = matched([30] * 10 + [1] * 10, np.arange(20), [20.0] * 20, 20)
    assert found.certainty == pytest.approx(found.certainty[0]) and found.certainty[0] > 0.99
