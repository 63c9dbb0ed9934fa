"""Links between reads that share a seed and prove to be copies of one strand.

Seeds are short, so most reads that share one are strangers. They are told apart in a nanosecond
by the three-base words that each stretch of 32 bases holds (after Rashtchian et al., NeurIPS
2017); only a seed's best match is aligned.
"""

import math
from typing import Any

import numpy as np
from numba import int64, uint64
from numba.extending import intrinsic
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Bases, Indices
from dnacode.reads.clustering.comparing.distance import LINKED, UNRELATED, banded_distance
from dnacode.reads.clustering.linking.seeds import (
    END,
    END_BASES,
    END_WORDS,
    HASH,
    KEY,
    Seeds,
    Words,
    sort_by_bits,
)

_NEIGHBOURS = 48  # bounds the work on a seed, however many reads share it
_UNLIKE = 0.62  # for strangers, the share of words that one end has and the other lacks
_DEVIATIONS = 2.2  # times the root of their number, by which copies must beat that
_TIP = 24
_EDITS_A_DOUBLING = 0.55  # chance likenesses grow with the run, so the limit comes down


def find_links(num_reads: int, _part: int, seeds: Seeds) -> Indices:
    """Find pairs of matching ends among some seeds of a run of `num_reads`."""
    order = seeds[:, KEY] & HASH | np.arange(len(seeds), dtype=np.uint64)
    for lowest in (32, 43, 54):
        order = sort_by_bits(order, lowest, 11)[0]
    triples = np.empty_like(seeds)
    _list_triples(seeds.ravel(), triples.ravel())
    signatures = triples.take((order & ~HASH).view(np.int64), axis=0)
    matches = np.empty((len(seeds), 2), np.int64)
    matches = matches[: _match(order, signatures, matches)]
    caution = _EDITS_A_DOUBLING * math.log2(max(num_reads, 30_000) / 12)
    copies = np.empty(len(matches), bool)
    _verify(seeds, matches, caution, np.empty((2, END_BASES), np.uint8), copies)
    return seeds[matches[copies], END].astype(np.int64)


@kernel
def _list_triples(words: Words, triples: Words) -> None:
    """Set a bit for each of the 64 three-base words that each stretch holds."""
    for at in range(len(words)):
        present = np.uint64(0)
        for place in range(30):
            present |= np.uint64(1) << (words[at] >> np.uint64(2 * place) & np.uint64(63))
        triples[at] = present


@kernel
def _match(order: Words, signatures: Words, matches: Indices) -> int:
    """Pair each seed with the likest earlier one of its hash, if alike enough."""
    count, first = 0, 0
    for at in range(len(order)):
        if order[at] & HASH != order[first] & HASH:
            first = at
        best = 1 << 30
        for back in range(1, min(at - first, _NEIGHBOURS) + 1):
            unlike = 0
            for word in range(END_WORDS):
                unlike += _count_bits(signatures[at, word] ^ signatures[np.uint64(at - back), word])
            best = min(best, unlike << 8 | back)
        match, weight = np.uint64(at - (best & 255)), 0
        for word in range(END_WORDS):
            weight += _count_bits(signatures[at, word]) + _count_bits(signatures[match, word])
        matches[count, 0], matches[count, 1] = order[at] & ~HASH, order[match] & ~HASH
        count += best >> 8 <= _UNLIKE * weight - _DEVIATIONS * math.sqrt(weight)
    return count


@kernel
def _verify(
    seeds: Seeds, matches: Indices, caution: float, texts: Bases, copies: NDArray[np.bool_]
) -> None:
    """Mark in `copies` the matches whose two ends are close enough to be copies."""
    for pair in range(len(matches)):
        ours, theirs, unlike = seeds[matches[pair, 0]], seeds[matches[pair, 1]], 0
        length, other = np.int64(ours[KEY] & ~HASH), np.int64(theirs[KEY] & ~HASH)
        for word in range(END_WORDS):
            unlike += _count_bits(ours[word] ^ theirs[word])
        if length == other and 10 * unlike <= min(int(length), END_BASES):  # accurate copies
            copies[pair] = True
            continue
        for side in range(2):
            for word in range(END_WORDS):
                packed = seeds[matches[pair, side], word]
                for place in range(32):
                    texts[side, 32 * word + place] = packed >> np.uint64(2 * place) & np.uint64(3)
        # Without this, two strands fused into one read would tie their clusters together.
        copies[pair] = 3 * abs(length - other) <= min(length, other) and _are_copies(
            texts[0, : min(length, END_BASES)], texts[1, : min(other, END_BASES)], caution
        )


@inline
def _are_copies(first: Bases, second: Bases, caution: float) -> bool:
    length = (len(first) + len(second)) / 2
    if banded_distance(first, second) > max(LINKED * length - caution, length / 10):
        return False
    # Strands that merely overlap, as the CNR references do, agree at neither tip.
    return (
        banded_distance(first[:_TIP], second[:_TIP]) <= UNRELATED * _TIP
        or banded_distance(first[-_TIP:], second[-_TIP:]) <= UNRELATED * _TIP
    )


@intrinsic
def _count_bits(typing_context: Any, word: Any = None) -> Any:
    return int64(uint64), lambda context, builder, signature, args: builder.ctpop(args[0])
