"""Links between reads that share a seed and prove to be copies of one strand.

Seeds are short, so most reads that share one are strangers. They are told apart in a nanosecond
by the three-base words that each stretch of 32 bases holds (after Rashtchian et al., NeurIPS
2017); only a seed's best match is aligned.
"""

import math
from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from dnacode.jit import inline, kernel
from dnacode.reads.clustering.distance import banded_distance
from dnacode.reads.clustering.seeds import END, END_BASES, END_WORDS, KEY_AND_LENGTH, Seeds
from dnacode.sequences import Bases, Indices

_NEIGHBOURS = 48  # bounds the work on a seed, however many reads share it
_ALIKE = 0.47  # the share of words that one end has and the other lacks; 0.62 for strangers
_EDITS_A_BASE = 0.40
_EDITS_A_DOUBLING = 0.55  # chance likenesses grow with the run, so the limit comes down


def find_links(seeds: Seeds, num_reads: int) -> Indices:
    """Rows of two matching ends, numbered as in `seeds[:, END]`, in a run of `num_reads`."""
    order = seeds[:, KEY_AND_LENGTH] & np.uint64(0xFFFFFFFF00000000)
    order |= np.arange(len(seeds), dtype=np.uint64)
    order.sort()
    links = np.empty((len(seeds), 2), np.int64)
    caution = _EDITS_A_DOUBLING * math.log2(max(num_reads, 1000))
    signatures = np.empty((64, END_WORDS), np.uint64)
    texts = np.empty((2, END_BASES), np.uint8)
    return links[: _link(seeds, order, caution, signatures, texts, links)].copy()


@kernel
def _link(
    seeds: Seeds,
    order: NDArray[np.uint64],
    caution: float,
    signatures: NDArray[np.uint64],
    texts: Bases,
    links: Indices,
) -> int:
    """`signatures` is a ring that holds those of the last 64 seeds."""
    count, first = 0, 0
    for at in range(len(order)):
        if order[at] >> np.uint64(32) != order[first] >> np.uint64(32):
            first = at
        row, slot = np.uint32(order[at]), at & 63
        weight = 0
        for word in range(END_WORDS):
            present = np.uint64(0)
            for place in range(30):
                triple = seeds[row, word] >> np.uint64(2 * place) & np.uint64(63)
                present |= np.uint64(1) << triple
            signatures[slot, word] = present
            weight += _count_bits(present)

        best = 1 << 30
        for back in range(1, min(at - first, _NEIGHBOURS) + 1):
            unlike = 0
            for word in range(END_WORDS):
                unlike += _count_bits(signatures[slot, word] ^ signatures[(at - back) & 63, word])
            best = min(best, unlike << 6 | back)
        match = at - (best & 63)
        for word in range(END_WORDS):
            weight += _count_bits(signatures[match & 63, word])
        if best >> 6 > _ALIKE * weight:
            continue

        other = np.uint32(order[match])
        if _are_copies(seeds, row, other, caution, texts):
            links[count, 0], links[count, 1] = seeds[row, END], seeds[other, END]
            count += 1
    return count


@inline
def _are_copies(seeds: Seeds, row: int, other: int, caution: float, texts: Bases) -> bool:
    length = np.int64(np.uint32(seeds[row, KEY_AND_LENGTH]))
    other_length = np.int64(np.uint32(seeds[other, KEY_AND_LENGTH]))
    # Without this, two strands fused into one read would tie their clusters together.
    if 3 * abs(length - other_length) > min(length, other_length):
        return False
    for word in range(END_WORDS):
        mine, theirs = seeds[row, word], seeds[other, word]
        for place in range(32):
            texts[0, 32 * word + place] = mine >> np.uint64(2 * place) & np.uint64(3)
            texts[1, 32 * word + place] = theirs >> np.uint64(2 * place) & np.uint64(3)
    length, other_length = min(length, END_BASES), min(other_length, END_BASES)
    limit = max(_EDITS_A_BASE * (length + other_length) / 2 - caution, length / 10)
    return banded_distance(texts[0, :length], texts[1, :other_length]) <= limit


@intrinsic
def _count_bits(typing_context: Any, word: Any = None) -> Any:
    from numba import int64, uint64

    return int64(uint64), lambda context, builder, signature, args: builder.ctpop(args[0])
