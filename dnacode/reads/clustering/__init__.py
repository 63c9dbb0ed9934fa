"""Sorting trimmed reads into a cluster for each strand (docs/clustering.md)."""

from dnacode.reads.clustering.memory import cluster_reads
from dnacode.reads.clustering.orient import orient_clusters
from dnacode.reads.clustering.sharded import cluster_shards

__all__ = ["cluster_reads", "cluster_shards", "orient_clusters"]
