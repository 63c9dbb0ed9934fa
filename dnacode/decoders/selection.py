"""How far a read may stray from its strand, and setting aside those that stray further."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.core.sequences import Clusters, starts_of
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode

# How far a read's length may be off. The slack is for bursts, which independent errors lack.
_SLACK, _DEVIATIONS = 10, 6
# The same for its drift, which with both ends pinned deviates at most half as much as its length.
_DRIFT_SLACK, _DRIFT_DEVIATIONS = 5, 4.4


class PlausibleReads(NamedTuple):
    clusters: Clusters
    log_likelihood: NDArray[np.float64]  # (cluster): of the implausible reads, as random letters


def plausible_reads(
    clusters: Clusters, code: InnerCode, channel: Channel, max_reads: int | None = None
) -> PlausibleReads:
    """Keep each cluster's first `max_reads` reads whose length the channel could have given."""
    rates, lengths, owners = channel.independent(), clusters.reads.lengths, clusters.owners
    expected = code.length * (1 - rates.deletion / (1 - rates.insertion))
    expected += code.length * rates.insertion / (1 - rates.insertion)
    spread = np.sqrt(code.length * (rates.insertion + rates.deletion)) / (1 - rates.insertion)
    kept = np.abs(lengths - expected) <= _SLACK + _DEVIATIONS * spread
    # So that a read set aside never scores above one that is explained.
    cost = np.log(1e-15) - lengths[~kept] * np.log(code.alphabet)
    log_likelihood = np.bincount(owners[~kept], cost, len(clusters)).astype(np.float64)
    if max_reads is not None:
        before = starts_of(kept)
        kept &= before[:-1] - before[clusters.starts[owners]] < max_reads
    reads = clusters.reads.take(np.flatnonzero(kept))
    return PlausibleReads(Clusters(reads, starts_of(kept)[clusters.starts]), log_likelihood)


def drift_margin(length: int, indels: float) -> int:
    """Choose how far to either side of a read's straight line a decoder follows its drift."""
    return _DRIFT_SLACK + int(_DRIFT_DEVIATIONS / 2 * np.sqrt(length * indels))


def check_max_reads(max_reads: int | None) -> None:
    if max_reads is not None and max_reads < 1:
        raise UsageError(f"max_reads must be at least 1, not {max_reads}")
