"""Choosing a round's joins: how hard to search, and which overlaps are within one strand."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dnacode.core import marks, records
from dnacode.core.runner import Runner
from dnacode.core.sequences import Indices, Reads
from dnacode.reads.clustering.aligned import THIN
from dnacode.reads.clustering.comparing.overlap import tolerance_for
from dnacode.reads.clustering.joining.overlaps import Overlaps, Search
from dnacode.reads.clustering.joining.sharded import search_file
from dnacode.reads.clustering.linking.memory import components_of
from dnacode.reads.clustering.stored import ClusterShard, usual_edits
from dnacode.reads.lengths import length_tolerance

SLACK = 70  # bases besides the insert that two consensuses of one strand may hold between them

_SEEDS, _LEAST_SEED_SHARE = 1e6, 1 / 12
_VERY_NOISY, _MOST_IN_MEMORY = 0.27, 1_000_000  # edits a base between copies; consensuses
_ANY_LENGTH = 1 << 30
_DEEP = 4  # pieces


def choose_overlaps(
    shards: list[ClusterShard],
    folder: Path,
    runner: Runner,
    number: int,
    length: int | None,
    keep_apart: bool,
) -> tuple[Overlaps, NDArray[np.bool_]]:
    """Find the overlaps worth joining, and which clusters are surely one whole strand each."""
    consensuses = Reads.concatenate([records.load(s.path).consensuses.take(s.kept) for s in shards])
    lengths, starts = consensuses.lengths.astype(np.int32), consensuses.starts
    sizes, edits = np.concatenate([shard.sizes for shard in shards]), usual_edits(shards)
    sure = np.zeros(len(sizes), bool)
    if edits > _VERY_NOISY and len(sizes) <= _MOST_IN_MEMORY and _common_length(lengths, sizes, 1):
        return _by_their_ends(consensuses), sure
    records.save(path := folder / f"consensuses-{number}", consensuses)
    del consensuses

    known = length is not None
    if keep_apart and not known:
        length = _common_length(lengths, sizes, 0.5)
    whole = longest = _ANY_LENGTH
    if length is not None:
        whole = length - length_tolerance(length) // 4
        longest = length + (length_tolerance(length) // 2 if keep_apart else SLACK)
    seeds, tipless = _seeds_for(lengths, sizes, whole, number)
    search = Search.plan(int(starts[-1]), seeds, number, tipless, longest, tolerance_for(edits))
    overlaps = search_file(path, starts, search, runner)
    path.unlink()

    either = np.maximum(lengths[overlaps.first], lengths[overlaps.second])
    fits = (overlaps.span <= longest) | (overlaps.span - either <= longest - (length or 0))
    if keep_apart and length is not None:
        # A deep cluster's ends are sure, so two whole ones that are out of line are of two strands.
        sure = (sizes >= _DEEP) & (lengths >= whole)
        in_line = overlaps.span <= either + length - whole
        fits &= in_line | ~(sure[overlaps.first] & sure[overlaps.second])
    if not (known or fits.all()):
        fits |= _between_two_ends(overlaps, shards, sizes)
    overlaps.bits[~fits] = 0
    return overlaps, sure


def _seeds_for(
    lengths: NDArray[np.int32], sizes: Indices, whole: int, number: int
) -> tuple[float, int]:
    """Choose how many seeds to draw, and from what length a consensus's tips get no more."""
    bases = lengths.sum()
    if number == 0 and lengths[lengths < whole].sum() > max(bases / 2, _SEEDS):
        # Few seeds find the long overlaps, and leave a tenth of the consensuses for the next round.
        return _LEAST_SEED_SHARE * bases, 0
    # Deep, whole clusters have little left to find.
    unsettled = lengths[(lengths < whole) | (sizes == 1)].sum()
    return max(_SEEDS + unsettled / 4, _LEAST_SEED_SHARE * bases), whole


def _between_two_ends(
    overlaps: Overlaps, shards: list[ClusterShard], sizes: Indices
) -> NDArray[np.bool_]:
    """Pick the overlaps between reads from the two ends of a strand that is longer than they are.

    Such reads have one length, as whole strands do, but face each other.
    """
    one_way = np.concatenate([_run_one_way(shard) for shard in shards])
    facing = one_way[overlaps.first] * one_way[overlaps.second] == np.where(overlaps.against, 1, -1)
    deep = sizes > THIN
    directed = sizes[deep & (one_way != 0)].sum() > 0.7 * sizes[deep].sum()
    return facing & (directed and _come_in_pairs(overlaps.take(facing), deep))


def _come_in_pairs(overlaps: Overlaps, deep: NDArray[np.bool_]) -> bool:
    """Tell whether most deep clusters overlap just one other; strands that tile a file do not."""
    pairs = np.sort(np.column_stack([overlaps.first, overlaps.second]), axis=1)
    partners = np.bincount(np.unique(pairs[deep[pairs].all(axis=1)], axis=0).ravel())
    return bool(np.sum(partners == 1) >= np.sum(partners > 1))


def _by_their_ends(consensuses: Reads) -> Overlaps:
    """Find overlaps between consensuses by comparing their ends.

    Very noisy consensuses share no long word, but whole ones share short words in the same
    place.
    """
    leaders, flips = components_of(consensuses)
    rows = np.flatnonzero(leaders != np.arange(len(consensuses)))
    first, second, span = np.array([leaders[rows], rows, consensuses.lengths[rows]], np.int32)
    return Overlaps(first, second, flips[rows], np.ones(len(rows), np.int16), span)


def _common_length(lengths: NDArray[np.int32], sizes: Indices, leniency: float) -> int | None:
    """Find the length of the consensuses that hold most pieces, if about the same."""
    order = np.argsort(lengths, kind="stable")
    median = int(lengths[order[np.searchsorted(sizes[order].cumsum(), sizes.sum() / 2)]])
    near = abs(lengths - median) <= leniency * length_tolerance(median)
    return median if sizes[near].sum() > 0.8 * sizes.sum() else None


def _run_one_way(shard: ClusterShard) -> Indices:
    """Label each cluster 1 if all its pieces run as read, -1 if none does, or else 0."""
    clusters = shard.load().members
    turned = np.bincount(clusters.owners, clusters.reads.marks_or_blank() & marks.TURNED > 0)
    return (turned == 0).astype(np.int64) - (turned == clusters.sizes)
