"""From shards of pieces to shards of clusters, by steps that hand their work on in files.

Pieces with about the same ends are linked first, which is quick and is all that whole reads need.
Each later round joins the clusters whose consensuses overlap, and lays only those out again.
Consensuses are fewer, longer and cleaner than pieces, so each round finds what the last could not.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import marks, records
from dnacode.core.runner import Progress, Runner, no_progress
from dnacode.core.sequences import Clusters, Indices, Reads, starts_of
from dnacode.reads.clustering import joins
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.reads.clustering.consensus import lay_out
from dnacode.reads.clustering.joins import Overlaps, Search
from dnacode.reads.clustering.memory import cluster_reads, components_of
from dnacode.reads.clustering.overlap import tolerance_for
from dnacode.reads.clustering.pairs import edits_between_copies
from dnacode.reads.clustering.rounds import count_tasks
from dnacode.reads.clustering.sharded import cluster_shards
from dnacode.reads.shards import SHARD_READS
from dnacode.reads.trimming.edges import length_tolerance

_MOST_ROUNDS = 6
_WORTH_A_ROUND = 0.01  # the share of the clusters that the last round must have done away with
_SEEDS, _LEAST_SEED_SHARE = 1e6, 1 / 12
_SLACK = 70  # bases besides the insert that two consensuses of one strand may hold between them
_VERY_NOISY, _MOST_IN_MEMORY = 0.27, 1_000_000  # edits a base between copies; consensuses
_ANY_LENGTH = 1 << 30
_DEEP = 4  # pieces
_PIECES_A_STEP = 60_000, 200_000  # usually, and at most


class ClusterShard(NamedTuple):
    """A file of clusters, of which some may since have been joined to others."""

    path: Path
    kept: Indices
    sizes: Indices  # (kept cluster)
    edits: float  # a base, between two copies of a strand

    def load(self) -> AlignedClusters:
        clusters: AlignedClusters = records.load(self.path)
        return clusters.take(self.kept)


def assemble_clusters(
    paths: Sequence[Path],
    folder: Path,
    runner: Runner,
    length: int | None = None,
    keep_apart: bool = False,
    progress: Progress = no_progress,
) -> list[ClusterShard]:
    """Cluster the pieces in `paths` by their ends, then by overlaps.

    The clusters go to files in `folder`.
    """
    shards = cluster_by_ends(paths, folder, runner, length, progress)
    return join_overlaps(shards, folder, runner, length, keep_apart, progress)


def cluster_by_ends(
    paths: Sequence[Path],
    folder: Path,
    runner: Runner,
    length: int | None,
    progress: Progress = no_progress,
) -> list[ClusterShard]:
    """Cluster the pieces that have about the same ends.

    Strands have about `length` bases.
    """
    finish = partial(_save_clusters, folder, length)
    return cluster_shards(paths, folder, runner, finish, progress)


def assemble_in_memory(pieces: Reads, length: int) -> tuple[AlignedClusters, float]:
    """Do as `cluster_by_ends` in memory; also give the edits a base between two copies."""
    return _laid_out(cluster_reads(pieces), length)


def join_overlaps(
    shards: list[ClusterShard],
    folder: Path,
    runner: Runner,
    length: int | None,
    keep_apart: bool = False,
    progress: Progress = no_progress,
) -> list[ClusterShard]:
    """Join the clusters whose consensuses overlap, until a round joins hardly any.

    Another codec's strands may overlap one another; `keep_apart` does not join whole ones.
    """
    longest = length and length + 2 * _SLACK
    for number in range(_MOST_ROUNDS):
        progress("Joining overlaps", number, _MOST_ROUNDS)
        before = sum(len(shard.kept) for shard in shards)
        if before < 2:
            break
        components = joins.join(*_overlaps(shards, folder, runner, number, length, keep_apart))
        shards = _joined(shards, *components, folder / f"clusters-{number}", longest, runner)
        if sum(len(shard.kept) for shard in shards) > (1 - _WORTH_A_ROUND) * before:
            break
    progress("Joining overlaps", _MOST_ROUNDS, _MOST_ROUNDS)
    return shards


def usual_edits(shards: Sequence[ClusterShard]) -> float:
    """Average, over the run, the edits a base between two copies of a strand."""
    weights = [shard.sizes[shard.sizes > 1].sum() + 1e-9 for shard in shards]
    return float(np.average([shard.edits for shard in shards], weights=weights)) if shards else 0.0


def _laid_out(components: Clusters, length: int | None) -> tuple[AlignedClusters, float]:
    edits = edits_between_copies(components)
    return lay_out(components, tolerance_for(edits), None, length and length + 2 * _SLACK), edits


def _save_clusters(
    folder: Path, length: int | None, name: str, components: Clusters
) -> ClusterShard:
    return _saved(folder / f"clusters-{name}", *_laid_out(components, length))


def _saved(path: Path, clusters: AlignedClusters, edits: float) -> ClusterShard:
    records.save(path, clusters)
    return ClusterShard(path, np.arange(clusters.count), clusters.members.sizes, edits)


def _overlaps(
    shards: list[ClusterShard],
    folder: Path,
    runner: Runner,
    number: int,
    length: int | None,
    keep_apart: bool,
) -> tuple[Overlaps, NDArray[np.bool_]]:
    """Find the overlaps worth joining, and which clusters are surely one whole strand each."""
    consensuses = Reads.concatenate([records.load(s.path).consensuses.take(s.kept) for s in shards])
    lengths = consensuses.lengths.astype(np.int32)
    sizes = np.concatenate([shard.sizes for shard in shards])
    sure = np.zeros(len(sizes), bool)
    noisy = usual_edits(shards) > _VERY_NOISY and len(consensuses) <= _MOST_IN_MEMORY
    if noisy and _common_length(lengths, sizes, 1.0):
        return _by_their_ends(consensuses), sure
    records.save(path := folder / f"consensuses-{number}", consensuses)
    starts = consensuses.starts
    del consensuses

    known = length is not None
    if length is None and keep_apart:
        length = _common_length(lengths, sizes, 0.5)
    whole = _ANY_LENGTH if length is None else length - length_tolerance(length) // 4
    longest = _ANY_LENGTH if length is None else length + _SLACK
    if length is not None and keep_apart:
        longest = length + length_tolerance(length) // 2
    # Deep, whole clusters have little left to find.
    unsettled = lengths[(lengths < whole) | (sizes == 1)].sum()
    seeds = max(_SEEDS + unsettled / 4, _LEAST_SEED_SHARE * starts[-1])
    tolerance, tipless = tolerance_for(usual_edits(shards)), whole
    if number == 0 and lengths[lengths < whole].sum() > max(starts[-1] / 2, _SEEDS):
        # Few seeds find the long overlaps, and leave a tenth of the consensuses for the next round.
        seeds, tipless = _LEAST_SEED_SHARE * starts[-1], 0
    search = Search.plan(int(starts[-1]), seeds, number, tipless, longest, tolerance)

    bounds = np.searchsorted(starts, np.linspace(0, starts[-1], (1 << search.part_bits) + 1))
    bounds[-1] = len(lengths)
    files = [folder / f"seeds-{number}-{at}" for at in range(len(bounds) - 1)]
    blocks = zip(files, bounds.tolist(), bounds[1:].tolist(), strict=False)
    list(runner.map(partial(_save_seeds, path, search), blocks))
    parts = runner.map(partial(_find, _Mapped(path), files, search), range(1 << search.part_bits))
    overlaps = Overlaps.concatenate(parts)
    for file in (path, *files):
        file.unlink()

    either = np.maximum(lengths[overlaps.first], lengths[overlaps.second])
    fits = (overlaps.span <= longest) | (overlaps.span - either <= longest - (length or 0))
    if keep_apart and length is not None:
        # A deep cluster's ends are sure, so two whole ones that are out of line are of two strands.
        sure = (sizes >= _DEEP) & (lengths >= whole)
        in_line = overlaps.span <= either + length - whole
        fits &= in_line | ~(sure[overlaps.first] & sure[overlaps.second])
    if not (known or fits.all()):
        # Reads from the two ends of a longer strand also have one length, but face each other.
        one_way = np.concatenate([_run_one_way(shard) for shard in shards])
        directions = one_way[overlaps.first], one_way[overlaps.second]
        facing = directions[0] * directions[1] == np.where(overlaps.against, 1, -1)
        directed = np.sum(sizes * (sizes > 2) * (one_way != 0)) > 0.7 * sizes[sizes > 2].sum()
        if directed and _come_in_pairs(overlaps.take(facing), sizes > 2):
            fits |= facing
    overlaps.bits[~fits] = 0
    return overlaps, sure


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


def _save_seeds(consensuses: Path, search: Search, block: tuple[Path, int, int]) -> None:
    target, first, stop = block
    records.save(target, joins.extract_seeds(records.load(consensuses), first, stop, search))


class _Mapped:
    """A file of consensuses that threads map once between them, and each Dask step for itself."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def reads(self) -> Reads:
        return records.load(self._path)

    def __reduce__(self) -> tuple[object, ...]:
        return _Mapped, (self._path,)


