"""Spans: a cluster's pieces cut to a placement, in the form that decoders take.

Each runs forward from the insert's first base. Unknown bases stand for what it does not cover, and
its far end is marked open unless it is known to the base.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dnacode.core import marks
from dnacode.core.jit import kernel, spliced
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads, starts_of
from dnacode.reads.clustering.aligned import CONSENSUS_FROM, CONSENSUS_TO, FROM, TO, AlignedClusters
from dnacode.reads.clustering.comparing.overlap import Aligner, extend
from dnacode.reads.clustering.placing.placements import Edges, Placements, end_classes
from dnacode.reads.clustering.placing.usual_places import UNUSUAL

_NEAR = 6  # bases over which a piece is taken to keep in step with its consensus
_SHORTEST = 4

# Columns of a cut: the piece, its bases that are kept, the unknown ones on either side, and whether
# the strand's end is open. Left and right are as the consensus runs.
_PIECE, _BEGIN, _END, _LEFT, _RIGHT, _OPEN, _FLIP = range(7)


class Cutter:
    """Cuts the pieces of some clusters to any placements on them."""

    def __init__(self, clusters: AlignedClusters, edges: Edges) -> None:
        self.clusters, self.edges = clusters, edges
        reads, consensuses = clusters.members.reads, clusters.consensuses
        self._pieces = reads.bases, reads.starts, clusters.places, end_classes(clusters)
        self._clusters = consensuses.bases, consensuses.starts, clusters.members.starts

    @cached_property
    def depths(self) -> NDArray[np.float64]:
        return self.clusters.depths()

    def spans(
        self, placements: Placements, depth: int, opening: int = 0, exact: bool = False
    ) -> Clusters:
        """Cut a cluster of spans for each placement.

        It has as many pieces as cover each base `depth` times. With an `opening`, only
        that many first bases are wanted. If `exact`, a placement need not be a whole insert,
        and the pieces are cut just where it ends.
        """
        placements = Placements(*map(np.ascontiguousarray, placements))  # type: ignore[arg-type]
        cuts = np.empty((self.clusters.sizes_of(placements.cluster).sum(), 7), np.int64)
        counts = np.empty(len(placements.cluster), np.int64)
        options, aligner = (depth, opening, exact), Aligner.blank(0.0)
        _cut(self._pieces, self._clusters, placements, self.edges, options, aligner, cuts, counts)
        reads = _filled(self.clusters.members.reads, cuts[: counts.sum()], opening)
        return Clusters(reads, starts_of(counts))

    def consensuses(self, placements: Placements, opening: int = 0) -> Reads:
        """Cut out each placement's stretch of its consensus, as a span."""
        sizes = self.clusters.consensuses.lengths[placements.cluster]
        begin, end = placements.low.clip(0, sizes), placements.high.clip(0, sizes)
        pads = np.maximum(begin - placements.low, 0), np.maximum(placements.high - end, 0)
        # Even the best guess at the far end of a consensus is a guess.
        columns = placements.cluster, begin, end, *pads, np.ones_like(sizes), placements.flip
        return _filled(self.clusters.consensuses, np.column_stack(columns), opening)


def _filled(reads: Reads, cuts: Indices, opening: int) -> Reads:
    lengths = cuts[:, _END] - cuts[:, _BEGIN] + cuts[:, _LEFT] + cuts[:, _RIGHT]
    starts = starts_of(np.full(len(cuts), opening) if opening else lengths)
    bases, qualities = np.empty(starts[-1], np.uint8), None
    _fill(reads.bases, reads.starts, cuts, True, starts, bases)
    if reads.qualities is not None and not opening:
        qualities = np.empty_like(bases)
        _fill(reads.qualities, reads.starts, cuts, False, starts, qualities)
    return Reads(bases, starts, qualities, marks.marks_of(0, cuts[:, _OPEN] * marks.OPEN))


@kernel
def _fill(
    values: Bases, firsts: Indices, cuts: Indices, are_bases: bool, starts: Indices, out: Bases
) -> None:
    """Copy each cut's bases or scores to `out`, padded and turned as it says."""
    for row in range(len(cuts)):
        first, flip = firsts[cuts[row, _PIECE]], cuts[row, _FLIP]
        source = values[first + cuts[row, _BEGIN] : first + cuts[row, _END]]
        target = out[starts[row] : starts[row + 1]]
        # Scores that are all alike must stay so, for then they are known to say nothing.
        blank = UNKNOWN if are_bases or len(source) == 0 else source[0]
        for at in range(len(target)):
            target[at] = blank
        target = target[cuts[row, _RIGHT if flip else _LEFT] :]
        if flip:
            for at in range(min(len(source), len(target))):
                value = source[len(source) - 1 - at]
                target[at] = value ^ 3 if are_bases and value < UNKNOWN else value
        else:
            for at in range(min(len(source), len(target))):
                target[at] = source[at]


