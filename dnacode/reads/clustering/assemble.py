"""From shards of pieces to shards of clusters, by steps that hand their work on in files.

Pieces with about the same ends are linked first, which is quick and is all that whole reads need.
Each later round joins the clusters whose consensuses overlap, and lays only those out again.
Consensuses are fewer, longer and cleaner than pieces, so each round finds what the last could not.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dnacode.core.runner import Progress, Runner, no_progress
from dnacode.core.sequences import Clusters, Reads
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.reads.clustering.comparing.overlap import tolerance_for
from dnacode.reads.clustering.comparing.pairs import edits_between_copies
from dnacode.reads.clustering.consensus.lay_out import lay_out
from dnacode.reads.clustering.joining.choice import SLACK, choose_overlaps
from dnacode.reads.clustering.joining.overlaps import join
from dnacode.reads.clustering.joining.rebuild import rebuild_joined
from dnacode.reads.clustering.linking.memory import cluster_reads
from dnacode.reads.clustering.linking.sharded import cluster_shards
from dnacode.reads.clustering.stored import ClusterShard, save_clusters

_MOST_ROUNDS = 6
_WORTH_A_ROUND = 0.01  # the share of the clusters that the last round must have done away with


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
    hasty: bool = False,
) -> list[ClusterShard]:
    """Cluster the pieces that have about the same ends.

    Strands have about `length` bases. Be `hasty` only if `join_overlaps` is to follow.
    """
    finish = partial(_lay_out_and_save, folder, length)
    return cluster_shards(paths, folder, runner, finish, progress, hasty)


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
    longest = length and length + 2 * SLACK
    for number in range(_MOST_ROUNDS):
        progress("Joining overlaps", number, _MOST_ROUNDS)
        before = sum(len(shard.kept) for shard in shards)
        if before < 2:
            break
        components = join(*choose_overlaps(shards, folder, runner, number, length, keep_apart))
        shards = rebuild_joined(shards, *components, folder / f"clusters-{number}", longest, runner)
        if sum(len(shard.kept) for shard in shards) > (1 - _WORTH_A_ROUND) * before:
            break
    progress("Joining overlaps", _MOST_ROUNDS, _MOST_ROUNDS)
    return shards


def _laid_out(components: Clusters, length: int | None) -> tuple[AlignedClusters, float]:
    edits = edits_between_copies(components)
    return lay_out(components, tolerance_for(edits), None, length and length + 2 * SLACK), edits


def _lay_out_and_save(
    folder: Path, length: int | None, name: str, components: Clusters
) -> ClusterShard:
    return save_clusters(folder / f"clusters-{name}", *_laid_out(components, length))
