"""Finding header units in untrimmed reads of either direction, knowing nothing of the pool."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.format.fragments import MOST_WORDS, Fragment
from dnacode.format.units import (
    MEMORY,
    REGISTER_BASES,
    TAG,
    TAIL_BITS,
    UNIT_OFFSETS,
    coded_length,
)
from dnacode.jit import borrowing, kernel
from dnacode.reads.search import find_pattern
from dnacode.sequences import Bases, Indices, Reads, reverse_complement

# Scores are bits of evidence that the read is a unit, and not random bases.
_COPY = 1.9
_ERROR = (-6.0, -2.8)  # after a copy, after another error
_BEAM = 19.0
_HOPELESS = -16.0
_CREDIBLE = 0.0
_NEARLY_AS_GOOD = 7.0
_DRIFT = 12
_STATES = 1 << MEMORY
_CELLS = (2 * _DRIFT + 1) * _STATES
_MOST_UNITS = 600  # in one batch of reads: more would only repeat them


class Sightings(NamedTuple):
    """What one batch of reads holds of any pool's header."""

    fragments: list[Fragment]
    stretches: Reads  # for each fragment, the bases after the tag that gave it
    header_reads: Indices

    def votes(self) -> Counter[Fragment]:
        return Counter(self.fragments)


def find_units(reads: Reads, tag_edits: int) -> Sightings:
    """Decode what follows each tag that is at most `tag_edits` edits off."""
    ahead = find_pattern(reads, TAG, tag_edits)
    behind = find_pattern(reads, reverse_complement(TAG), tag_edits)
    owners = np.concatenate([ahead.read, behind.read])
    edits = np.concatenate([ahead.edits, behind.edits])
    flips = np.arange(len(owners)) >= len(ahead.read)
    # Each stretch starts two bases early, since the tag's end is only roughly known.
    edges = np.concatenate([ahead.end - 2, np.maximum(behind.end - len(TAG) + 2, 0)])
    room = np.where(flips, edges, reads.lengths[owners] - edges)
    lengths = np.minimum(room, len(UNIT_OFFSETS) + _DRIFT + 2)
    firsts = reads.starts[owners] + edges - lengths * flips
    tried = np.unique(np.linspace(0, len(owners) - 1, min(len(owners), _MOST_UNITS)).astype(int))
    windows = reads.cut(firsts[tried], lengths[tried], flips[tried])

    depths = np.array([coded_length(words) for words in range(1, MOST_WORDS + 1)])
    scores, ends, bits = _viterbi(
        windows.bases, windows.starts, depths, REGISTER_BASES, UNIT_OFFSETS
    )
    best = scores.max(axis=1, initial=-np.inf, keepdims=True)
    units, sizes = np.nonzero((scores > _CREDIBLE) & (scores > best - _NEARLY_AS_GOOD))
    fragments = [
        Fragment.from_bytes(np.packbits(bits[unit, size, : depths[size] - TAIL_BITS]).tobytes())
        for unit, size in zip(units, sizes, strict=True)
    ]
    stretches = windows.cut(windows.starts[units] + 2, np.maximum(ends[units, sizes] - 2, 0))
    is_header = edits <= 1
    is_header[tried] = best[:, 0] > _CREDIBLE
    return Sightings(fragments, stretches, np.unique(owners[is_header]))


class _Paths(NamedTuple):
    """Survivors of a Viterbi search; a cell is a drift and a state."""

    scores: NDArray[np.float32]  # (2, cell), this depth and the next in turn
    erred: NDArray[np.uint8]  # (2, cell)
    live: NDArray[np.int32]  # (2, cell): the cells in use
    parents: NDArray[np.int16]  # (depth, cell)


@kernel
def _viterbi(
    bases: Bases, starts: Indices, depths: Indices, register_bases: Bases, offsets: Bases
) -> tuple[NDArray[np.float32], Indices, NDArray[np.uint8]]:
    """For each window and each size of unit: the best score, where it ends, and its bits."""
    count, deepest = len(starts) - 1, depths[-1]
    best_scores = np.full((count, len(depths)), -np.inf, np.float32)
    ends = np.zeros((count, len(depths)), np.int64)
    bits = np.zeros((count, len(depths), deepest), np.uint8)
    paths = _Paths(
        np.empty((2, _CELLS), np.float32),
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
            live, best = _extend(paths, depth, live, best, read, register_bases, offsets[depth])
            if best < _HOPELESS:
                break
            if depth + 1 < depths[size]:
                continue
            side, winner = (depth + 1) & 1, -1
            for at in range(live):
                cell = paths.live[side, at]
                if (
                    cell % (1 << TAIL_BITS) == 0
                    and paths.scores[side, cell] > best_scores[unit, size]
                ):
                    winner, best_scores[unit, size] = cell, paths.scores[side, cell]
            if winner >= 0:
                ends[unit, size] = depth + 3 + winner // _STATES - _DRIFT
                for earlier in range(depth, -1, -1):
                    bits[unit, size, earlier] = winner & 1
                    winner = paths.parents[earlier, winner]
            size += 1
    return best_scores, ends, bits


@borrowing
def _extend(
    paths: _Paths,
    depth: int,
    live: int,
    best: float,
    read: Bases,
    register_bases: Bases,
    offset: int,
) -> tuple[int, float]:
    """Take one more bit on every path near the best; gives the new count and best score."""
    here, there = depth & 1, (depth + 1) & 1
    scores = paths.scores[there]
    for cell in range(_CELLS):
        scores[cell] = -np.inf
    floor, count, best = best - _BEAM, 0, -np.inf
    for index in range(live):
        cell = paths.live[here, index]
        score, error = paths.scores[here, cell] - 1, _ERROR[paths.erred[here, cell]]
        band, state = cell // _STATES, cell % _STATES
        at = depth + 2 + band - _DRIFT
        for register in range(2 * state, 2 * state + 2):
            sent = (register_bases[register] + offset) & 3
            # A step of -1 deletes the base; 1 and 2 insert before it.
            for step in range(-1, 3):
                if at + step >= len(read) or at < 0 or not 0 <= band + step <= 2 * _DRIFT:
                    continue
                copied = step >= 0 and read[at + step] == sent
                if step > 0 and not copied:
                    continue
                errors = step if copied else 1
                total = score + _COPY * copied + (errors > 0) * (error + (errors - 1) * _ERROR[1])
                target = (band + step) * _STATES + register % _STATES
                if total > floor and total > scores[target]:
                    if scores[target] == -np.inf:
                        paths.live[there, count] = target
                        count += 1
                    scores[target], best = total, max(best, total)
                    paths.erred[there, target], paths.parents[depth, target] = not copied, cell
    return count, best
