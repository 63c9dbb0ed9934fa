"""Seeds: the short words by which reads of one strand find each other.

Each end of a read is read inwards, the far end as its reverse complement, so two copies of a
strand show the same pair of ends whichever way they run. A seed is a word near an end, with its
rough distance from that end. It travels with a copy of the end, and so can be judged anywhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads

Words = NDArray[np.uint64]
Seeds = Words
"""A row a seed: the end's bases, 32 to a word, then the columns below."""

END_WORDS = 5
END_BASES = 32 * END_WORDS
END = END_WORDS  # twice the read's number, plus one for its far end
KEY = END_WORDS + 1  # the seed's hash in the top half, the read's length below
COLUMNS = END_WORDS + 2
HASH = np.uint64(0xFFFFFFFF00000000)

CLASSES = 1024  # words fall into classes by their first five bases
_SHUFFLE = 633  # odd, so that a run of classes is a scattered set of words
PLACE_WIDTH = 16  # words this close together count as being in the same place
REACH = 96  # further in, indels have moved a word too far for its place to mean much


class Round(NamedTuple):
    """Which words are seeds in one round."""

    first_class: int
    num_classes: int
    word_bits: int
    place_shift: int
    part_bits: int  # the top bits of a seed's hash, which say what task it goes to


def extract_seeds(
    reads: Reads, chosen: Indices, first_read: int, plan: Round
) -> tuple[Indices, Seeds]:
    """Give where each part starts, and the chosen reads' seeds, sorted into those parts.

    `first_read` is the number of `reads[0]` in the whole run.
    """
    ends = np.zeros((2 * len(chosen), COLUMNS), np.uint64)
    entries = np.empty(len(ends) * REACH + 1, np.uint64)  # only the part in use is ever touched
    entries = entries[: _pick(reads.bases, reads.starts, chosen, first_read, plan, ends, entries)]
    entries, starts = sort_by_bits(entries, 64 - plan.part_bits, plan.part_bits)
    seeds = ends.take((entries & ~HASH).view(np.int64), axis=0)
    seeds[:, KEY] |= entries & HASH
    return starts, seeds


def sort_by_bits(values: Words, lowest: int, bits: int) -> tuple[Words, Indices]:
    """Sort stably by a few bits, and find where each of their values starts.

    It is one pass of a radix sort. Three passes take a fifth of the time of numpy's sort.
    """
    ordered, starts = np.empty_like(values), np.zeros((1 << bits) + 2, np.int64)
    _distribute(values, np.uint64(lowest), np.uint64((1 << bits) - 1), ordered, starts)
    return ordered, starts[:-1]


@kernel
def _distribute(
    values: Words, lowest: np.uint64, mask: np.uint64, ordered: Words, starts: Indices
) -> None:
    for value in values:
        starts[(value >> lowest & mask) + np.uint64(2)] += 1
    for digit in range(2, len(starts)):
        starts[digit] += starts[digit - 1]
    for value in values:
        slot = (value >> lowest & mask) + np.uint64(1)
        ordered[np.uint64(starts[slot])] = value
        starts[slot] += 1


@kernel
def _pick(
    bases: Bases,
    starts: Indices,
    chosen: Indices,
    first_read: int,
    plan: Round,
    ends: Seeds,
    entries: Words,
) -> int:
    """Pack the ends, and write an entry for each seed: its hash, then its row of `ends`."""
    word_mask = np.uint64((1 << plan.word_bits) - 1)
    quota = np.uint64(4 + 2 * REACH * plan.num_classes // CLASSES)  # a repeat would be all seeds
    count = np.uint64(0)
    for row in range(len(ends)):
        read, far = chosen[row >> 1], row & 1
        length = starts[read + 1] - starts[read]
        at, step = (starts[read + 1] - 1, -1) if far else (starts[read], 1)
        for word in range(END_WORDS):
            packed = np.uint64(0)
            for place in range(min(32, length - 32 * word)):
                base = np.int64(bases[np.uint64(at)])
                if base == UNKNOWN:  # at random, or unread stretches would make strangers alike
                    base = (at * at >> 3) * 0x2545F491 >> 20
                packed |= np.uint64((base ^ 3 * far) & 3) << np.uint64(2 * place)
                at += step
            ends[row, word] = packed
        ends[row, END] = 2 * (first_read + read) + far
        ends[row, KEY] = length

        window, full = ends[row, 0], count + quota
        for place in range(min(REACH, (length - plan.word_bits // 2) // 2 + 1)):
            where = np.uint64(np.uint64(place + plan.place_shift) // np.uint64(PLACE_WIDTH))
            seed = (window & word_mask) << np.uint64(8) | where << np.uint64(1)
            entries[count] = (seed * np.uint64(0x9E3779B97F4A7C15)) & HASH | np.uint64(row)
            kind = np.int64(window & np.uint64(CLASSES - 1)) * _SHUFFLE - plan.first_class
            count += np.uint64((kind % CLASSES < plan.num_classes) & (count < full))
            following = ends[row, np.uint64(1 + (place >> 5))] >> np.uint64(2 * (place & 31))
            window = window >> np.uint64(2) | following << np.uint64(62)
    return int(np.int64(count))
