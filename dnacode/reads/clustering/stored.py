"""Aligned clusters in the work folder, a file to a shard."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.core import records
from dnacode.core.sequences import Indices
from dnacode.reads.clustering.aligned import AlignedClusters


class ClusterShard(NamedTuple):
    """A file of clusters, of which some may since have been joined to others."""

    path: Path
    kept: Indices
    sizes: Indices  # (kept cluster)
    edits: float  # a base, between two copies of a strand

    def load(self) -> AlignedClusters:
        clusters: AlignedClusters = records.load(self.path)
        return clusters.take(self.kept)


def save_clusters(path: Path, clusters: AlignedClusters, edits: float) -> ClusterShard:
    records.save(path, clusters)
    return ClusterShard(path, np.arange(clusters.count), clusters.members.sizes, edits)


def usual_edits(shards: Sequence[ClusterShard]) -> float:
    """Average, over the run, the edits a base between two copies of a strand."""
    weights = [shard.sizes[shard.sizes > 1].sum() + 1e-9 for shard in shards]
    return float(np.average([shard.edits for shard in shards], weights=weights)) if shards else 0.0
