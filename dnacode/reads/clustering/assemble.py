"""From shards of pieces to shards of clusters: link, gather and lay out; then join, and again.

Pieces with about the same ends are linked first, which is quick and is all that whole reads need.
Each later round joins the clusters whose consensuses overlap, and lays only those out again.
Consensuses are fewer, longer and cleaner than pieces, so each round finds what the last could not.
"""

from functools import partial
from pathlib import Path

import numpy as np

from dnacode.core.sequences import Clusters, Indices, Reads
from dnacode.core.steps import Steps, count_tasks
from dnacode.reads.clustering.aligned import AlignedClusters, ClusterShard, usual_edits
from dnacode.reads.clustering.comparing.overlap import tolerance_for
from dnacode.reads.clustering.comparing.pairs import edits_between_copies
from dnacode.reads.clustering.components import blocks_of, gather
from dnacode.reads.clustering.consensus.lay_out import lay_out
from dnacode.reads.clustering.joining.choice import SLACK, choose_joins
from dnacode.reads.clustering.linking.refine import refine
from dnacode.reads.clustering.linking.rounds import link_by_ends, link_in_memory
from dnacode.reads.shards import SHARD_READS, Shard

_BASES_A_TASK, _PIECES_A_TASK = (3_000_000, 20_000_000), (60_000, 200_000)  # usually, and at most
_MOST_ROUNDS = 6
_WORTH_A_ROUND = 0.01  # the share of the clusters that the last round must have done away with


def cluster_by_ends(
    pieces: list[Shard], steps: Steps, length: int | None = None, hasty: bool = False
) -> list[ClusterShard]:
    """Cluster the pieces that have about the same ends, and delete their shards.

    Strands have about `length` bases. Be `hasty` only if `join_overlaps` is to follow.
    """
    shards, bases = [], sum(shard.num_bases for shard in pieces)
    if bases:
        tasks = count_tasks(bases, *_BASES_A_TASK)
        blocks = blocks_of([s.load for s in pieces], [s.num_reads for s in pieces], tasks)
        parents = link_by_ends(blocks, bases, steps, hasty)
        finish = partial(_save_linked, steps.folder, length)
        shards = gather(blocks, parents, None, tasks, finish, steps)
    for shard in pieces:
        shard.path.unlink()
    return shards


def cluster_reads(reads: Reads) -> Clusters:
    """Cluster by their ends reads that fit in memory. Each cluster runs one way, its best first."""
    parents = link_in_memory(reads)
    return _refined(reads.take(np.arange(len(reads)), parents & 1), parents >> 1)


def align_clusters(clusters: Clusters, length: int | None) -> tuple[AlignedClusters, float]:
    """Lay out linked clusters; also give the edits a base between two copies of a strand."""
    edits = edits_between_copies(clusters)
    return lay_out(clusters, tolerance_for(edits), None, length and length + 2 * SLACK), edits


def join_overlaps(
    shards: list[ClusterShard], steps: Steps, length: int | None = None, keep_apart: bool = False
) -> list[ClusterShard]:
    """Join the clusters whose consensuses overlap, until a round joins hardly any.

    Another codec's strands may overlap one another; `keep_apart` does not join whole ones.
    """
    before = np.inf
    for number in range(_MOST_ROUNDS):
        steps.progress("Joining overlaps", number, _MOST_ROUNDS)
        count = sum(len(shard.kept) for shard in shards)
        if not 1 < count <= (1 - _WORTH_A_ROUND) * before:
            break
        parents, before = choose_joins(shards, steps, number, length, keep_apart), count
        stem = steps.folder / f"clusters-round{number}"
        finish = partial(_save_joined, stem, length, usual_edits(shards))
        joined = np.bincount(parents >> 1)[parents >> 1] > 1
        moves = np.split(joined, np.cumsum([len(shard.kept) for shard in shards])[:-1])
        rebuilt = []
        if moving := [s.where(own) for s, own in zip(shards, moves, strict=True) if own.any()]:
            sizes = np.concatenate([shard.sizes for shard in moving])
            tasks = count_tasks(int(sizes.sum()), *_PIECES_A_TASK)
            blocks = blocks_of([s.load for s in moving], [len(s.kept) for s in moving], tasks)
            rebuilt = gather(blocks, parents[joined], sizes, tasks, finish, steps)
        shards = [shard.where(~own) for shard, own in zip(shards, moves, strict=True)] + rebuilt
        for shard in shards:
            if not len(shard.kept):
                shard.path.unlink()
        shards = [shard for shard in shards if len(shard.kept)]
    steps.progress("Joining overlaps", _MOST_ROUNDS, _MOST_ROUNDS)
    return shards


def _refined(reads: Reads, leaders: Indices) -> Clusters:
    members, starts = refine(reads, leaders)
    return Clusters(reads.take(members), starts)


def _save_linked(
    folder: Path, length: int | None, task: int, reads: Reads, leaders: Indices
) -> list[ClusterShard]:
    """Lay out a task's components, in shards of about `SHARD_READS` pieces."""
    clusters = _refined(reads, leaders)
    homes = clusters.starts[:-1] * max(1, round(len(reads) / SHARD_READS)) // len(reads)
    parts = (clusters.take(np.flatnonzero(homes == home)) for home in np.unique(homes))
    return [
        ClusterShard.save(folder / f"clusters-{task}-{at}", *align_clusters(part, length))
        for at, part in enumerate(parts)
    ]


def _save_joined(
    stem: Path, length: int | None, edits: float, task: int, parts: AlignedClusters, owners: Indices
) -> list[ClusterShard]:
    """Lay out the clusters of each component as one, from the consensus of its deepest."""
    order = np.lexsort((-parts.members.sizes, owners))
    parts, firsts = parts.take(order), np.unique(owners[order], return_index=True)[1]
    components = Clusters(parts.members.reads, parts.members.starts[np.append(firsts, len(order))])
    seeds, longest = parts.consensuses.take(firsts), length and length + 2 * SLACK
    joined = lay_out(components, tolerance_for(edits), seeds, longest)
    return [ClusterShard.save(stem.with_suffix(f".{task}"), joined, edits)]
