"""Laying the clusters of each joined component out again, as one."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import records
from dnacode.core.runner import Runner
from dnacode.core.sequences import Clusters, Indices, starts_of
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.reads.clustering.comparing.overlap import tolerance_for
from dnacode.reads.clustering.consensus.lay_out import lay_out
from dnacode.reads.clustering.linking.rounds import count_tasks
from dnacode.reads.clustering.stored import ClusterShard, save_clusters, usual_edits
from dnacode.reads.shards import SHARD_READS

_PIECES_A_STEP = 60_000, 200_000  # usually, and at most


class _Members(NamedTuple):
    """The clusters that one step joins, each component's deepest first."""

    target: Path
    shard: Indices
    cluster: Indices
    flip: NDArray[np.bool_]
    component_starts: Indices


def rebuild_joined(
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
    joined = lay_out(components, tolerance_for(edits), seeds, longest)
    return save_clusters(members.target, joined, edits)
