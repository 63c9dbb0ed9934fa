"""Linking reads by their ends, round by round.

Each round tries other seeds, on one read from each component so far. The first rounds are cheap and
join the easy majority; the thorough ones then pay by the strand, whatever the coverage.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import Indices, Reads
from dnacode.core.steps import Sent, Steps, count_tasks
from dnacode.reads.clustering.components import Block, flatten, root, unite
from dnacode.reads.clustering.linking.links import find_links
from dnacode.reads.clustering.linking.seeds import CLASSES, PLACE_WIDTH, REACH, Round, extract_seeds

# For each round: seeds a read, and about how many strangers may share a seed.
_SCHEDULE = ((2, 8), (4, 16), (8, 32), (12, 48), *[(14, 48)] * 4)
_WORTH_A_ROUND = 0.001  # the share of the components that the last round must have done away with
_SHARE_OF_FIRST_GAIN = 0.04  # in noisy reads every round gains little, and each is needed
_SEEDS_A_PART = 1 << 17, 1 << 21  # usually, to fit a processor's cache, and at most


def link_by_ends(blocks: list[Block], num_bases: int, steps: Steps, hasty: bool = False) -> Indices:
    """Join the reads that have about the same ends into components, and give their flat parents.

    If `hasty`, it leaves to a later search for overlaps the last few that each round would join.
    """
    num_reads = blocks[-1].stop
    words_a_read = min(max(num_bases / max(num_reads, 1) - 8, 16), 2 * REACH)
    parents = np.arange(0, 2 * num_reads, 2)
    first_class, before, worthwhile = 0, np.inf, _WORTH_A_ROUND
    for number, (seeds_a_read, crowd) in enumerate(_SCHEDULE):
        steps.progress("Clustering", number, len(_SCHEDULE))
        chosen = _choose(parents, number, np.zeros(num_reads, bool))
        count = int(np.count_nonzero(chosen)) or 1
        gain, before = 1 - count / before, count
        if hasty and number == 1:
            worthwhile = max(worthwhile, _SHARE_OF_FIRST_GAIN * gain)
        if number > 2 and gain < worthwhile:
            break
        plan = Round(
            first_class=first_class,
            num_classes=round(CLASSES * seeds_a_read / words_a_read),
            # Words get longer as the run grows, which keeps the work for each read the same.
            word_bits=max(12, round(math.log2(count * PLACE_WIDTH * 2 / crowd))),
            place_shift=number * 7 % PLACE_WIDTH,
            part_bits=(count_tasks(count * seeds_a_read, *_SEEDS_A_PART) - 1).bit_length(),
        )
        first_class += plan.num_classes
        jobs = [(block, chosen[block.first : block.stop]) for block in blocks]
        for links in steps.shuffle(partial(_seeds_of, plan), jobs, partial(find_links, num_reads)):
            _join(parents, links)
        flatten(parents)
    steps.progress("Clustering", len(_SCHEDULE), len(_SCHEDULE))
    return parents


def link_in_memory(reads: Reads) -> Indices:
    return link_by_ends([Block(0, len(reads), [lambda **_: reads])], len(reads.bases), Steps())


def _seeds_of(plan: Round, job: tuple[Block, NDArray[np.bool_]]) -> Sent:
    block, chosen = job
    return extract_seeds(block.load(qualities=False), np.flatnonzero(chosen), block.first, plan)


@kernel
def _join(parents: Indices, links: Indices) -> None:
    for link in range(len(links)):
        unite(parents, root(parents, links[link, 0]), root(parents, links[link, 1]))


@kernel
def _choose(parents: Indices, number: int, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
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
            chosen[best[read] & np.uint64((1 << 40) - 1)] = True
    return chosen
