"""Clusters from another tool, made fit for a decoder: trimmed, one way round, and in place."""

import logging
from collections.abc import Callable

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.core import marks
from dnacode.core.sequences import Clusters, Indices, starts_of
from dnacode.reads.clustering.aligned import CONSENSUS_FROM, CONSENSUS_TO, AlignedClusters
from dnacode.reads.clustering.comparing.overlap import tolerance_for
from dnacode.reads.clustering.comparing.pairs import USUAL_EDITS, edits_between_copies
from dnacode.reads.clustering.consensus.lay_out import lay_out
from dnacode.reads.clustering.orient import orient_clusters
from dnacode.reads.clustering.placing.placements import (
    Edges,
    Placements,
    learn_edges,
    weigh_placements,
)
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.reads.lengths import length_tolerance
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.flanks import find_flanks
from dnacode.reads.trimming.trim import locate_inserts

logger = logging.getLogger(__name__)

_SAMPLE_CLUSTERS, _SAMPLE_READS = 150, 24
_RAGGED = 0.25  # with this share of reads out of line with their cluster, reads are not whole
_ONE_WAY = 0.9  # the share of reads that must fit together as they are
_DEPTH = 64
_EDITS_AN_ERROR = 5.4  # two reads with three kinds of error each, less those that cancel
_PLAINEST = 0.3  # the share of clusters, nearest the strand's length, that show where reads end
_AGREED, _FEWEST_AGREEING = 0.25, 5  # clusters, on a length
_NEAR_BEST = 0.99  # only a cluster's likeliest placement is wanted
_MISMATCH = 1.5  # what a read that reaches a base and does not match it counts against it


def tidy_clusters(
    clusters: Clusters,
    length: int | None = None,
    primers: Primers | None = None,
    parts: bool = False,
) -> Clusters:
    """Trim and orient the reads, keeping the same clusters in the same order.

    `length` is that of the strands between the primers. Trimming drops reads of only
    part of a strand, unless `parts` are wanted and are common.
    """
    reads = clusters.reads
    flanks = find_flanks(reads, primers, length)
    if len(reads) and (flanks.primers or any(flanks.adapters) or (parts and any(flanks.tails))):
        inserts, _ = locate_inserts(reads, flanks)
        if usual := flanks.insert_length:
            whole = abs(inserts.sizes - usual) <= length_tolerance(usual)
            whole |= inserts.anchored & flanks.any_length
            inserts = inserts.where(whole | (parts and whole.mean() < 1 - _RAGGED))
        sizes = np.bincount(clusters.owners[inserts.read], minlength=len(clusters))
        logger.info(
            "Trimmed %s; %d of %d reads are left.",
            f"primers {flanks.primers}" if flanks.primers else "adapters",
            len(np.unique(inserts.read)),
            len(reads),
        )
        clusters = Clusters(inserts.cut(reads).marked(None), starts_of(sizes))
    return orient_clusters(clusters)


