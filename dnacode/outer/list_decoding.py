"""Successive cancellation list decoding (Tal and Vardy) over a field, for the kernel alpha = 1.

Paths are the lanes of tiles. Nothing is copied when they branch: each level of the tree only
notes which lane each path had when that level was last written.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, inline, kernel
from dnacode.core.sequences import Indices
from dnacode.core.simd.lanes import LANES
from dnacode.outer import tile
from dnacode.outer.field import Symbols

_LEAST_BELIEF = np.float32(1e-7)  # single precision resolves no less after a transform
_LEAST_PRODUCT = np.float32(1e-15)
_LEAST_PATH = 1e-6  # beside the best path


class _Levels(NamedTuple):
    values: tuple[int, ...]  # its length tells the compiler the field's size
    is_free: NDArray[np.bool_]  # (position)
    beliefs: NDArray[np.float32]  # flat (tile, slot, value, lane); s symbols use slots s to 2s - 1
    words: Symbols  # (position, path): the codewords of the finished nodes
    origins: Indices  # (level, path)


class ListDecoder:
    """Holds the memory of one decoding at a time; `is_free` is a power of two long."""

    def __init__(self, is_free: NDArray[np.bool_], field_size: int, longest_list: int) -> None:
        size, tiles = len(is_free), -(-longest_list // LANES)
        self._tree = _Levels(
            tuple(range(field_size)),
            is_free,
            np.ones(tiles * 2 * size * field_size * LANES, np.float32),
            np.zeros((size, longest_list), np.uint8),
            np.zeros((size.bit_length(), longest_list), np.int64),
        )

    def decode(self, probabilities: NDArray[np.float32], list_size: int) -> Symbols:
        """Find the likeliest codewords, best first, by successive cancellation list decoding.

        Positions past `probabilities` are known zeros.
        """
        tree, size = self._tree, len(self._tree.is_free)
        root = tree.beliefs.reshape(-1, len(tree.values), LANES)[size : 2 * size, :, 0]
        root[: len(probabilities)] = np.fmax(probabilities, _LEAST_BELIEF)
        root[len(probabilities) :, 1:] = _LEAST_PRODUCT
        return tree.words[:, : _decode(tree, list_size)].T.copy()


@kernel
def _decode(tree: _Levels, list_size: int) -> int:
    """Run successive cancellation list decoding, and return the number of paths left."""
    size, top = len(tree.is_free), len(tree.origins) - 1
    weights, parents = np.empty((2, list_size)), np.empty((2, list_size), np.int64)
    weights[0, 0], paths = 1, 1
    _reset(tree.origins, top, paths)
    for position in range(size):
        level = top
        if position:
            level = 0
            while not position >> level & 1:
                level += 1
            _descend_right(tree, level, position, paths)
            _reset(tree.origins, level + 1, paths)
        while level:
            _reset(tree.origins, level, paths)
            level -= 1
            _descend_left(tree, level, paths)
        paths = _extend(tree, position, paths, weights, parents)
        while position >> level & 1:
            _join(tree, level, position + 1, paths, parents[1])
            level += 1
    return paths


@inline
def _reset(origins: Indices, level: int, paths: int) -> None:
    for path in range(paths):
        origins[level, path] = path


@inline
def _place(tree: _Levels, slot: int, path: int) -> int:
    """Locate value 0 of a slot and a path in `tree.beliefs`."""
    tile_number = (path // LANES) * 2 * len(tree.is_free) + slot
    return tile_number * len(tree.values) * LANES + path % LANES


@borrowing
def _descend_left(tree: _Levels, level: int, paths: int) -> None:
    """Compute beliefs in the sums of the two halves of the node above."""
    values, beliefs, half = tree.values, tree.beliefs, 1 << level
    for path in range(0, paths, LANES):
        for slot in range(half, 2 * half):
            left = tile.hadamard(tile.load(values, beliefs, _place(tree, slot + half, path)))
            right = tile.hadamard(tile.load(values, beliefs, _place(tree, slot + 2 * half, path)))
            summed = tile.normalised(tile.hadamard(tile.times(left, right)))
            tile.store(tile.at_least(summed, _LEAST_BELIEF), beliefs, _place(tree, slot, path))


@borrowing
def _descend_right(tree: _Levels, level: int, position: int, paths: int) -> None:
    """Compute beliefs in the right half of the node above, now that each path knows the sums."""
    values, beliefs, half = tree.values, tree.beliefs, 1 << level
    area = len(values) * LANES
    for path in range(paths):
        first, target = (
            _place(tree, 2 * half, tree.origins[level + 1, path]),
            _place(tree, half, path),
        )
        for index in range(half):
            known = tree.words[np.uint64(position - half + index), np.uint64(path)]
            left, right = first + index * area, first + (index + half) * area
            for value in range(len(values)):
                belief = beliefs[np.uint64(left + (value ^ known) * LANES)]
                belief *= beliefs[np.uint64(right + value * LANES)]
                beliefs[np.uint64(target + index * area + value * LANES)] = belief
    for path in range(0, paths, LANES):
        for slot in range(half, 2 * half):
            product = tile.normalised(tile.load(values, beliefs, _place(tree, slot, path)))
            tile.store(tile.at_least(product, _LEAST_PRODUCT), beliefs, _place(tree, slot, path))


@borrowing
def _extend(
    tree: _Levels, position: int, paths: int, weights: NDArray[np.float64], parents: Indices
) -> int:
    """Keep the best paths that are one symbol longer, in order. Row 1 of the arrays is scratch."""
    room, kept, words = weights.shape[1], 0, tree.words
    bar = 0.0
    for path in range(paths):
        at = _place(tree, 1, path)
        for value in range(len(tree.values) if tree.is_free[position] else 1):
            weight = weights[0, path] * tree.beliefs[np.uint64(at + value * LANES)]
            if weight <= bar:
                continue
            rank = min(kept, room - 1)
            kept = rank + 1
            while rank and weights[1, rank - 1] < weight:
                weights[1, rank], parents[0, rank] = weights[1, rank - 1], parents[0, rank - 1]
                words[position, rank] = words[position, rank - 1]
                rank -= 1
            weights[1, rank], parents[0, rank], words[position, rank] = weight, path, value
            bar = max(weights[1, 0] * _LEAST_PATH, weights[1, kept - 1] if kept == room else 0.0)
    while kept and weights[1, kept - 1] < weights[1, 0] * _LEAST_PATH:
        kept -= 1
    if not kept:  # the input held an infinity
        kept, weights[1, 0], parents[0, 0], words[position, 0] = 1, 1, 0, 0
    moved = False
    for path in range(kept):
        weights[0, path] = weights[1, path] / weights[1, 0]
        moved |= parents[0, path] != path
    for level in range(1, len(tree.origins) if moved else 0):
        for path in range(kept):
            parents[1, path] = tree.origins[level, np.uint64(parents[0, path])]
        for path in range(kept):
            tree.origins[level, path] = parents[1, path]
    return kept


@borrowing
def _join(tree: _Levels, level: int, end: int, paths: int, scratch: Indices) -> None:
    """Turn the codewords of two sibling nodes, which stop at `end`, into their parent's."""
    words, half = tree.words, 1 << level
    for position in range(end - 2 * half, end - half):
        for path in range(paths):
            scratch[path] = words[position, np.uint64(tree.origins[level + 1, path])]
        for path in range(paths):
            words[position, path] = scratch[path] ^ words[position + half, path]