def _find(consensuses: _Mapped, files: list[Path], search: Search, part: int) -> Overlaps:
    shares = [seeds[at[part] : at[part + 1]].copy() for seeds, at in map(records.load, files)]
    return joins.find_overlaps(consensuses.reads, np.concatenate(shares), search)


class _Members(NamedTuple):
    """The clusters that one step joins, each component's deepest first."""

    target: Path
    shard: Indices
    cluster: Indices
    flip: NDArray[np.bool_]
    component_starts: Indices


def _joined(
    shards: list[ClusterShard],
    components: Indices,
    flips: NDArray[np.bool_],
    stem: Path,
    longest: int | None,
    runner: Runner,
) -> list[ClusterShard]:
    """Rebuild the clusters of each component as one, and leave the rest in their shards."""
    counts = [len(shard.kept) for shard in shards]
    sizes = np.concatenate([shard.sizes for shard in shards])
    homes = np.repeat(np.arange(len(shards)), counts)
    clusters = np.concatenate([shard.kept for shard in shards])
    moves = np.bincount(components)[components] > 1
    order = np.flatnonzero(moves)
    order = order[np.lexsort((-sizes[order], components[order]))]
    firsts = np.flatnonzero(np.diff(components[order], prepend=-1))
    # Every step reads from every file, so in a large run steps grow rather than multiply.
    moving = int(sizes[order].sum())
    step = max(SHARD_READS, moving // count_tasks(moving, *_PIECES_A_STEP))
    tasks = starts_of(sizes[order])[firsts] // step
    jobs = []
    for task in np.unique(tasks):
        own = np.flatnonzero(tasks == task)
        bounds = np.append(firsts, len(order))[own[0] : own[-1] + 2]
        rows = order[bounds[0] : bounds[-1]]
        target = stem.with_name(f"{stem.name}-{task}")
        jobs.append(_Members(target, homes[rows], clusters[rows], flips[rows], bounds - bounds[0]))
    rebuild = partial(_rebuild, [shard.path for shard in shards], usual_edits(shards), longest)
    rebuilt = list(runner.map(rebuild, jobs))

    left = []
    for shard, stays in zip(shards, np.split(~moves, np.cumsum(counts)[:-1]), strict=True):
        if stays.any():
            left.append(shard._replace(kept=shard.kept[stays], sizes=shard.sizes[stays]))
        else:
            shard.path.unlink()
    return left + rebuilt


def _rebuild(
    paths: list[Path], edits: float, longest: int | None, members: _Members
) -> ClusterShard:
    order = np.argsort(members.shard, kind="stable")
    homes, firsts = np.unique(members.shard[order], return_index=True)
    parts = [
        records.load(paths[home]).take(members.cluster[rows], flip=members.flip[rows])
        for home, rows in zip(homes, np.split(order, firsts[1:]), strict=True)
    ]
    clusters = AlignedClusters.concatenate(parts).take(np.argsort(order))
    components = Clusters(clusters.members.reads, clusters.members.starts[members.component_starts])
    seeds = clusters.consensuses.take(members.component_starts[:-1])
    return _saved(members.target, lay_out(components, tolerance_for(edits), seeds, longest), edits)
