"""Telling a strand's own bases from what flanks it, where strands may share words.

Bases that agree between the reads of a strand, and differ between strands, are insert. A flank is
the same on all strands, and nothing that belongs to the strand lies beyond it.
"""

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import UNKNOWN, Indices, Reads, spans
from dnacode.reads.trimming.motifs import words_ending

_WORD, _LEAST_WORDS = 13, 4  # that two reads of one strand have in common
_COMMON = 0.1  # a word in this share of the reads is not one strand's
_LEAST_OUTER, _OUTER, _INNER = 4, 40, 90  # bases that are compared, on either side of a cut
_LEAST_PAIRS, _MOST_PAIRS = 10, 500
_READABLE = 0.45  # the share of copies that agree: random calls give a quarter, noisy reads 0.7


def cuts_off_strand_bases(reads: Reads, rows: Indices, outer: Indices, inner: Indices) -> bool:
    """Tell whether what precedes base `outer` of these reads goes with what follows `inner`."""
    usable = (outer >= _LEAST_OUTER) & (reads.lengths[rows] - inner >= _WORD + _LEAST_WORDS)
    if usable.sum() < max(len(rows) / 4, 2 * _LEAST_PAIRS):
        return False
    size = int(min(np.quantile(outer[usable], 0.3), _OUTER))
    rows, outer, inner = (column[usable & (outer >= size)] for column in (rows, outer, inner))
    origins, rests = reads.starts[rows], np.minimum(reads.lengths[rows] - inner, _INNER)
    texts = reads.cut(origins + outer - size, np.full(len(rows), size)).texts()
    copies = _copies_among(reads.cut(origins + inner, rests))
    copies = copies[:: len(copies) // _MOST_PAIRS + 1]
    if len(copies) < _LEAST_PAIRS:
        return False
    strangers = np.column_stack([copies[:, 0], np.roll(copies[:, 1], len(copies) // 2)])
    near, far = (
        np.array([Levenshtein.distance(texts[a], texts[b]) for a, b in pairs])
        for pairs in (copies, strangers)
    )
    # A sample's barcode goes with its strands too, but many of them share it.
    return bool(far.mean() - near.mean() > 1.5 and np.mean(far <= np.quantile(near, 0.4)) < 0.07)


def is_unread(reads: Reads, rows: Indices, places: Indices) -> bool:
    """Tell whether these places are a bad cycle: unknown, or unlike between reads of a strand."""
    rests = np.minimum(reads.lengths[rows] - places, _INNER)
    rests = reads.cut((reads.starts[rows] + places)[rests > 0], rests[rests > 0])
    calls = rests.bases[rests.starts[:-1]]
    if 2 * np.sum(calls == UNKNOWN) > len(calls):
        return True
    ours, theirs = calls[_copies_among(rests)].T
    return bool(len(ours) >= _LEAST_PAIRS and np.mean(ours == theirs) < _READABLE)


def _copies_among(reads: Reads) -> Indices:
    """Pair each read with the later one that has most of its rare words, if it has several."""
    sizes = (reads.lengths - _WORD + 1).clip(0)
    words = words_ending(reads.bases, _WORD)[spans(reads.starts[:-1] + _WORD - 1, sizes)]
    entries = np.unique(words.astype(np.int64) << 32 | np.repeat(np.arange(len(reads)), sizes))
    words, owners = entries >> 32, entries & 0xFFFFFFFF
    counts = np.searchsorted(words, words, "right") - np.searchsorted(words, words)
    rare = (words >= 0) & (counts <= _COMMON * len(reads))
    links = (owners[:-1] << 32 | owners[1:])[rare[1:] & (np.diff(words) == 0)]
    links, shared = np.unique(links, return_counts=True)
    links = links[np.argsort(-shared, kind="stable")[: np.sum(shared >= _LEAST_WORDS)]]
    links = links[np.unique(links >> 32, return_index=True)[1]]
    return np.column_stack([links >> 32, links & 0xFFFFFFFF])
