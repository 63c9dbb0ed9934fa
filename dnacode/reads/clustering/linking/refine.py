"""From components of linked reads to clusters: split what chained together, and rank the reads."""

import numpy as np

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads
from dnacode.reads.clustering.comparing.distance import UNRELATED, banded_distance

_PROBES = 5
_MATES = 8
_MOST_CENTRES = 64
_NEAR = 0.10  # edits a base, beyond those between the closest two probes
_MUCH_NEARER = 0.12


def refine(reads: Reads, leaders: Indices) -> Clusters:
    """Cluster reads that run the same way, from the component that each belongs to."""
    members, starts = refined_order(reads, leaders)
    return Clusters(reads.take(members), starts)


def refined_order(reads: Reads, leaders: Indices) -> tuple[Indices, Indices]:
    """Give the reads in order of their clusters, and where each cluster starts.

    A component's centre is the probe that agrees best with the others. A read far from it founds
    another cluster if it is unrelated to the centre, or has a much nearer mate that is far from
    the centre too. Each cluster lists its reads by their distance from its centre.
    """
    members = np.argsort(leaders, kind="stable")
    starts = _run_starts(leaders[members])
    centres, distances = np.empty((2, len(reads)), np.int64)
    limits = np.empty(len(starts) - 1, np.int64)
    _find_centres(reads.bases, reads.starts, members, starts, centres, distances, limits)
    components = np.repeat(np.arange(len(limits)), np.diff(starts))
    far = distances[members] > limits[components]
    order = np.argsort(components[far] << 24 | distances[members[far]], kind="stable")
    strays, stray_components = members[far][order], components[far][order]
    _split(reads.bases, reads.starts, strays, _run_starts(stray_components), centres, distances)
    members = np.lexsort((centres << 24 | distances, leaders))
    return members, _run_starts(centres[members])


def _run_starts(values: Indices) -> Indices:
    return np.flatnonzero(np.diff(values, prepend=-1, append=-2))


@inline
def _distance(bases: Bases, starts: Indices, first: int, second: int) -> int:
    return banded_distance(
        bases[starts[first] : starts[first + 1]], bases[starts[second] : starts[second + 1]]
    )


@kernel
def _find_centres(
    bases: Bases,
    starts: Indices,
    members: Indices,
    component_starts: Indices,
    centres: Indices,
    distances: Indices,
    limits: Indices,
) -> None:
    """Find each read's centre and its distance from it.

    Also sets the distance that is near for each component.
    """
    table = np.empty((_PROBES, _PROBES), np.int64)
    for component in range(len(limits)):
        reads = members[component_starts[component] : component_starts[component + 1]]
        probes, closest = min(len(reads), _PROBES), 1 << 23
        for row in range(probes):
            table[row, row] = 0
            for column in range(row):
                edits = _distance(bases, starts, reads[row], reads[column])
                table[row, column] = table[column, row] = edits
                closest = min(closest, edits)
        best, least = 0, 1 << 60
        for row in range(probes):
            total = 0
            for column in range(probes):
                total += table[row, column]
            if total < least:
                best, least = row, total
        centre = reads[best]
        length = starts[centre + 1] - starts[centre]
        limits[component] = min(closest + _NEAR * length, UNRELATED * length)
        for row in range(len(reads)):
            read = reads[row]
            centres[read] = centre
            distances[read] = (
                table[best, row] if row < probes else _distance(bases, starts, centre, read)
            )


@kernel
def _split(
    bases: Bases,
    starts: Indices,
    strays: Indices,
    component_starts: Indices,
    centres: Indices,
    distances: Indices,
) -> None:
    """Start new centres among each component's far reads, which come nearest first."""
    for component in range(len(component_starts) - 1):
        reads = strays[component_starts[component] : component_starts[component + 1]]
        founded = 0
        for row in range(len(reads)):
            read = reads[row]
            length = starts[read + 1] - starts[read]
            founds = distances[read] > UNRELATED * length
            for mate in reads[row + 1 : row + 1 + _MATES]:
                bar = min(distances[read], distances[mate]) - _MUCH_NEARER * length
                founds = founds or _distance(bases, starts, read, mate) < bar
            if not founds:
                continue
            centres[read], distances[read] = read, 0
            founded += 1
            if founded > _MOST_CENTRES:  # a tangle of look-alikes must not take quadratic time
                continue
            for mate in reads:
                edits = _distance(bases, starts, read, mate)
                if edits < distances[mate]:
                    centres[mate], distances[mate] = read, edits
