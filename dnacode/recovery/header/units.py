"""Finding header units in untrimmed reads of either direction, knowing nothing of the pool."""

from collections import Counter
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import splitmix
from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads, reverse_complement
from dnacode.format.fragments import MOST_WORDS, Fragment
from dnacode.format.units import (
    MEMORY,
    REGISTER_BASES,
    TAG,
    TAIL_BITS,
    UNIT_OFFSETS,
    coded_length,
)
from dnacode.reads.clustering.placing.placements import Placements
from dnacode.reads.search import find_pattern
from dnacode.reads.sorting import Words, offer

# What header strands share: the first units of a pool also open with the same few bits.
SHARED_MOTIF = np.concatenate([TAG, UNIT_OFFSETS[:3]])

# Scores are bits of evidence that the read is a unit, and not random bases.
_COPY = 1.9
_ERROR = (-6.0, -2.8)  # after a copy, after another error
_BEAM, _NARROW_BEAM = 14.0, 9.0
_HOPELESS = -13.0
_CREDIBLE, _CONVINCING = 0.0, 10.0
_NEARLY_AS_GOOD = 7.0
_FAINT = 5  # edits past which a tag is nearly always chance, and gets a narrow search
_DRIFT = 12
_PAST_THE_END = 14  # bases of a unit that a read may lack
_LEAST_TAG = 5
_DIGITS = 4 ** np.arange(len(TAG))[::-1]
_DEPTHS = np.array([coded_length(words) for words in range(1, MOST_WORDS + 1)])
_STATES = 1 << MEMORY
_CELLS = (2 * _DRIFT + 1) * _STATES
_FIRST_UNITS = 600  # in one batch of reads: of one pool, more would only repeat them
_SPOT_CHECKS = 40
_PLENTY = 60  # sightings of one pool
_CHANCE_TWINS = 8  # misread fragments that may share their fingerprints


class Tags(NamedTuple):
    read: Indices
    flip: NDArray[np.bool_]
    end: Indices  # of the tag, in the read as turned
    edits: Indices  # bases that the read starts too late for count as edits


class HeaderSightings(NamedTuple):
    """What one batch of reads holds of any pool's header."""

    fragments: list[Fragment]
    placements: Placements  # for each fragment, the bases after the tag that gave it
    unread: list[range]  # for each fragment, the bits that no base speaks of
    header_reads: Indices


class Known(NamedTuple):
    """The pools whose headers are whole already."""

    fingerprints: frozenset[int]
    words: Words | None  # of their primers


