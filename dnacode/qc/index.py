"""Where each k-mer lies in a design."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices
from dnacode.qc.oligos import Oligos, shared_ends

PLACE_BITS = 16

_MOST_SEEDS = 40_000_000  # 8 bytes each
_SHORTEST_SEED, _LONGEST_SEED = 8, 13


class SeedIndex(NamedTuple):
    """The seeds of k-mer `w` are `seeds[buckets[w]:buckets[w + 1]]`, each a strand and a place."""

    k: int
    buckets: NDArray[np.int32]
    seeds: Indices
    followers: NDArray[
        np.uint16
    ]  # by k-mer: a bit for each pair of bases that follows it somewhere
    bases: Bases
    starts: Indices
    inserts: Indices  # as in `Oligos`
    head: int  # bases that all strands start with, which tell none apart
    tail: int


def index_oligos(oligos: Oligos) -> SeedIndex:
    """Index every k-mer, or in a large design every few, with k such that half are unused."""
    strands = oligos.strands
    head, tail = shared_ends(strands)
    total = len(strands.bases) - len(strands) * (head + tail)
    stride = -(-total // _MOST_SEEDS)
    k = min(max(round(math.log(total / stride, 4) + 0.5), _SHORTEST_SEED), _LONGEST_SEED)
    buckets, followers = np.zeros(4**k + 2, np.int32), np.zeros(4**k, np.uint16)
    sampling = strands.bases, strands.starts, k, stride, head, tail, followers
    _file_seeds(*sampling, buckets[2:], np.empty(0, np.int64))
    np.cumsum(buckets, out=buckets)
    seeds = np.empty(buckets[-1], np.int64)
    _file_seeds(*sampling, buckets[1:], seeds)
    inserts = np.ascontiguousarray(oligos.inserts)
    return SeedIndex(
        k, buckets[:-1], seeds, followers, strands.bases, strands.starts, inserts, head, tail
    )


@kernel
def _file_seeds(
    bases: Bases,
    starts: Indices,
    k: int,
    stride: int,
    head: int,
    tail: int,
    followers: NDArray[np.uint16],
    counts: NDArray[np.int32],
    seeds: Indices,
) -> None:
    """Count each k-mer. If there is room for `seeds`, `counts` says where the next one goes."""
    mask = (1 << 2 * k) - 1
    for strand in range(len(starts) - 1):
        letters = bases[starts[strand] : starts[strand + 1]]
        word, wait = 0, k
        for at in range(max(head - k + 1, 0), min(len(letters) - tail + k - 1, len(letters))):
            word = (word << 2 | letters[at] & 3) & mask
            wait = k if letters[at] == UNKNOWN else wait - 1
            if wait == 0:
                wait = stride
                if len(seeds):
                    seeds[counts[word]] = strand << PLACE_BITS | at - k + 1
                elif at + 2 < len(letters):
                    followers[word] |= 1 << (4 * (letters[at + 1] & 3) + (letters[at + 2] & 3))
                counts[word] += 1
