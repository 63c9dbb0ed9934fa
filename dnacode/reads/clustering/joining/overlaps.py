"""Finding which consensuses overlap, wherever along them, and so are parts of one strand."""

import math
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import records
from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.core.steps import Sent, Steps
from dnacode.reads.clustering.comparing.overlap import Aligner, extend, significance
from dnacode.reads.clustering.linking.seeds import Words, sort_by_bits

PLACE_BITS = 37  # of a seed, below its hash: a place in the run's consensuses, then its direction
_NEIGHBOURS = 2
_MIX = 0x2545F4914F6CDD1D
_JUNK = 45  # bases at an end that may disagree
_SAFETY_BITS = 6.5  # about one false join in a hundred consensuses, which laying out then undoes


class Search(NamedTuple):
    """How one round looks for overlaps."""

    word: int
    share: float  # of the words that are seeds
    salt: int
    tolerance: float
    least_bits: float
    part_bits: int

    @classmethod
    def plan(cls, bases: int, seeds: float, salt: int, tolerance: float) -> "Search":
        bits = math.log2(2 * max(bases, 1 << 12))
        part_bits = max(1 + 2 * (bases > 1e6), math.ceil(math.log2(max(seeds, bases / 4) / 4e6)))
        word, share = round(bits / 2) + 1, min(1.0, seeds / max(bases, 1))
        return cls(word, share, salt, tolerance, bits + _SAFETY_BITS, part_bits)


class Overlaps(NamedTuple):
    first: NDArray[np.int32]
    second: NDArray[np.int32]
    against: NDArray[np.bool_]  # they run opposite ways
    bits: NDArray[np.int16]
    span: NDArray[np.int32]  # of the two together


class _Mapped:
    """A file of consensuses that threads map once between them, and each Dask step for itself."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def reads(self) -> Reads:
        return records.load(self._path)

    def __reduce__(self) -> tuple[object, ...]:
        return _Mapped, (self._path,)


def find_overlaps(path: Path, starts: Indices, search: Search, steps: Steps) -> Overlaps:
    """Find the overlaps among the consensuses in `path`, which begin at `starts`."""
    bounds = np.searchsorted(starts, np.linspace(0, starts[-1], (1 << search.part_bits) + 1))
    blocks = list(pairwise([*bounds[:-1].tolist(), len(starts) - 1]))
    send, receive = partial(_seeds_of, path, search), partial(_overlaps_of, _Mapped(path), search)
    columns = list(zip(*steps.shuffle(send, blocks, receive), strict=True))
    # A column at a time, since they are a large run's largest state.
    return Overlaps._make(np.concatenate(columns.pop(0)) for _ in Overlaps._fields)


def _seeds_of(path: Path, search: Search, block: tuple[int, int]) -> Sent:
    consensuses = records.load(path)
    starts = consensuses.starts[block[0] : block[1] + 1]
    seeds = np.empty(starts[-1] - starts[0] + 1, np.uint64)
    seeds = seeds[: _pick(consensuses.bases, starts, search, seeds)]
    return sort_by_bits(seeds, 64 - search.part_bits, search.part_bits)[::-1]


def _overlaps_of(mapped: _Mapped, search: Search, _: int, seeds: Words) -> Overlaps:
    reads, aligner = mapped.reads, Aligner.blank(search.tolerance)
    rows = np.empty((_NEIGHBOURS * len(seeds), 5), np.int32)
    turned = np.empty(int(reads.lengths.max(initial=0)), np.uint8)
    seeds.sort()
    count = _verify(reads.bases, reads.starts, seeds, search, aligner, turned, rows)
    first, second, against, bits, span = rows[:count].T
    narrow = bits.clip(0, 1 << 14).astype(np.int16)  # numpy sorts sixteen bits in linear time
    return Overlaps(first.copy(), second.copy(), against > 0, narrow, span.copy())


@kernel
def _pick(bases: Bases, starts: Indices, search: Search, seeds: Words) -> int:
    """Hash the sampled words of each consensus into `seeds`, and count them."""
    mask, top = (1 << 2 * search.word) - 1, 2 * search.word - 2
    bar, count = np.uint64(search.share * 65536), 0
    for consensus in range(len(starts) - 1):
        ahead = behind = known = 0
        for at in range(starts[consensus], starts[consensus + 1]):
            base = int(bases[at] + 0)
            ahead, behind = (ahead << 2 | base & 3) & mask, behind >> 2 | (3 - base & 3) << top
            known = known + 1 if base < UNKNOWN else 0
            mixed = np.uint64(min(ahead, behind) + search.salt) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
            place = np.uint64((at + 1 - search.word) << 1 | (behind < ahead))
            seeds[count] = mixed >> np.uint64(PLACE_BITS) << np.uint64(PLACE_BITS) | place
            drawn = mixed >> np.uint64(16) & np.uint64(65535) < bar
            count += int((known >= search.word) & drawn)
    return count


@kernel
def _verify(
    bases: Bases,
    starts: Indices,
    seeds: Words,
    search: Search,
    aligner: Aligner,
    turned: Bases,
    rows: NDArray[np.int32],
) -> int:
    """Align the consensuses that share a seed, and write a row for each overlap found."""
    count, shift = 0, np.uint64(PLACE_BITS)
    tried = np.zeros(1 << 16, np.int64)  # an overlap has many seeds, and one will do
    for row in range(1, len(seeds)):
        for back in range(1, min(row, _NEIGHBOURS) + 1):
            if seeds[row] >> shift != seeds[row - back] >> shift:
                break
            here = np.int64(seeds[row - back]) & ((1 << PLACE_BITS) - 1)
            there = np.int64(seeds[row]) & ((1 << PLACE_BITS) - 1)
            against, at, other_at = (here ^ there) & 1, here >> 1, there >> 1
            same = True
            for base in range(search.word):
                other = other_at + search.word - 1 - base if against else other_at + base
                same &= bases[at + base] == bases[other] ^ 3 * against
            if not same:
                continue
            one = np.searchsorted(starts, at, "right") - 1
            two = np.searchsorted(starts, other_at, "right") - 1
            diagonal = at + other_at if against else at - other_at
            pair = ((one * _MIX + two) * _MIX + (diagonal >> 4)) * _MIX
            if one == two or tried[pair >> 48 & 0xFFFF] == pair:
                continue
            tried[pair >> 48 & 0xFFFF] = pair
            first, at = bases[starts[one] : starts[one + 1]], at - starts[one]
            second, other_at = bases[starts[two] : starts[two + 1]], other_at - starts[two]
            if against:
                for base in range(len(second)):
                    letter = second[len(second) - 1 - base]
                    turned[base] = letter ^ 3 if letter < UNKNOWN else letter
                second, other_at = turned[: len(second)], len(second) - other_at - search.word
            low, other_low, edits = extend(aligner, first, at, second, other_at, -1, False)
            high, other_high, more = extend(aligner, first, at, second, other_at, 1, False)
            low, high, other_low = at - low, at + high, other_at - other_low
            other_high += other_at
            bits = significance(first[low:high], second[other_low:other_high], edits + more)
            rests = len(first) - high, len(second) - other_high
            for conflict in (min(low, other_low), min(rests[0], rests[1])):
                bits -= np.inf if conflict > _JUNK else 2 * np.log2(1 + conflict) + conflict / 4
            if bits >= search.least_bits:
                rows[count, 0], rows[count, 1], rows[count, 2] = one, two, against
                rows[count, 3] = bits
                rows[count, 4] = max(low, other_low) + high - low + max(rests[0], rests[1])
                count += 1
    return count
