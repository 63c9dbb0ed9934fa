"""What the run at hand does to a strand, seen on the header strands, whose bases are known."""

from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.channel.base import Channel, IdsChannel
from dnacode.channel.catalogue import SHIPPED, shipped_model
from dnacode.channel.fit import fit_channel, flat_model
from dnacode.channel.model import ChannelModel
from dnacode.core.runner import Runner
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads, starts_of, to_text
from dnacode.decoders.coverage import mean_depths
from dnacode.format.fragments import fingerprint_of
from dnacode.format.pool import Header
from dnacode.format.units import TAG, coded_length, unit_shape, units_of
from dnacode.reads.clustering.aligned import AlignedClusters, ClusterShard
from dnacode.reads.clustering.copies import molecules_of
from dnacode.reads.clustering.placing.placements import Edges, Placements, end_classes, learn_edges
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.reads.clustering.placing.usual_places import UNUSUAL
from dnacode.recovery.header.units import find_units

_TAG_EDITS = 3
_MOST_UNITS, _MOST_PIECES = 250, 24
_FEW_MOLECULES = 0.12  # the correlation of two reads' errors, above which they are copies
_ALIKE = 0.15  # the share of a cluster's further reads that must then repeat an earlier one
_BROKEN = 0.85  # where pieces cover less of a strand on average, equal ones are copies


class Calibration(NamedTuple):
    channel: Channel
    edges: Edges
    sharp_starts: bool  # most pieces that reach the insert's start do so at their usual place
    few_molecules: bool  # reads are copies of few molecules, and `channel` is that of a molecule
    frayed: float = 0.0  # the share of pieces that lack their first bases, as after poor synthesis

    @property
    def errors(self) -> float:
        """Errors a base."""
        return 1 - self.channel.independent().copy


class HeaderClusters(NamedTuple):
    """Clusters of the pool's header strands, with a row for each unit that was read in them."""

    clusters: AlignedClusters
    placements: Placements  # from the end of the tag to the end of the unit
    units: Bases  # (unit, base), without the tag


def set_header_aside(
    header: Header, shards: list[ClusterShard], runner: Runner
) -> tuple[list[ClusterShard], HeaderClusters]:
    """Take every pool's header strands out of the shards, and give some of this pool's."""
    rest, parts = [], [header_clusters(header, AlignedClusters.concatenate([]))[1]]
    found = runner.map(partial(_load_header_clusters, header), shards)
    for shard, (is_header, known) in zip(shards, found, strict=True):
        rest.append(shard.where(~is_header))
        if sum(len(part.units) for part in parts) < _MOST_UNITS:
            rows = known.placements.cluster + sum(part.clusters.count for part in parts)
            parts.append(known._replace(placements=known.placements._replace(cluster=rows)))
    clusters, placements, units = map(list, zip(*parts, strict=True))
    joined = AlignedClusters.concatenate(clusters), Placements.concatenate(placements)
    return rest, HeaderClusters(*joined, np.concatenate(units))


def calibrate(
    header: Header, known: HeaderClusters, edits: float, channel: Channel | None
) -> Calibration:
    """Fit the channel, unless it is given, and the edges. Copies differ by `edits` a base."""
    length, errors = header.insert_length, min(edits / 1.8, 0.3) + 1e-3
    rough = learn_edges(length, IdsChannel(errors / 4, errors / 3, errors / 3))
    reads = Cutter(known.clusters, rough).spans(known.placements, _MOST_PIECES, exact=True)
    fitted = _fitted(reads, known.units, errors)
    broken = mean_depths(reads).sum() < _BROKEN * len(reads.reads)
    molecules, copies = molecules_of(reads)
    # A few reads may share errors by chance, but are then not alike from end to end.
    alike = (copies - 1).sum() > _ALIKE * (reads.sizes - 1).clip(0).sum()
    few_molecules = bool(alike and (fitted.sharing > _FEW_MOLECULES or broken))
    if few_molecules and channel is None:
        fitted = _fitted(molecules, known.units, errors)
    channel = channel or fitted

    placements = _strand_placements(header, known)
    edges = learn_edges(length, fitted.independent(), known.clusters, placements)
    misses, near = _starts_against_usual(known.clusters, placements, edges)
    # More pieces start late than early by chance too, and for the channel's own deletions.
    late = (np.sign(-misses).sum() - np.sqrt(len(misses))) / max(len(misses), 1)
    frayed = max(float(late) - 2 * fitted.independent().deletion, 0.0)
    return Calibration(channel, edges, len(misses) >= 0.7 * near, few_molecules, frayed)


def _load_header_clusters(header: Header, shard: ClusterShard) -> tuple[np.ndarray, HeaderClusters]:
    return header_clusters(header, shard.load())


def header_clusters(header: Header, clusters: AlignedClusters) -> tuple[np.ndarray, HeaderClusters]:
    """Tell which clusters are of any pool's header strands, and read the units of this pool's."""
    fingerprint = fingerprint_of(header.to_bytes())
    words, seen = unit_shape(header.insert_length)[0], find_units(clusters.consensuses, _TAG_EDITS)
    ours = [(one.fingerprint, len(one.data)) == (fingerprint, 2 * words) for one in seen.fragments]
    placements = seen.placements.take(np.array(ours, bool))
    members, renumbered = np.unique(placements.cluster, return_inverse=True)
    units = np.zeros((0, coded_length(words)), np.uint8)
    if any(ours):
        units = units_of(list(compress(seen.fragments, ours)))[:, len(TAG) :]
    known = HeaderClusters(
        clusters.take(members, 4 * _MOST_PIECES), placements._replace(cluster=renumbered), units
    )
    return np.isin(np.arange(clusters.count), seen.header_reads), known