@kernel
def _cut(
    pieces: tuple[Bases, Indices, NDArray[np.int32], Indices],
    clusters: tuple[Bases, Indices, Indices],
    placements: Placements,
    edges: Edges,
    options: tuple[int, int, bool],
    aligner: Aligner,
    cuts: Indices,
    counts: Indices,
) -> None:
    """Decide where each placement cuts its cluster's pieces, into `cuts` and `counts`."""
    bases, starts, places, classes = pieces
    consensuses, consensus_starts, cluster_starts = clusters
    (depth, opening, exact), count = options, 0
    covered = np.empty(edges.length + len(edges.drifts), np.int32)
    for row in range(len(counts)):
        cluster, flip = placements.cluster[row], np.int64(placements.flip[row])
        consensus = consensuses[consensus_starts[cluster] : consensus_starts[cluster + 1]]
        low, high, first = placements.low[row], placements.high[row], count
        wanted = min(opening if opening else high - low, len(covered))
        choosy = cluster_starts[cluster + 1] - cluster_starts[cluster] > depth
        for at in range(wanted * choosy):
            covered[at] = 0
        for piece in range(cluster_starts[cluster], cluster_starts[cluster + 1]):
            read, place = bases[starts[piece] : starts[piece + 1]], places[piece]
            cut = cuts[count]
            cut[_PIECE], cut[_FLIP] = piece, flip
            for side in range(2):
                far = side != flip
                usual = edges.usual[np.int64(far), classes[piece, side]]
                usual, slack = UNUSUAL if exact else usual, edges.jitter * (far and not exact)
                end = side, high if side else low, usual, slack
                at, pad, sure = _end_of(read, consensus, place, end, edges, aligner)
                cut[_BEGIN + side], cut[_LEFT + side] = at, pad
                if far:
                    cut[_OPEN] = not (sure or exact)
            lead, kept = cut[_LEFT + flip], cut[_END] - cut[_BEGIN]
            if kept < _SHORTEST or lead >= wanted - (opening > 0) * 8:
                continue
            thin = not choosy
            for at in range(lead, min(lead + kept, wanted) * choosy):
                thin |= covered[at] < depth and (at + 8 < wanted or cut[_OPEN] == 1)
                covered[at] += 1
            count += thin and count - first < 4 * depth + wanted // 16
        counts[row] = count - first


@spliced
def _end_of(
    read: Bases,
    consensus: Bases,
    place: NDArray[np.int32],
    end: tuple[int, int, int, int],
    edges: Edges,
    aligner: Aligner,
) -> tuple[int, int, bool]:
    """Give where to cut one end of a piece, the unknown bases to add, and whether it is exact."""
    side, edge, usual, slack = end
    step, tip = 2 * side - 1, side * len(read)
    at, column = int(place[FROM + side] + 0), int(place[CONSENSUS_FROM + side] + 0)
    loose = step * (tip - at)  # bases that do not match the consensus
    overhang = step * (column - edge) + loose
    if abs(overhang - usual) <= edges.jitter + loose // 8:
        return tip - step * min(max(usual, 0), len(read)), max(-usual, 0), True
    short = step * (edge - column)
    if short < -_NEAR:
        if step * (edge - place[CONSENSUS_TO - side]) <= 0:  # all of the piece lies outside
            return int(place[TO - side] + 0), 0, False
        stretch = consensus[max(edge, 0) : column] if side else consensus[max(column, 0) : edge]
        start = len(stretch) * side
        at -= step * extend(aligner, stretch, start, read, at, -step, True)[1]
        short, loose = 0, step * (tip - at)
    elif short > _NEAR + 2 * edges.jitter and loose > edges.jitter:
        loose = 0  # within the insert, what does not match the consensus is a tail
    taken = min(short + slack, loose)
    pad = max(short - taken, 0)
    return min(max(at + step * taken, 0), len(read)), int(pad * edges.stretch + 0.5), False
