from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from dnacode.channel.base import IdsChannel
from dnacode.core.sequences import UNKNOWN, Clusters, Reads, reverse_complement
from dnacode.format.versions import layout_of
from dnacode.format.written import Addressing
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
