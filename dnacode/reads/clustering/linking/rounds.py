"""Growing components of linked reads, round by round.

Each round tries other seeds, on one read from each component so far. The first rounds are cheap and
join the easy majority; the thorough ones then pay by the strand, whatever the coverage.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Indices
from dnacode.reads.clustering.linking.seeds import CLASSES, PLACE_WIDTH, REACH, Round

# For each round: seeds a read, and about how many strangers may share a seed.
SCHEDULE = ((2, 8), (4, 16), (8, 32), (12, 48), (14, 48), (14, 48), (14, 48), (14, 48))

MIN_TASKS = 8
_WORTH_A_ROUND = 0.001  # the share of the components that the last round must have done away with
_SHARE_OF_FIRST_GAIN = 0.04  # in noisy reads every round gains little, and each is needed
_SEEDS_A_PART = 1 << 17  # fits a processor's cache
_MOST_SEEDS_A_PART = 1 << 21

LinkFinder = Callable[[Indices, Round], Iterable[Indices]]
"""Given the reads chosen for a round, in order, yields the links between their ends."""


class Components(NamedTuple):
    """For each read, the first read of its component, and whether it runs against that read."""

    leaders: Indices
    flips: NDArray[np.bool_]


def grow_components(
    num_reads: int, num_bases: int, finder: LinkFinder, hasty: bool = False
) -> Components:
    """Join reads into components by union-find, over rounds of the links that `finder` gives.

    If `hasty`, it leaves to a later search for overlaps the last few that each round would join.
    """
    words_a_read = min(max(num_bases / max(num_reads, 1) - 8, 16), 2 * REACH)
    parents = np.arange(0, 2 * num_reads, 2)
    first_class, before, worthwhile = 0, np.inf, _WORTH_A_ROUND
    for number, (seeds_a_read, crowd) in enumerate(SCHEDULE):
        chosen = np.flatnonzero(_choose(parents, number, np.zeros(num_reads, np.uint8)))
        gain = 1 - len(chosen) / before
        if hasty and number == 1:
            worthwhile = max(worthwhile, _SHARE_OF_FIRST_GAIN * gain)
        if number > 2 and gain < worthwhile:
            break
        before = max(len(chosen), 1)
        # Words get longer as the run grows, which keeps the work for each read the same.
        rivals = max(len(chosen), 1) * PLACE_WIDTH * 2
        seeds = len(chosen) * seeds_a_read
        plan = Round(
            first_class=first_class,
            num_classes=round(CLASSES * seeds_a_read / words_a_read),
            word_bits=max(12, round(math.log2(rivals / crowd))),
            place_shift=number * 7 % PLACE_WIDTH,
            part_bits=(count_tasks(seeds, _SEEDS_A_PART, _MOST_SEEDS_A_PART) - 1).bit_length(),
            num_reads=num_reads,
        )
        first_class += plan.num_classes
        for links in finder(chosen, plan):
            _join(parents, links)
        _flatten(parents)
    flips = (parents & 1).astype(bool)
    parents >>= 1
    return Components(parents, flips)


def count_tasks(work: int, usual: int, most: int) -> int:
    """Choose into how many tasks to cut a step.

    It never depends on the number of workers. Every task of one step writes for every
    task of the next, so in a large run tasks grow up to `most` rather than multiply.
    """
    return max(MIN_TASKS, min(work // usual, 128), -(-work // most))


# `parents[read]` is twice an earlier read of its component, plus one if the two run opposite ways.


@inline
def _root(parents: Indices, end: int) -> int:
    while parents[end >> 1] >> 1 != end >> 1:
        parent = parents[end >> 1]
        parents[end >> 1] = parents[parent >> 1] ^ (parent & 1)
        end = parents[end >> 1] ^ (end & 1)
    return end


@kernel
def _join(parents: Indices, links: Indices) -> None:
    for link in range(len(links)):
        first, second = _root(parents, links[link, 0]), _root(parents, links[link, 1])
        early, late = min(first, second), max(first, second)
        if early >> 1 != late >> 1:
            parents[late >> 1] = early ^ (late & 1)


@kernel
def _flatten(parents: Indices) -> None:
    for read in range(len(parents)):
        parents[read] = parents[parents[read] >> 1] ^ (parents[read] & 1)


@kernel
def _choose(parents: Indices, number: int, chosen: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Mark one read of each component, by a lottery that differs from round to round."""
    best = np.empty(len(parents), np.uint64)
    for read in range(len(parents)):
        lot = np.uint64(read + 1) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(number)
        lot = (lot ^ lot >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
        draw = lot >> np.uint64(40) << np.uint64(40) | np.uint64(read)
        leader = parents[read] >> 1
        best[leader] = draw if leader == read else max(best[leader], draw)
    for read in range(len(parents)):
        if parents[read] >> 1 == read:
            chosen[best[read] & np.uint64((1 << 40) - 1)] = 1
    return chosen
