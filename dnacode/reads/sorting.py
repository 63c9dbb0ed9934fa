"""Sorting reads among many primer pairs in one pass, by the words that they share with each.

A read is only offered to a pair here. Trimming decides whether the primers are really there.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads, starts_of, to_bases
from dnacode.reads.primers import MIN_PRIMER, Primers
from dnacode.reads.trimming.edges import DEPTH

_SURE = 7  # words: 14 bases in a row, or more with errors between
_WORTH_OFFERING = 3
_PAIRS_A_WORD_SIZE = (600, 2400)  # with more pairs than each, words are a base longer


class Offers(NamedTuple):
    """Ordered by read. A fused read may be offered to several pairs."""

    read: Indices
    pair: Indices
    sure: NDArray[np.bool_]  # if not, this is the read's only offer, and a guess


class Words(NamedTuple):
    """`pairs[starts[word]:starts[word + 1]]` have this word in a primer, in either direction."""

    size: int
    starts: Indices
    pairs: Indices
    sure: Indices  # (pair): how many words show it beyond doubt


def words_of(pairs: Sequence[Primers]) -> Words:
    """Index the words of the primers, with the pairs that hold each."""
    size = MIN_PRIMER + int(np.searchsorted(_PAIRS_A_WORD_SIZE, len(pairs)))
    flanks = [[(way.head[-DEPTH:], way.tail[:DEPTH]) for way in (p, p.turned())] for p in pairs]
    users = Counter(text for ways in flanks for way in ways for text in set(way))
    digits, keys, sure = 4 ** np.arange(size)[::-1], [np.zeros(0, np.int64)], []
    for number, ways in enumerate(flanks):
        texts = [text for way in ways for text in way if len(text) >= size]
        # A primer that other pairs have too says nothing, unless there is no other.
        texts = [text for text in texts if users[text] == 1] or texts
        words = [sliding_window_view(to_bases(text), size) @ digits for text in texts]
        keys += [row * len(pairs) + number for row in words]
        sure.append(min(_SURE, max(sum(map(len, words)) // 2, _WORTH_OFFERING)))
    word, pair = np.divmod(np.unique(np.concatenate(keys)), max(len(pairs), 1))
    starts = starts_of(np.bincount(word, minlength=4**size))
    return Words(size, starts, pair, np.array(sure, np.int64))


def offer(reads: Reads, words: Words) -> Offers:
    """List the pairs of primers that each read may belong to, by the words that it holds.

    >>> pairs = [Primers("ACGGTCATTGACCGTA", "TTGACGCATCAGGTCA")]
    >>> reads = Reads.from_texts(["CCCCCCCCCCCC", "ACGGTCATTGACCGTAGGGG"])
    >>> offer(reads, words_of(pairs)).read.tolist()
    [1]
    """
    room = 2 * len(reads)
    while True:
        rows = np.empty((room, 3), np.int64)
        count = _vote(reads.bases, reads.starts, words, rows)
        if count <= room:
            read, pair, sure = rows[:count].T.copy()
            return Offers(read, pair, sure > 0)
        room = count


@kernel
def _vote(bases: Bases, starts: Indices, words: Words, rows: Indices) -> int:
    """Offer each read to the pairs of primers whose words it holds.

    Returns the number of offers, of which `rows` holds as many as fit.
    """
    votes, touched = np.zeros(len(words.sure), np.int64), np.empty(len(words.sure), np.int64)
    count, mask = 0, (1 << 2 * words.size) - 1
    for read in range(len(starts) - 1):
        word = known = seen = most = best = 0
        for base in bases[starts[read] : starts[read + 1]]:
            word, known = (word << 2 | base & 3) & mask, 0 if base == UNKNOWN else known + 1
            if known < words.size:
                continue
            for row in range(words.starts[word], words.starts[word + 1]):
                pair = words.pairs[row]
                if votes[pair] == 0:
                    touched[seen] = pair
                    seen += 1
                votes[pair] += 1
                if votes[pair] > most:
                    most, best = votes[pair], pair
        for pair in touched[:seen]:
            sure = votes[pair] >= words.sure[pair] and 4 * votes[pair] >= most
            if sure or (pair == best and most >= _WORTH_OFFERING):
                if count < len(rows):
                    rows[count, 0], rows[count, 1], rows[count, 2] = read, pair, sure
                count += 1
            votes[pair] = 0
    return count
