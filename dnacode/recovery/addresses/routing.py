"""Sending each cluster to every group that it may belong to, by way of files."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.core import records
from dnacode.core.sequences import Indices
from dnacode.core.steps import Steps
from dnacode.format.pool import Header, Layout
from dnacode.format.versions import layout_of
from dnacode.reads.clustering.aligned import AlignedClusters, ClusterShard
from dnacode.recovery.addresses.candidates import Candidates, TicketScorer
from dnacode.recovery.addresses.matching import Evidence
from dnacode.recovery.addresses.search import Reach
from dnacode.recovery.calibration import Calibration

_MOST_FILES = 128  # every group reads from every file
_CLUSTERS_AT_ONCE = 2048
_SETTLED = 0.98  # a cluster with no likelier ticket may get a second chance
_SHORTEST_ORPHAN = 20


class RoutedFile(NamedTuple):
    """A file of clusters with their candidates, sorted by group."""

    path: Path
    groups: Indices  # that it has candidates for
    num_clusters: int
    num_orphans: int


class _Contents(NamedTuple):
    evidence: Evidence  # with all of a cluster's odds in `elsewhere`
    group_starts: Indices  # (group + 1), in the candidates
    orphans: Indices


class Routed(NamedTuple):
    """A run's clusters, in files that each hold some for every group."""

    files: list[RoutedFile]
    pieces: int
    header_pieces: int
    tally: Counter[str]

    @property
    def groups(self) -> list[int]:
        return sorted({group for file in self.files for group in file.groups.tolist()})

    @property
    def num_clusters(self) -> int:
        return sum(file.num_clusters for file in self.files)

    def evidence_for(self, layout: Layout, group: int) -> Evidence:
        """Gather the clusters that have a candidate in this group."""
        parts = []
        for file in (file for file in self.files if group in file.groups):
            (clusters, numbers, candidates, all_odds), starts, _ = records.load(file.path)
            # A slice would keep every file open.
            own = candidates.take(np.arange(starts[group], starts[group + 1]))
            members, renumbered = np.unique(own.cluster, return_inverse=True)
            elsewhere = 1 + np.maximum(all_odds[members] - np.bincount(renumbered, own.odds()), 0)
            own = own._replace(cluster=renumbered)
            parts.append(Evidence(clusters.take(members), numbers[members], own, elsewhere))
        return Evidence.concatenate(parts)

    def orphans(self, skipped: int, count: int) -> tuple[AlignedClusters, Indices]:
        """Give about `count` of the clusters that showed no sure address, and their numbers.

        They come from every file, the deepest first after those `skipped`, and round again.
        """
        parts, numbers = [], [np.zeros(0, np.int64)]
        total = max(sum(file.num_orphans for file in self.files), 1)
        for file in self.files:
            evidence, _, orphans = records.load(file.path)
            first, size = (-(-n * len(orphans) // total) for n in (skipped, count))
            chosen = np.roll(orphans, -first)[:size]
            parts.append(evidence.clusters.take(chosen))
            numbers.append(evidence.numbers[chosen])
        return AlignedClusters.concatenate(parts), np.concatenate(numbers)


def route(
    header: Header, calibration: Calibration, reach: Reach, shards: list[ClusterShard], steps: Steps
) -> list[RoutedFile]:
    """Search for each cluster's address, and write the clusters with their candidates."""
    # Lone reads are slowest: start with the shards that hold the most.
    shards = sorted((s for s in shards if len(s.kept)), key=lambda shard: -len(shard.kept))
    # Dealt out in turn, since a step holds all its shards, and joins leave them very uneven.
    jobs = [(at, shards[at::_MOST_FILES]) for at in range(min(len(shards), _MOST_FILES))]
    step = partial(_route, header, calibration, reach, steps.folder)
    return list(steps.map("Reading addresses", step, jobs))


def _route(
    header: Header,
    calibration: Calibration,
    reach: Reach,
    folder: Path,
    job: tuple[int, list[ClusterShard]],
) -> RoutedFile:
    (number, shards), layout = job, layout_of(header)
    scorer, parts = TicketScorer(layout, calibration), []
    clusters = AlignedClusters.concatenate([shard.load() for shard in shards])
    for first in range(0, clusters.count, _CLUSTERS_AT_ONCE):
        some = clusters.take(range(first, min(first + _CLUSTERS_AT_ONCE, clusters.count)))
        found = scorer.candidates(some, reach)
        parts.append(found._replace(cluster=found.cluster + first))
    candidates = Candidates.concatenate(parts)

    all_odds = np.bincount(candidates.cluster, candidates.odds(), clusters.count).astype(np.float64)
    orphaned = clusters.consensuses.lengths >= _SHORTEST_ORPHAN
    orphaned[candidates.cluster[candidates.shares() > _SETTLED]] = False
    worth = clusters.consensuses.lengths * clusters.depths() ** 0.3
    orphans = np.flatnonzero(orphaned)[np.argsort(-worth[orphaned], kind="stable")]
    groups = layout.group_of(candidates.ticket)
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(header.num_groups + 1))
    numbers = number << 32 | np.arange(clusters.count)
    evidence = Evidence(clusters, numbers, candidates.take(order), all_odds)
    records.save(path := folder / f"{number}.routed", _Contents(evidence, starts, orphans))
    return RoutedFile(path, np.unique(groups), clusters.count, len(orphans))
