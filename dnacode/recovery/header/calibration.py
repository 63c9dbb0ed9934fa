"""The channel of the run at hand: users do not know their error rates."""

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from dnacode.channel.base import Channel
from dnacode.channel.catalogue import SHIPPED, shipped_model
from dnacode.channel.fit import fit_channel, flat_model
from dnacode.format.fragments import mark_of
from dnacode.format.pool import Header
from dnacode.format.units import TAG, unit_shape, units_of
from dnacode.recovery.header.intake import Intake
from dnacode.sequences import Clusters, Reads, starts_of

_SAME_UNIT = 0.3  # edits a base


def measure_channel(header: Header, intake: Intake) -> Channel:
    """A quick fit without context, good enough for addresses and for most groups."""
    clusters, units = _header_reads(header, intake)
    pairs = zip(clusters.reads.texts(), units.take(clusters.owners).texts(), strict=True)
    rate = np.mean([Levenshtein.normalized_distance(*pair) for pair in pairs] or [0.05])
    nearest = min(
        map(shipped_model, SHIPPED),
        key=lambda model: abs(np.sqrt(1 - model.independent().copy) - np.sqrt(rate)),
    )
    return fit_channel(clusters, units, flat_model(nearest))


def _header_reads(header: Header, intake: Intake) -> tuple[Clusters, Reads]:
    """Header strands are known once the header is, so even lone reads show their errors."""
    mark, size = mark_of(header.to_bytes()), 2 * unit_shape(header.insert_length)[0]
    known = sorted(seen for seen in intake.votes if seen.mark == mark and len(seen.data) == size)
    reads = Reads.concatenate([read for seen, read in intake.examples if len(seen.data) == size])
    if not known or not len(reads):
        return Clusters.from_arrays([]), Reads.from_arrays([])
    units = Reads.from_arrays(units_of(known)[:, len(TAG) :])
    distances = cdist(reads.texts(), units.texts(), scorer=Levenshtein.normalized_distance)
    close = np.flatnonzero(distances.min(axis=1) < _SAME_UNIT)
    owners = distances[close].argmin(axis=1)
    ordered = reads.take(close[np.argsort(owners, kind="stable")])
    return Clusters(ordered, starts_of(np.bincount(owners, minlength=len(units)))), units
