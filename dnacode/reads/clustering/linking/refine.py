"""From components of linked reads to clusters: split what chained together, and rank the reads."""

import numpy as np

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Bases, Indices, Reads
from dnacode.reads.clustering.comparing.distance import UNRELATED, banded_distance, distances

_PROBES = 5
_MATES = 8
_MOST_CENTRES = 64
_NEAR = 0.10  # edits a base, beyond those between the closest two probes
_MUCH_NEARER = 0.12


def refine(reads: Reads, leaders: Indices) -> tuple[Indices, Indices]:
    """Give the reads in order of their clusters, and where each cluster starts.

    A component's centre is the probe that agrees best with the others. A read far from it founds
    another cluster if it is unrelated to the centre, or has a much nearer mate that is far from
    the centre too. Each cluster lists its reads by their distance from its centre.
    """
    members = np.argsort(leaders, kind="stable")
    starts = _run_starts(leaders[members])
    components = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    middles, closest = _centres(reads, members, starts)
    centres, apart = np.empty((2, len(reads)), np.int64)
    centres[members] = middles[components]
    apart[members] = distances(reads, middles[components], members)
    lengths = reads.lengths[middles]
    far = apart[members] > np.minimum(closest + _NEAR * lengths, UNRELATED * lengths)[components]
    order = np.argsort(components[far] << 24 | apart[members[far]], kind="stable")
    strays, stray_components = members[far][order], components[far][order]
    _split(reads.bases, reads.starts, strays, _run_starts(stray_components), centres, apart)
    members = np.lexsort((centres << 24 | apart, leaders))
    return members, _run_starts(centres[members])


def _centres(reads: Reads, members: Indices, starts: Indices) -> tuple[Indices, Indices]:
    """Give each component's centre, and the distance between its closest two probes."""
    probed = np.arange(_PROBES) < np.diff(starts)[:, None]
    owner, row, column = np.nonzero(probed[:, :, None] & np.tri(_PROBES, k=-1, dtype=bool))
    edits = distances(reads, members[starts[owner] + row], members[starts[owner] + column])
    totals, closest = np.where(probed, 0, np.inf), np.full(len(probed), len(reads.bases))
    for probe in row, column:
        totals += np.bincount(owner * _PROBES + probe, edits, totals.size).reshape(totals.shape)
    np.minimum.at(closest, owner, edits)
    return members[starts[:-1] + totals.argmin(axis=1)], closest


def _run_starts(values: Indices) -> Indices:
    return np.flatnonzero(np.diff(values, prepend=-1, append=-2))


@inline
def _distance(bases: Bases, starts: Indices, first: int, second: int) -> int:
    return banded_distance(
        bases[starts[first] : starts[first + 1]], bases[starts[second] : starts[second + 1]]
    )


@kernel
def _split(
    bases: Bases, starts: Indices, strays: Indices, runs: Indices, centres: Indices, apart: Indices
) -> None:
    """Start new centres among each component's far reads, which come nearest first."""
    for component in range(len(runs) - 1):
        reads = strays[runs[component] : runs[component + 1]]
        founded = 0
        for row in range(len(reads)):
            read = reads[row]
            length = starts[read + 1] - starts[read]
            founds = apart[read] > UNRELATED * length
            for mate in reads[row + 1 : row + 1 + _MATES]:
                bar = min(apart[read], apart[mate]) - _MUCH_NEARER * length
                founds = founds or _distance(bases, starts, read, mate) < bar
            if not founds:
                continue
            centres[read], apart[read] = read, 0
            founded += 1
            if founded > _MOST_CENTRES:  # a tangle of look-alikes must not take quadratic time
                continue
            for mate in reads:
                edits = _distance(bases, starts, read, mate)
                if edits < apart[mate]:
                    centres[mate], apart[mate] = read, edits
