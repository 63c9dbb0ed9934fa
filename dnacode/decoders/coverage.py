"""How many reads cover each base, where reads stand for parts of a strand."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, starts_of
from dnacode.inner.code import InnerCode


def base_depths(clusters: Clusters, length: int) -> NDArray[np.int32]:
    """Count the reads that have a known base at about each place, as (cluster, base)."""
    depths, reads = np.zeros((len(clusters), length), np.int32), clusters.reads
    bases = np.require(reads.bases, requirements="W")
    _count(bases, reads.starts, reads.open_ended, clusters.starts, depths)
    return depths


def symbol_depths(clusters: Clusters, code: InnerCode) -> NDArray[np.int32]:
    """Count the reads at the best covered base of each symbol's section, as (cluster, symbol)."""
    if not has_gaps(clusters):
        return np.repeat(clusters.sizes.astype(np.int32)[:, None], code.num_symbols, axis=1)
    depths, trellis = base_depths(clusters, code.length), code.trellis
    firsts, stops = (
        ends[trellis.symbol >= 0] for ends in (trellis.starts[:-1], trellis.starts[1:])
    )
    places = (np.minimum(firsts + step, stops - 1) for step in range((stops - firsts).max()))
    return reduce(np.maximum, (depths.take(at, axis=1) for at in places))


def mean_depths(clusters: Clusters) -> NDArray[np.float64]:
    """Count each cluster's reads, each by the share of its bases that are known."""
    return np.bincount(clusters.owners, _known_shares(clusters), len(clusters)).astype(np.float64)


def to_depth(clusters: Clusters, depth: int) -> Clusters:
    """Keep the first reads of each cluster, as many as amount to `depth` whole ones."""
    before = np.append(0, np.cumsum(_known_shares(clusters)))
    kept = before[:-1] - before[clusters.starts[clusters.owners]] < depth - 0.5
    return Clusters(clusters.reads.take(np.flatnonzero(kept)), starts_of(kept)[clusters.starts])


def _known_shares(clusters: Clusters) -> NDArray[np.float64]:
    reads = clusters.reads
    unknown = np.diff(np.searchsorted(np.flatnonzero(reads.bases == UNKNOWN), reads.starts))
    return 1 - unknown / reads.lengths.clip(1)


def has_gaps(clusters: Clusters) -> bool:
    return bool(clusters.reads.bases.max(initial=0) == UNKNOWN)


@kernel
def _count(
    bases: Bases,
    starts: Indices,
    open_ended: NDArray[np.bool_],
    cluster_starts: Indices,
    depths: NDArray,
) -> None:
    length = depths.shape[1]
    for cluster in range(len(depths)):
        for read in range(cluster_starts[cluster], cluster_starts[cluster + 1]):
            text = bases[starts[read] : starts[read + 1]]
            if open_ended[read]:  # its length says nothing of its drift
                for place in range(min(length, len(text))):
                    depths[cluster, place] += text[place] != UNKNOWN
                continue
            step = (len(text) << 16) // length
            for place in range(length):
                depths[cluster, place] += len(text) == 0 or text[place * step >> 16] != UNKNOWN