def find_tags(reads: Reads, most_edits: int) -> Tags:
    """Find tags within `most_edits` in either direction, and those that a read starts within."""
    ahead = find_pattern(reads, TAG, most_edits)
    behind = find_pattern(reads, reverse_complement(TAG), most_edits)
    lengths = reads.lengths
    turned_ends = np.minimum(lengths[behind.read] - behind.end + len(TAG), lengths[behind.read])
    rows = [(ahead.read, 0 * ahead.read, ahead.end, ahead.edits)]
    rows.append((behind.read, 0 * behind.read + 1, turned_ends, behind.edits))
    long = np.flatnonzero(lengths > len(TAG))
    sizes = np.full(len(long), len(TAG))
    for flip, firsts in enumerate((reads.starts[long], reads.starts[long + 1] - len(TAG))):
        openings = Reads(reads.bases, reads.starts).cut(firsts, sizes, sizes * flip)
        words = openings.bases.reshape(-1, len(TAG)) % 4 @ _DIGITS
        for left in range(_LEAST_TAG, len(TAG) - most_edits):
            found = long[words >> 2 * (len(TAG) - left) == TAG[-left:] @ _DIGITS[-left:]]
            rows.append((found, 0 * found + flip, 0 * found + left, 0 * found + 10 - left // 2))
    read, flips, end, edits = map(np.concatenate, zip(*rows, strict=True))
    return Tags(read, flips > 0, end, edits)


def find_units(reads: Reads, tag_edits: int, known: Known | None = None) -> HeaderSightings:
    """Decode what follows each tag that is at most `tag_edits` edits off, short of repeats."""
    tags, fingerprints = find_tags(reads, tag_edits), known.fingerprints if known else frozenset()
    spent = np.zeros(len(tags.read), bool)
    if known and known.words:
        offers = offer(reads.take(tags.read), known.words)
        spent[offers.read[offers.sure]] = True
    # Where there are too many, the clearest tags, from all through the batch.
    lots = splitmix.stream(0, len(tags.read))
    order = np.lexsort((lots, np.maximum(tags.edits, 1)))
    is_header, parts = tags.edits <= 1 + spent, []
    most, spent = _FIRST_UNITS * max(tag_edits - 1, 1), spent[order]
    # Known primers may flank an unknown pool too, so a few of their reads are always tried.
    for rows, first in (order[~spent], most), (order[spent], _SPOT_CHECKS):
        parts.append(_read_units(reads, tags, rows[:first], is_header))
        if first < len(rows) and _show_thin_pools(parts[-1][0], fingerprints):
            parts.append(_read_units(reads, tags, rows[first:], is_header))
    fragments, placements, unread = zip(*parts, strict=True)
    found = list(chain(*fragments)), Placements.concatenate(list(placements)), list(chain(*unread))
    return HeaderSightings(*found, np.unique(tags.read[is_header]))


def _show_thin_pools(fragments: list[Fragment], known: frozenset[int]) -> bool:
    """Tell whether the fragments show pools that have been read only thinly.

    A misread fragment has a fingerprint of its own, so those that recur a few times are pools'.
    """
    counts = Counter(one.fingerprint for one in fragments if one.fingerprint not in known)
    return sum(count for count in counts.values() if 1 < count < _PLENTY) > _CHANCE_TWINS


def _read_units(
    reads: Reads, tags: Tags, tried: Indices, is_header: NDArray[np.bool_]
) -> tuple[list[Fragment], Placements, list[range]]:
    """Decode the header units that follow the tags that are `tried`, and correct `is_header`."""
    owners, flips, edges = tags.read[tried], tags.flip[tried], np.maximum(tags.end[tried], 2)
    # Each window starts two bases early, since the tag's end is only roughly known.
    sizes = reads.lengths[owners]
    lengths = np.minimum(sizes - edges + 2, len(UNIT_OFFSETS) + _DRIFT + 2)
    firsts = reads.starts[owners] + np.where(flips, sizes - edges + 2 - lengths, edges - 2)
    windows = Reads(reads.bases, reads.starts).cut(firsts, lengths, flips)

    scores, ends, bits = _viterbi(windows.bases, windows.starts, tags.edits[tried])
    best = scores.max(axis=1, initial=-np.inf, keepdims=True)
    units, widths = np.nonzero((scores > _CREDIBLE) & (scores > best - _NEARLY_AS_GOOD))
    fragments, unread = [], []
    for unit, width in zip(units.tolist(), widths.tolist(), strict=True):
        size = _DEPTHS[width] - TAIL_BITS
        fragments.append(Fragment.from_bytes(np.packbits(bits[unit, width, :size]).tobytes()))
        unread.append(_unread_bits(windows[unit], ends[unit, width], _DEPTHS[width]))
    begin, end = edges[units], edges[units] - 2 + ends[units, widths]
    flip, size = flips[units], sizes[units]
    low, high = np.where(flip, size - end, begin), np.where(flip, size - begin, end)
    is_header[tried] = best[:, 0] > np.where(tags.edits[tried] <= 2, _CREDIBLE, _CONVINCING)
    return fragments, Placements(owners[units], flip, low, high), unread


def _unread_bits(window: Bases, end: int, depth: int) -> range:
    """Find the bits of a unit that the window leaves unread.

    A bit shows in its own base and the next six, so only a longer gap hides any.
    """
    if end > len(window):
        return range(depth - (end - len(window)), depth - TAIL_BITS)
    gap = np.flatnonzero(window[:end] == UNKNOWN) + depth - end
    if not len(gap):
        return range(0)
    return range(max(gap[0], 0), min(gap[-1] + 1 - MEMORY, depth - TAIL_BITS))


class _Survivors(NamedTuple):
    """Survivors of a Viterbi search; a cell is a drift and a state."""

    scores: NDArray[np.float32]  # (2, cell), this depth and the next in turn
    erred: NDArray[np.uint8]  # (2, cell)
    live: NDArray[np.int32]  # (2, cell): the cells in use
    parents: NDArray[np.int16]  # (depth, cell)


@kernel
def _viterbi(
    bases: Bases, starts: Indices, tag_edits: Indices
) -> tuple[NDArray[np.float32], Indices, NDArray[np.uint8]]:
    """Give, for each window and size of unit, the best path's score, end and bits."""
    count, depths, deepest = len(starts) - 1, _DEPTHS, _DEPTHS[-1]
    best_scores = np.full((count, len(depths)), -np.inf, np.float32)
    ends = np.zeros((count, len(depths)), np.int64)
    bits = np.zeros((count, len(depths), deepest), np.uint8)
    paths = _Survivors(
        np.full((2, _CELLS), -np.inf, np.float32),
        np.zeros((2, _CELLS), np.uint8),
        np.empty((2, _CELLS), np.int32),
        np.empty((deepest, _CELLS), np.int16),
    )
    for unit in range(count):
        read = bases[starts[unit] : starts[unit + 1]]
        for live in range(5):
            cell = (_DRIFT + live - 2) * _STATES
            paths.live[0, live], paths.erred[0, cell] = cell, 1
            paths.scores[0, cell] = -2 * abs(live - 2)
        live, size, best = 5, 0, 0.0
        for depth in range(deepest):
            # While the best path has had hardly an error, a narrow search will not lose it.
            narrow = best > (_COPY - 1) * depth - 4 or tag_edits[unit] > _FAINT
            beam = _NARROW_BEAM if narrow else _BEAM
            live, best = _extend(paths, depth, live, best - beam, read)
            if best < _HOPELESS:
                break
            if depth + 1 < depths[size]:
                continue
            side, winner = (depth + 1) & 1, -1
            for at in range(live):
                cell = paths.live[side, at]
                score = paths.scores[side, cell]
                if cell % (1 << TAIL_BITS) == 0 and score > best_scores[unit, size]:
                    winner, best_scores[unit, size] = cell, score
            if winner >= 0:
                ends[unit, size] = depth + 3 + winner // _STATES - _DRIFT
                for earlier in range(depth, -1, -1):
                    bits[unit, size, earlier] = winner & 1
                    winner = paths.parents[earlier, winner]
            size += 1
        for side in range(2):
            for cell in range(_CELLS):
                paths.scores[side, cell] = -np.inf
    return best_scores, ends, bits


@borrowing
def _extend(
    paths: _Survivors, depth: int, live: int, floor: float, read: Bases
) -> tuple[int, float]:
    """Take one more bit on every path above `floor`; gives the new count and best score."""
    here, there = depth & 1, (depth + 1) & 1
    scores, count, best = paths.scores[there], 0, -np.inf
    for index in range(live):
        cell = paths.live[here, index]
        score, error = paths.scores[here, cell] - 1, _ERROR[paths.erred[here, cell]]
        if score + _COPY < floor:
            continue
        band, state = cell // _STATES, cell % _STATES
        at = depth + 2 + band - _DRIFT
        for register in range(2 * state, 2 * state + 2):
            sent = (REGISTER_BASES[register] + UNIT_OFFSETS[depth]) & 3
            # A step of -1 deletes the base; 1 and 2 insert before it.
            for step in range(-1, 3):
                if at >= len(read) + _PAST_THE_END or at < 0 or not 0 <= band + step <= 2 * _DRIFT:
                    continue
                letter = read[at + step] if 0 <= at + step < len(read) else UNKNOWN
                copied = step >= 0 and (letter == sent) | (letter == UNKNOWN)
                if step > 0 and letter != sent:
                    continue
                gain = _COPY if letter != UNKNOWN else 1.0  # an unknown base says nothing
                errors = step if copied else 1
                total = score + gain * copied + (errors > 0) * (error + (errors - 1) * _ERROR[1])
                target = (band + step) * _STATES + register % _STATES
                if total > floor and total > scores[target]:
                    if scores[target] == -np.inf:
                        paths.live[there, count] = target
                        count += 1
                    scores[target], best = total, max(best, total)
                    paths.erred[there, target], paths.parents[depth, target] = not copied, cell
    for index in range(live):
        paths.scores[here, paths.live[here, index]] = -np.inf
    return count, best
