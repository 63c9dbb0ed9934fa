"""Sequence that many different strands share, and which is therefore no part of any.

It may be any number of adapters, barcodes and remains of primers, in any arrangement. All that is
kept of it is its words, so nothing has to be put in order.
"""

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.core import marks
from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import (
    UNKNOWN,
    Bases,
    Indices,
    Reads,
    reverse_complement,
    spans,
    to_text,
)
from dnacode.reads.clustering.comparing.distance import banded_distance
from dnacode.reads.trimming.inserts import Inserts
from dnacode.reads.trimming.motifs import WORD, words_ending

_MOST_BASES = 3_000_000
_STRAND_RANK = 2000  # the word of this rank is one of an abundant strand, or rarer still
_TIMES_A_STRAND = 4
_LEAST_SHARE, _LEAST_COUNT = 0.004, 10
_FORK = 0.6  # a word that is not this share of those that differ in an outer base ends at a fork
_LEAST_COVER, _LONGEST_GAP = 14, 16
_SPARE = 2  # bases left on, lest a word reach into the insert; its placement will settle the edge
_LONGEST_REST = 28
_SHORTEST_INSERT = 40
_AT_THE_END, _OFTEN = 3, 0.1


def technical_words(sample: Reads, kept: Bases | None) -> tuple[int, ...]:
    """Find the words of `WORD` bases that are far commoner in `sample` than those of any strand.

    `kept` is the one motif that the strands are known to share. If it is None they may share any,
    and only words that lead to the end of a read are technical.
    """
    sample = sample.take(np.arange(np.searchsorted(sample.starts[1:], _MOST_BASES, "right")))
    words = _words(sample)
    counts = np.bincount(words[words >= 0], minlength=4**WORD)
    ranked = np.cumsum(np.bincount(counts[counts > 0], minlength=1)[::-1])[::-1]
    strand = int(np.count_nonzero(ranked[1:] >= _STRAND_RANK))
    bar = max(_TIMES_A_STRAND * strand, _LEAST_SHARE * len(sample), _LEAST_COUNT)
    found = np.flatnonzero(counts >= bar)
    others = np.arange(4)[:, None]
    forks = [counts[found & ~3 | others], counts[found % 4 ** (WORD - 1) | others << 2 * WORD - 2]]
    found = found[(counts[found] >= _FORK * np.sum(forks, axis=1)).all(axis=0)]
    found = _outer(found, sample, words) if kept is None else _without(found, kept)
    if not len(found):
        return ()
    left = between_technical(sample, Inserts.whole(sample), tuple(found.tolist()), kept is not None)
    left = left.where(left.sizes >= _SHORTEST_INSERT)
    share_left = len(np.unique(left.read)) / max(int(np.sum(sample.lengths >= _SHORTEST_INSERT)), 1)
    if kept is not None:
        return tuple(found.tolist()) if share_left > 0.1 else ()
    # In a pool of very few strands, what is common is the strands themselves. And what opens only
    # some reads may be a tag on some strands.
    rests = left.cut(sample)
    common = np.isin(_words(rests), found, kind="table").sum()
    cut_ends = max(np.sum(left.first == marks.ROUGH), np.sum(left.last == marks.ROUGH))
    sound = share_left > 0.7 and common < 0.02 * len(rests.bases) and cut_ends > 0.7 * len(rests)
    return tuple(found.tolist()) if sound else ()


