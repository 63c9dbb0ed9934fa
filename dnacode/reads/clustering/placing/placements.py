"""Placements: where on a cluster's consensus the insert may lie, judged by where its pieces end.

Each kind of end has its habits in a run: it lies at the insert's edge, a few bases short of it,
a barcode beyond it, or anywhere. `Edges` holds those habits, and placements are weighed by them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import IdsChannel
from dnacode.core import marks
from dnacode.core.jit import kernel, spliced
from dnacode.core.sequences import Indices
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.reads.clustering.placing.usual_places import UNUSUAL, usual_place

CLASSES = 2 * marks.END_KINDS  # of end: its kind, and whether the sequencer began there

_FURTHEST = 90  # bases beyond an edge that are told apart
# The fewest bases of a consensus within a placement, and the most that may lie beyond it
_SHORTEST_COVER, _MOST_JUNK = 16, 45
_PSEUDOCOUNT = 3.0  # that side with the usual habits, against those seen
_BORROWED_ENDS = 6.0
_OTHER_EDGE = 0.25  # what an end at one edge says of the other
_TEMPER = 0.8  # ends are not quite independent
_PRIMER_NATS = 7.0


class Edges(NamedTuple):
    """Edge 0 is the insert's start and edge 1 its end. An *overhang* is positive outside it."""

    length: int
    log_chances: NDArray[np.float32]  # (edge, class, length + overhang)
    usual: Indices  # (edge, class): the overhang that most such ends have, or UNUSUAL
    jitter: int  # how far noise moves an end along a consensus
    drifts: NDArray[np.float32]  # (reach + d): that a consensus shows the insert d bases too long
    stretch: float  # bases read for each base of a strand


class Placements(NamedTuple):
    """Each row says that the insert may be bases `low` to `high` of a cluster's consensus."""

    cluster: Indices
    flip: NDArray[np.bool_]  # the consensus runs against the strand
    low: Indices
    high: Indices

    def take(self, rows: Indices | NDArray[np.bool_] | slice) -> "Placements":
        return Placements(*(column[rows] for column in self))  # type: ignore[arg-type]

    @classmethod
    def concatenate(cls, parts: list["Placements"]) -> "Placements":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def end_classes(clusters: AlignedClusters) -> Indices:
    """Classify the ends of the pieces, as (piece, left or right end)."""
    flags = clusters.members.reads.marks_or_blank().astype(np.int64)
    turned = flags & marks.TURNED > 0
    return np.column_stack([2 * (flags & 3) + ~turned, 2 * (flags >> 2 & 3) + turned])