def _fitted(reads: Clusters, units: Bases, errors: float) -> ChannelModel:
    """Fit a channel to the reads of header units, from the nearest shipped model."""
    nearest = min(
        map(shipped_model, SHIPPED),
        key=lambda model: abs(np.sqrt(1 - model.independent().copy) - np.sqrt(errors)),
    )
    start = flat_model(nearest)
    if not len(reads.reads):
        return start
    # Each read that covers only part of its unit is compared with that part alone.
    spans, size = reads.reads, units.shape[1]
    known = np.flatnonzero(spans.bases != UNKNOWN)
    firsts = known[np.searchsorted(known, spans.starts[:-1]).clip(max=len(known) - 1)]
    stops = known[np.searchsorted(known, spans.starts[1:]) - 1] + 1
    leads, trails = firsts - spans.starts[:-1], spans.starts[1:] - stops
    whole, owners = (leads == 0) & (trails == 0), reads.owners
    parts = np.flatnonzero(~whole & (leads + trails < size - 20) & (stops > firsts))
    rows = np.concatenate([np.flatnonzero(whole), parts])
    sizes = np.concatenate([np.bincount(owners[whole], minlength=len(units)), 0 * parts + 1])
    origins = np.concatenate([np.arange(len(units)) * size, owners[parts] * size + leads[parts]])
    lengths = np.concatenate([np.full(len(units), size), size - (leads + trails)[parts]])
    clusters = Clusters(spans.cut(firsts[rows], (stops - firsts)[rows]), starts_of(sizes))
    return fit_channel(clusters, Reads.from_rows(units).cut(origins, lengths), start)


def _strand_placements(header: Header, known: HeaderClusters) -> Placements:
    """Locate each header cluster's whole insert, from its first and its last unit."""
    words, per_strand = unit_shape(header.insert_length)
    size, placements = len(TAG) + coded_length(words), known.placements
    lengths = known.clusters.consensuses.lengths[placements.cluster]
    begins = np.where(placements.flip, lengths - placements.high, placements.low) - len(TAG)
    ends = np.where(placements.flip, lengths - placements.low, placements.high)
    order = np.lexsort((begins, placements.cluster))
    _, firsts, counts = np.unique(placements.cluster[order], return_index=True, return_counts=True)
    first, last = order[firsts], order[firsts + counts - 1]
    between = np.rint((begins[last] - begins[first]) / size).astype(np.int64)
    if np.count_nonzero(between == per_strand - 1) >= 5:
        first, last, between = (rows[between == per_strand - 1] for rows in (first, last, between))
    between = between.clip(max=per_strand - 1)
    before = np.rint(begins[first] / size).astype(np.int64).clip(0, per_strand - 1 - between)
    consensuses = known.clusters.consensuses.take(placements.cluster[first], placements.flip[first])
    tags = np.array(list(map(_tag_start, consensuses.texts(), begins[first].tolist())), np.int64)
    lead = _leading_filler(header, consensuses, tags)
    low = tags - before * size - lead
    high = ends[last] + header.insert_length - (before + between + 1) * size - lead
    flip, lengths = placements.flip[first], lengths[first]
    low, high = np.where(flip, lengths - high, low), np.where(flip, lengths - low, high)
    return Placements(placements.cluster[first], flip, low, high)


def _tag_start(consensus: str, guess: int) -> int:
    """Find where the tag starts; `guess` counts back from its end, and is out by any lost base."""
    tag, stop = to_text(TAG), max(guess + len(TAG), 0)

    def edits(start: int) -> tuple[int, int, int]:
        shown = Levenshtein.distance(consensus[max(start, 0) : stop], tag[max(-start, 0) :])
        return shown, abs(start - guess), abs(start)

    return min(range(guess - _TAG_EDITS, guess + _TAG_EDITS + 1), key=edits)


def _leading_filler(header: Header, consensuses: Reads, tags: Indices) -> int:
    """Count the fillers before the tag: one where it would lengthen the primer's last run."""
    if not header.head.endswith("AAA"):
        return 0
    before = consensuses.bases[consensuses.starts[:-1] + (tags - 1).clip(0)]
    return int(2 * np.count_nonzero((tags > 0) & (before != TAG[0])) > len(tags))


def _starts_against_usual(
    clusters: AlignedClusters, placements: Placements, edges: Edges
) -> tuple[Indices, int]:
    """Give how early each piece starts that does so about as usual, and how many start near."""
    clusters = clusters.take(placements.cluster, flip=placements.flip)
    lows = np.where(placements.flip, clusters.consensuses.lengths - placements.high, placements.low)
    overhangs = lows[clusters.members.owners] - clusters.reaches()[0]
    usual = edges.usual[0, end_classes(clusters)[:, 0]]
    near = overhangs > -16
    at_home = (usual != UNUSUAL) & (abs(overhangs - usual) <= edges.jitter)
    return (overhangs - usual)[at_home], int(np.count_nonzero(near))