def between_technical(
    reads: Reads, stretches: Inserts, words: tuple[int, ...], within: bool
) -> Inserts:
    """Cut technical words from the ends of the stretches, and also `within` them if so asked."""
    if not words:
        return stretches
    table = np.zeros(4**WORD, bool)
    table[list(words)] = True
    sizes = stretches.sizes
    rows = np.empty((len(sizes) + sizes.sum() // _LONGEST_GAP, 3), np.int64)
    firsts = reads.starts[stretches.read] + stretches.begin
    rows = rows[: _split(reads.bases, firsts, sizes, table, within, rows)]
    parts, (begin, end) = stretches.where(rows[:, 0]), rows.T[1:]
    spare = _SPARE * within
    return parts._replace(
        begin=parts.begin + np.maximum(begin - spare, 0),
        end=parts.begin + np.minimum(end + spare, sizes[rows[:, 0]]),
        first=np.where(begin > 0, marks.ROUGH, parts.first),
        last=np.where(end < sizes[rows[:, 0]], marks.ROUGH, parts.last),
    )


def _without(found: Indices, motif: Bases) -> Indices:
    """Drop the words that overlap `motif` by most of their length, misread or not.

    It opens inserts, so words that run from a flank into it are common too, and are dropped.
    """
    texts = [to_text(found[at] >> np.arange(2 * WORD - 2, -1, -2) & 3) for at in range(len(found))]
    core = WORD - 3
    whole = [to_text(motif), to_text(reverse_complement(motif))]
    parts = [way[at : at + core] for way in whole for at in range(len(motif) - core + 1)]
    openings = tuple(whole[0][:size] for size in range(_SPARE + 1, core))
    closings = tuple(whole[1][-size:] for size in range(_SPARE + 1, core))
    shared = [
        text.endswith(openings)
        or text.startswith(closings)
        or any(part in text for part in parts)
        or any(
            Levenshtein.distance(text, way[at : at + WORD], score_cutoff=2) <= 2
            for way in whole
            for at in range(len(motif) - WORD + 1)
        )
        for text in texts
    ]
    return found[~np.array(shared, bool)]


def _outer(found: Indices, sample: Reads, words: NDArray[np.int32]) -> Indices:
    """Keep the words that often stand in a run of common ones that reaches an end of the read."""
    ends = np.flatnonzero(np.isin(words, found, kind="table"))
    owners = np.searchsorted(sample.starts, ends, "right") - 1
    opens = (np.diff(ends, prepend=-99) > WORD + _AT_THE_END) | (np.diff(owners, prepend=-1) > 0)
    firsts = np.flatnonzero(opens)
    sizes = np.diff(firsts, append=len(ends))
    before = ends[firsts] - WORD + 1 - sample.starts[owners[firsts]]
    after = sample.starts[owners[firsts] + 1] - 1 - ends[firsts + sizes - 1]
    reaches = np.minimum(before, after) <= _AT_THE_END
    places = np.searchsorted(found, words[ends])
    outer = np.bincount(places[spans(firsts[reaches], sizes[reaches])], minlength=len(found))
    return found[outer > _OFTEN * np.bincount(places, minlength=len(found))]


def _words(reads: Reads) -> NDArray[np.int32]:
    """Number the word that ends at each base; negative if the read has none there."""
    words = words_ending(reads.bases, WORD)
    words[spans(reads.starts[:-1], np.minimum(reads.lengths, WORD - 1))] = -1
    return words


@kernel
def _split(
    bases: Bases,
    firsts: Indices,
    sizes: Indices,
    table: NDArray[np.bool_],
    within: bool,
    rows: Indices,
) -> int:
    """Write a row for each part of a stretch that lies between technical words, and count them."""
    expected = np.empty(_LONGEST_REST, np.uint8)
    count, reach = 0, _AT_THE_END if within else 2 * _LONGEST_GAP
    for row in range(len(sizes)):
        text = bases[firsts[row] : firsts[row] + sizes[row]]
        word = known = begin = low = high = 0
        end = len(text)
        for at in range(len(text) + 1):
            hit = False
            if at < len(text):
                word = (word << 2 | text[at] & 3) & (4**WORD - 1)
                known = known + 1 if text[at] < UNKNOWN else 0
                hit = known >= WORD and table[word]
            if hit and high and at + 1 - WORD <= high:
                high = at + 1
                continue
            if high and (hit or at == len(text)):
                # A word or two may be chance, unless the read stops within what they belong to.
                clear = high - low >= _LEAST_COVER
                if clear:
                    low -= _misread_rest(text, low, -1, table, expected)
                    high += _misread_rest(text, high, 1, table, expected)
                if low - begin <= (reach if clear else _AT_THE_END):
                    begin = max(begin, high)
                elif len(text) - high <= (reach if clear else _AT_THE_END):
                    end = min(end, low)
                elif clear and within:
                    if low - begin > _LONGEST_GAP:
                        rows[count, 0], rows[count, 1], rows[count, 2] = row, begin, low
                        count += 1
                    begin = max(begin, high)
            if hit:
                low, high = at + 1 - WORD, at + 1
        if end - begin > _LONGEST_GAP or (begin == 0 and end == len(text)):
            rows[count, 0], rows[count, 1], rows[count, 2] = row, begin, end
            count += 1
    return count


@borrowing
def _misread_rest(
    text: Bases, at: int, step: int, table: NDArray[np.bool_], expected: Bases
) -> int:
    """Count the bases from `at` on, or back, that resemble what follows the last technical word."""
    word, size, room = 0, 0, min(len(expected), len(text) - at if step > 0 else at)
    for base in text[at - WORD : at] if step > 0 else text[at : at + WORD]:
        word = word << 2 | base
    while size < room:
        following = -1
        for base in range(4):
            other = (word << 2 | base) % 4**WORD if step > 0 else word >> 2 | base << 2 * WORD - 2
            if table[other]:
                following = other
                expected[size if step > 0 else len(expected) - 1 - size] = base
        if following < 0:
            break
        word, size = following, size + 1
    if step > 0:
        edits = banded_distance(expected[:size], text[at : at + size])
    else:
        edits = banded_distance(expected[len(expected) - size :], text[at - size : at])
    return size if size > 2 and edits <= 0.3 * size + 0.6 else 0
