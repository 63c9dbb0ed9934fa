"""Choosing a round's joins: how hard to search, and which overlaps are within one strand."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core import marks, records
from dnacode.core.jit import kernel
from dnacode.core.sequences import Flags, Indices, Reads
from dnacode.core.steps import Steps
from dnacode.reads.clustering.aligned import THIN, ClusterShard, usual_edits
from dnacode.reads.clustering.comparing.overlap import tolerance_for
from dnacode.reads.clustering.components import flatten, root, unite
from dnacode.reads.clustering.joining.overlaps import Overlaps, Search, find_overlaps
from dnacode.reads.clustering.linking.rounds import link_in_memory
from dnacode.reads.lengths import length_tolerance

SLACK = 70  # bases besides the insert that two consensuses of one strand may hold between them

_SEEDS, _LEAST_SEED_SHARE = 1e6, 1 / 12
_VERY_NOISY, _MOST_IN_MEMORY = 0.27, 1_000_000  # edits a base between copies; consensuses
_ANY_LENGTH = 1 << 30
_DEEP = 4  # pieces
_MOST_MEMBERS = 48  # consensuses in a component, in one round


def choose_joins(
    shards: list[ClusterShard], steps: Steps, number: int, length: int | None, keep_apart: bool
) -> Indices:
    """Join the clusters that overlap within one strand, and give their flat parents."""
    consensuses = Reads.concatenate([shard.consensuses() for shard in shards])
    lengths, starts = consensuses.lengths.astype(np.int32), consensuses.starts
    sizes, edits = np.concatenate([shard.sizes for shard in shards]), usual_edits(shards)
    if edits > _VERY_NOISY and len(sizes) <= _MOST_IN_MEMORY and _common_length(lengths, sizes, 1):
        # Such consensuses share no long word, but whole ones share short words in the same place.
        return link_in_memory(consensuses)
    records.save(path := steps.folder / f"consensuses-{number}", consensuses)
    del consensuses

    known = length is not None
    if keep_apart and not known:
        # Truncated oligos and junk make thin clusters or a huge one, which should count little.
        length = _common_length(lengths, np.minimum(sizes, 2 * _DEEP) ** 2, 0.5)
    whole = longest = _ANY_LENGTH
    if length is not None:
        whole = length - length_tolerance(length) // 4
        longest = length + (length_tolerance(length) // 2 if keep_apart else SLACK)
    seeds = _seeds_for(lengths, sizes, whole, number)
    search = Search.plan(int(starts[-1]), seeds, number, tolerance_for(edits))
    overlaps = find_overlaps(path, starts, search, steps)
    path.unlink()

    either = np.maximum(lengths[overlaps.first], lengths[overlaps.second])
    fits = (overlaps.span <= longest) | (overlaps.span - either <= longest - (length or 0))
    # A deep cluster's ends are sure, so two whole ones that are out of line are of two strands.
    sure = (sizes >= _DEEP) & (lengths >= whole) & keep_apart
    direct = sure[overlaps.first] & sure[overlaps.second]
    fits &= ~direct | (overlaps.span <= either + (length or whole) - whole)
    if not (known or fits.all()):
        fits |= _between_two_ends(overlaps, shards, sizes)
    order = np.argsort(-overlaps.bits * fits, kind="stable")[: np.count_nonzero(fits)]
    parents = np.arange(0, 2 * len(sizes), 2)
    _join(parents, overlaps, order, direct, np.ones(len(sizes), np.int64), sure)
    flatten(parents)
    return parents


@kernel
def _join(
    parents: Indices, found: Overlaps, order: Indices, direct: Flags, sizes: Indices, sure: Flags
) -> None:
    """Unite by these overlaps in turn; two `sure` consensuses only by a `direct` one of theirs."""
    for row in order:
        first = root(parents, 2 * found.first[row])
        second = root(parents, 2 * found.second[row] + found.against[row])
        one, two = min(first, second) >> 1, max(first, second) >> 1
        bridges = sure[one] and sure[two] and not direct[row]
        if one != two and sizes[one] + sizes[two] <= _MOST_MEMBERS and not bridges:
            unite(parents, first, second)
            sizes[one], sure[one] = sizes[one] + sizes[two], sure[one] | sure[two]


def _seeds_for(lengths: NDArray[np.int32], sizes: Indices, whole: int, number: int) -> float:
    """Choose how many seeds to draw. Deep, whole clusters have little left to find."""
    least = _LEAST_SEED_SHARE * lengths.sum()
    if number == 0 and lengths[lengths < whole].sum() > max(lengths.sum() / 2, _SEEDS):
        return least  # these find the long overlaps, and leave a tenth of the consensuses
    return max(_SEEDS + lengths[(lengths < whole) | (sizes == 1)].sum() / 4, least)


def _between_two_ends(overlaps: Overlaps, shards: list[ClusterShard], sizes: Indices) -> Flags:
    """Pick the overlaps between reads from the two ends of a strand that is longer than they are.

    Such reads have one length, as whole strands do, but face each other. Most deep clusters then
    overlap just one other, as strands that tile a file do not.
    """
    one_way, deep = np.concatenate([_run_one_way(shard) for shard in shards]), sizes > THIN
    facing = one_way[overlaps.first] * one_way[overlaps.second] == np.where(overlaps.against, 1, -1)
    directed = sizes[deep & (one_way != 0)].sum() > 0.7 * sizes[deep].sum()
    pairs = np.sort(np.column_stack([overlaps.first[facing], overlaps.second[facing]]), axis=1)
    partners = np.bincount(np.unique(pairs[deep[pairs].all(axis=1)], axis=0).ravel())
    return facing & (directed and np.sum(partners == 1) >= np.sum(partners > 1))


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
