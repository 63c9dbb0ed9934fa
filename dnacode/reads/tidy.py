"""Clusters from another tool, made fit for a decoder: trimmed, and each running one way."""

import logging

import numpy as np

from dnacode.reads.clustering.orient import orient_clusters
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.flanks import find_flanks
from dnacode.reads.trimming.trim import locate_inserts
from dnacode.sequences import Clusters, starts_of

logger = logging.getLogger(__name__)


def tidy_clusters(
    clusters: Clusters, length: int | None = None, primers: Primers | None = None
) -> Clusters:
    """The same clusters in the same order; `length` is that of the strands between the primers."""
    reads = clusters.reads
    flanks = find_flanks(reads, primers, length)
    if len(reads) and (flanks.primers or any(flanks.adapters)):
        inserts, _ = locate_inserts(reads, flanks)
        sizes = np.bincount(clusters.owners[inserts.read], minlength=len(clusters))
        order = np.argsort(inserts.read, kind="stable")
        logger.info(
            "Trimmed %s; %d of %d reads are left.",
            f"primers {flanks.primers}" if flanks.primers else "adapters",
            len(np.unique(inserts.read)),
            len(reads),
        )
        clusters = Clusters(inserts.where(order).cut(reads), starts_of(sizes))
    return orient_clusters(clusters)
