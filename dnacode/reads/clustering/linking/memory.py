"""Clustering of reads that fit in memory."""

from collections.abc import Iterator

import numpy as np

from dnacode.core.sequences import Clusters, Indices, Reads
from dnacode.reads.clustering.linking.links import find_links
from dnacode.reads.clustering.linking.refine import refine
from dnacode.reads.clustering.linking.rounds import Components, grow_components
from dnacode.reads.clustering.linking.seeds import Round, extract_seeds

_FEW_SEEDS = 1 << 14  # these fit the processor's cache without being cut into parts


def cluster_reads(reads: Reads) -> Clusters:
    """Sort trimmed reads into a cluster for each strand, singletons included.

    Each read may run either way; those of one cluster come out running the same way. The reads that
    agree best with the rest come first.
    """
    components = components_of(reads)
    return refine(reads.take(np.arange(len(reads)), components.flips), components.leaders)


def components_of(reads: Reads) -> Components:
    """Find the components of reads that are linked by their ends, before any is split."""

    def link(chosen: Indices, plan: Round) -> Iterator[Indices]:
        seeds, starts = extract_seeds(reads, chosen, 0, plan)
        for part in np.split(seeds, starts[1:-1] if len(seeds) > _FEW_SEEDS else []):
            yield find_links(part, plan.num_reads)

    return grow_components(len(reads), len(reads.bases), link)