def in_place(
    clusters: Clusters, length: int | None, length_of_whole: Callable[[Clusters], int]
) -> tuple[Clusters, int] | None:
    """Place broken, ragged or overlong reads as spans of their strands.

    Returns those and their strands' length; None if the reads are whole as they are, or
    cannot be of strands of `length`. Without one, enough whole reads give it by `length_of_whole`.
    """
    deep = np.flatnonzero(clusters.sizes > 2)
    sample = clusters.take(deep[:: len(deep) // _SAMPLE_CLUSTERS + 1], _SAMPLE_READS)
    if not len(sample.reads.bases):
        return None
    # Reads are tried both ways round only if need be: that folds strands that hold a palindrome.
    aligned = _deepest_clusters(sample, tolerance_for(USUAL_EDITS), ways=1)[0]
    ways = 1 if len(aligned.members.reads) >= _ONE_WAY * len(sample.reads) else 2
    aligned = _deepest_clusters(sample, tolerance_for(USUAL_EDITS), ways)[0]
    edits = edits_between_copies(aligned.members)
    rates = IdsChannel(each := edits / _EDITS_AN_ERROR + 1e-4, each, each)
    # A thin cluster lacks some of its strand, so the deeper half says how long that is.
    deeper = aligned.take(np.flatnonzero(aligned.members.sizes >= np.median(aligned.members.sizes)))
    drafted = int(np.median(deeper.consensuses.lengths))
    whole = _whole_reads(aligned, learn_edges(max(drafted, 1), rates).jitter)
    if (share := len(whole.reads) / len(aligned.members.reads)) > 1 - _RAGGED:
        return None
    if not length and share > 2 * _RAGGED:  # the consensus of noisy reads is often a base out
        length = length_of_whole(Clusters(whole.reads.marked(None), whole.starts))
    length = length or _usual_extent(deeper)
    if abs(drafted - length) > max(length // 3, 2 * length_tolerance(length)):
        return None

    logger.info("The reads are not whole strands; placing them by their overlaps.")
    aligned, owners = _deepest_clusters(clusters, tolerance_for(edits), ways)
    edges, placements = _placements_of(aligned, length, rates)
    spans = Cutter(aligned, edges).spans(placements, _DEPTH)
    sizes = np.zeros(len(clusters), np.int64)
    sizes[owners[placements.cluster]] = spans.sizes
    return Clusters(spans.reads, starts_of(sizes)), length


def _usual_extent(clusters: AlignedClusters) -> int:
    """Estimate the strands' length: what several reads bear out, if many clusters agree on it.

    A consensus also takes in any one read's stray bases, but only it reaches ragged strands' ends.
    """
    low, high, _, _ = np.array([_extents(clusters.take([at])) for at in range(clusters.count)]).T
    votes, sizes = np.bincount(high - low), clusters.consensuses.lengths
    if votes.max() > max(_AGREED * clusters.count, _FEWEST_AGREEING) and votes.argmax():
        return int(votes.argmax())
    return max(int(np.bincount(sizes).argmax()), int(np.median(sizes)))


def _deepest_clusters(
    clusters: Clusters, tolerance: float, ways: int
) -> tuple[AlignedClusters, Indices]:
    """Align each cluster that has reads, keep its deepest part, and give its number.

    That runs as most of its reads do. With two `ways` each read is tried both ways round.
    """
    owners, lengths = np.tile(clusters.owners, ways), np.tile(clusters.reads.lengths, ways)
    turned = np.arange(len(owners)) >= len(clusters.reads)
    order = np.lexsort((-lengths, turned, owners))
    reads = clusters.reads.marked(
        np.full(len(clusters.reads), marks.marks_of(marks.OPEN, marks.OPEN))
    )
    both = Clusters(reads.take(order % len(reads), turned[order]), ways * clusters.starts)
    aligned = lay_out(both, tolerance)
    homes = np.searchsorted(both.starts, aligned.members.starts[:-1], "right") - 1
    order = np.lexsort((-aligned.members.sizes, homes))
    homes, firsts = np.unique(homes[order], return_index=True)
    aligned = aligned.take(order[firsts])
    against = np.bincount(
        aligned.members.owners, aligned.members.reads.marks_or_blank() & marks.TURNED > 0
    )
    aligned = aligned.take(np.arange(aligned.count), flip=2 * against > aligned.members.sizes)
    flags = aligned.members.reads.marks_or_blank() | np.uint8(marks.FORWARD)
    forward = Clusters(aligned.members.reads.marked(flags), aligned.members.starts)
    return aligned._replace(members=forward), homes


def _placements_of(
    clusters: AlignedClusters, length: int, rates: IdsChannel
) -> tuple[Edges, Placements]:
    """Choose a placement for each cluster, with no address to check it by.

    Where the reads agree, or mostly lie, for just the strand's length, that is it. Those
    clusters then show where reads end in this run, which settles the others.
    """
    guesses = np.array([_extents(clusters.take([cluster])) for cluster in range(clusters.count)]).T
    low, high = max(guesses[:2], guesses[2:], key=lambda ends: np.sum(ends[1] - ends[0] == length))
    spare = high - low - length
    plain = np.flatnonzero(abs(spare) <= max(np.quantile(abs(spare), _PLAINEST), 0))
    shift = spare[plain] // 2
    known = Placements(
        plain, np.zeros(len(plain), bool), low[plain] + shift, low[plain] + shift + length
    )
    edges = learn_edges(length, rates, clusters, known)
    placements, _ = weigh_placements(clusters, edges, _NEAR_BEST, length)
    placements = Placements.concatenate([known.take(spare[plain] == 0), placements])
    return edges, placements.take(np.unique(placements.cluster, return_index=True)[1])


def _extents(cluster: AlignedClusters) -> tuple[int, int, int, int]:
    """Estimate in two ways which stretch of a consensus is the strand.

    First comes the stretch that is best borne out by the reads that reach it, then the
    one between the usual ends of its reads.
    """
    size, (begins, ends) = len(cluster.consensuses.bases), cluster.reaches()

    def depth(firsts: np.ndarray, stops: np.ndarray) -> Indices:
        steps = [np.bincount(at.clip(0, size), minlength=size + 1) for at in (firsts, stops)]
        return np.cumsum(steps[0] - steps[1])[:size]

    matching = depth(cluster.places[:, CONSENSUS_FROM], cluster.places[:, CONSENSUS_TO])
    # One read matches the consensus because the consensus was taken from it.
    support = matching - 0.99 - _MISMATCH * (depth(begins, ends) - matching)
    scores = np.append(0, np.cumsum(support))
    high = int(np.argmax(scores - np.minimum.accumulate(scores)))
    return int(np.argmin(scores[: high + 1])), high, int(np.median(begins)), int(np.median(ends))


def _whole_reads(clusters: AlignedClusters, jitter: int) -> Clusters:
    """Keep the reads that begin and end with their consensus."""
    (begins, ends), members = clusters.reaches(), clusters.members
    sizes = clusters.consensuses.lengths[members.owners]
    whole = np.maximum(abs(begins), abs(ends - sizes)) <= 1 + 2 * jitter
    return Clusters(members.reads.take(np.flatnonzero(whole)), starts_of(whole)[members.starts])