def learn_edges(
    length: int,
    rates: IdsChannel,
    clusters: AlignedClusters | None = None,
    placements: Placements | None = None,
) -> Edges:
    """Learn where pieces end, from clusters in placements known to be right.

    Without any, the usual habits are assumed.
    """
    jitter = int(28 * (1 - rates.copy) + 0.75)
    overhangs = np.arange(-length, _FURTHEST + 1)
    counts = np.zeros((2, CLASSES, len(overhangs)))
    if clusters is not None and placements is not None:
        _count_ends(clusters, placements, length, counts)
    counts += _OTHER_EDGE * counts[::-1]

    near = 1 / (1 + np.abs(overhangs) / 2) ** 2
    guess = 0.45 * (overhangs == 0) + 0.2 * near / near.sum() + 0.35 / len(overhangs)
    chances, usual = np.empty_like(counts), np.full((2, CLASSES), UNUSUAL)
    for edge, kind in np.ndindex(2, CLASSES):
        seen = counts[edge, kind]
        chances[edge, kind] = _smoothed(seen, kind // 2 == marks.ROUGH) + _PSEUDOCOUNT * guess
        if kind // 2 in (marks.ANCHORED, marks.OPEN):
            # A dozen ends settle little, so a few of those read the other way have a say.
            kin = counts[edge, kind ^ 1]
            votes = seen + kin * _BORROWED_ENDS / max(kin.sum(), _BORROWED_ENDS)
            votes += _PSEUDOCOUNT * guess
            usual[edge, kind] = usual_place(votes, length, jitter, rates)
    # Not each class alone: which ends lie at which edge also shows a cluster's direction.
    log_chances = np.log(chances / chances.sum(axis=(1, 2), keepdims=True))
    log_chances[:, 2 * marks.ARBITRARY :] = 0

    stretch = (1 - rates.deletion) / (1 - rates.insertion)
    spread = np.sqrt(1.3 * length * (rates.insertion + rates.deletion) + 0.03)
    shrunk = (stretch - 1) * length  # a deep cluster's consensus is nearer to the truth than that
    reach = int(abs(shrunk) + 4 * spread + 6)
    drifts = np.arange(-reach, reach + 1)
    beyond = np.abs(drifts - np.clip(drifts, min(shrunk, 0), max(shrunk, 0)))
    weights = (1 + (beyond / spread) ** 2 / 4) ** -2.5
    weights = (weights / weights.sum()).astype(np.float32)
    return Edges(length, log_chances.astype(np.float32), usual, jitter, weights, stretch)


def _count_ends(
    clusters: AlignedClusters, placements: Placements, length: int, counts: NDArray[np.float64]
) -> None:
    clusters = clusters.take(placements.cluster)
    owners, classes = clusters.members.owners, end_classes(clusters)
    begins, ends = clusters.reaches()
    overhangs = placements.low[owners] - begins, ends - placements.high[owners]
    for side in range(2):
        places = length + overhangs[side].clip(-length, _FURTHEST)
        edges = placements.flip[owners] ^ bool(side)
        rows = np.column_stack([owners, edges, classes[:, side], places])
        rows, copies = np.unique(rows, axis=0, return_counts=True)
        # Copies of one molecule end alike, and would make its end look like a habit.
        np.add.at(counts, tuple(rows.T[1:]), np.sqrt(copies))


def _smoothed(counts: NDArray[np.float64], rough: bool) -> NDArray[np.float64]:
    """Smooth a histogram of where pieces end.

    A place with many ends keeps them; lone ends are spread over their neighbourhood.
    """
    loose = np.minimum(counts, 2.5)
    kernel_ = 1 / (1 + (np.arange(-24, 25) / 3.0) ** 2)
    spread = np.convolve(loose, kernel_ / kernel_.sum(), "same")
    # Where we cut depends on a strand's first bases, which all header strands share.
    blur = [0.03, 0.1, 0.74, 0.1, 0.03] if rough else [0.01, 0.98, 0.01]
    firm = np.convolve(counts - loose, blur, "same")
    return firm + spread + 0.01 * counts.sum() / len(counts)


def weigh_placements(
    clusters: AlignedClusters, edges: Edges, least: float, most_unread: int, sharp: bool = False
) -> tuple[Placements, NDArray[np.float64]]:
    """List the placements of each cluster with their probabilities.

    These may sum to less than one. Left out are those below `least` of the cluster's best,
    and those of which no piece reaches within `most_unread` bases of the start. In a
    `sharp` run, a consensus of the right length is the insert.
    """
    reaches, starts = np.column_stack(clusters.reaches()), clusters.members.starts
    leaning, room = clusters.leanings().clip(-2, 2) * _PRIMER_NATS, 4 * clusters.count + 4096
    inputs = reaches, end_classes(clusters), starts, clusters.consensuses.lengths, leaning
    while True:
        rows, chances = np.empty((room, 4), np.int64), np.empty(room)
        count = _weigh(inputs, edges, least, most_unread, sharp, rows, chances)
        if count <= room:
            cluster, flip, low, high = rows[:count].T.copy()
            return Placements(cluster, flip > 0, low, high), chances[:count]
        room = count


@kernel
def _weigh(
    inputs: tuple[Indices, Indices, Indices, Indices, NDArray[np.float64]],
    edges: Edges,
    least: float,
    most_unread: int,
    sharp: bool,
    rows: Indices,
    chances: NDArray[np.float64],
) -> int:
    reaches, classes, starts, sizes, leaning = inputs
    length, reach, longest = edges.length, len(edges.drifts) // 2, 0
    for size in sizes:
        longest = max(longest, size)
    # Places count inwards from the consensus's end at which the strand would start.
    origin = length + reach
    fits = np.empty((2, longest + 2 * origin + 1), np.float32)
    weights, fars = np.empty((2, fits.shape[1])), np.empty((2, fits.shape[1]), np.int64)
    copies, count = np.zeros((2, CLASSES, fits.shape[1]), np.int32), 0
    for cluster in range(len(sizes)):
        size, pieces = sizes[cluster], slice(starts[cluster], starts[cluster + 1])
        spare, best = size - length, -np.inf
        leeway = 2 * edges.jitter + 4 if sharp and abs(spare) <= reach // 2 else _MOST_JUNK
        first = origin + max(min(spare, 0) - leeway, _SHORTEST_COVER - length)
        stop = origin + max(min(max(spare, 0) + leeway, size - _SHORTEST_COVER), 0) + 1
        ranges = (first, stop), (first + length - reach, stop + length + reach)
        for flip in range(2):
            _fit_ends(reaches[pieces], classes[pieces], size, flip, edges, copies, fits, ranges)
            lean, top, opening = leaning[cluster] * (0.5 - flip), np.float32(-np.inf), first
            for place in range(ranges[1][0], ranges[1][1]):
                top = max(top, fits[1, place])
            for place in range(first, stop):
                opening = place if fits[0, place] > fits[0, opening] else opening
            best = max(best, lean + _closed(fits, opening, edges)[0])
            for place in range(first, stop):
                weights[flip, place] = -np.inf
                if lean + fits[0, place] + top > best - 11:
                    weights[flip, place], fars[flip, place] = _closed(fits, place, edges)
                    weights[flip, place] += lean
                    best = max(best, weights[flip, place])
        total = 0.0
        for flip in range(2):
            for place in range(first, stop):
                weight = weights[flip, place]
                weights[flip, place] = np.exp(weight - best) if weight > best - 14 else 0.0
                total += weights[flip, place]
        for flip in range(2):
            # A piece may reach further than the consensus, which drops what is in doubt
            earliest = 0
            for piece in range(starts[cluster], starts[cluster + 1]):
                earliest = min(earliest, size - reaches[piece, 1] if flip else reaches[piece, 0])
            for place in range(max(first, origin + earliest - most_unread), stop):
                if weights[flip, place] >= least:
                    if count < len(rows):
                        near, far = place - origin, fars[flip, place] - origin
                        rows[count, 0], rows[count, 1] = cluster, flip
                        rows[count, 2] = size - far if flip else near
                        rows[count, 3] = size - near if flip else far
                        chances[count] = weights[flip, place] / total
                    count += 1
    return count


@spliced
def _fit_ends(
    reaches: Indices,
    classes: Indices,
    size: int,
    flip: int,
    edges: Edges,
    copies: NDArray[np.int32],
    fits: NDArray[np.float32],
    ranges: tuple[tuple[int, int], tuple[int, int]],
) -> None:
    """Set `fits[edge, place]` to the log chance of the pieces' ends, were that edge there."""
    length, origin, width = edges.length, edges.length + len(edges.drifts) // 2, fits.shape[1]
    for edge in range(2):
        side, first = edge ^ flip, ranges[edge][0]
        fit = fits[edge, first : ranges[edge][1]]
        for place in range(len(fit)):
            fit[place] = 0
        for counting in (True, False):
            for piece in range(len(reaches)):
                at = origin + (size - reaches[piece, side] if flip else reaches[piece, side])
                at, kind = min(max(at, 0), width - 1), classes[piece, side]
                if counting or copies[edge, kind, at] == 0:
                    copies[edge, kind, at] += counting
                    continue
                weight = np.float32(_TEMPER * np.sqrt(copies[edge, kind, at]))
                copies[edge, kind, at], table = 0, edges.log_chances[edge, kind]
                step, last = 1 - 2 * edge, len(table) - 1
                for place in range(len(fit)):
                    column = min(max(length + step * (first + place - at), 0), last)
                    fit[place] += weight * table[np.uint64(column)]


@spliced
def _closed(fits: NDArray[np.float32], place: int, edges: Edges) -> tuple[float, int]:
    """Give the log chance of a placement that starts here, over all ends, and its likeliest end."""
    first, top = place + edges.length - len(edges.drifts) // 2, np.float32(-np.inf)
    for step in range(len(edges.drifts)):
        top = max(top, fits[1, first + step])
    total, most, far = 1e-30, 0.0, place + edges.length
    for step in range(len(edges.drifts)):
        if fits[1, first + step] > top - 9:
            weight = np.exp(fits[1, first + step] - top) * edges.drifts[step]
            total += weight
            if weight > most:
                most, far = weight, first + step
    return fits[0, place] + top + np.log(total), far
