"""Sending each cluster to every group that it may belong to, by way of files."""

import pickle
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.channel.base import Channel
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.reads.shards import load_clusters
from dnacode.recovery.addresses.claims import Claims, Judge
from dnacode.recovery.addresses.seating import Evidence
from dnacode.recovery.store.workspace import open_scratch
from dnacode.runner import Progress, Runner
from dnacode.sequences import Clusters, Indices

_MOST_FILES = 256  # every group reads from every file
_CLUSTERS_AT_ONCE = 4096


class Parcels(NamedTuple):
    """A file of pickled `Evidence`, one for each of `groups`."""

    path: Path
    groups: Indices
    starts: Indices
    num_clusters: int


def route(
    header: Header,
    channel: Channel,
    oriented: bool,
    shards: list[Path],
    folder: Path,
    runner: Runner,
    progress: Progress,
) -> list[Parcels]:
    # The last shards hold the most lone reads, which are slowest: start them first.
    shards = shards[::-1]
    step = -(-len(shards) // _MOST_FILES) or 1
    jobs = [
        (folder / f"{at}.parcels", shards[at : at + step]) for at in range(0, len(shards), step)
    ]
    routed = []
    for parcels in runner.map(partial(_route_shards, header, channel, oriented), jobs):
        routed.append(parcels)
        progress("Reading addresses", len(routed), len(jobs))
    return routed


def addresses_of(routed: list[Parcels], group: int) -> list[tuple[Path, int]]:
    """Where a group's evidence lies."""
    places = [(parcels, np.searchsorted(parcels.groups, group)) for parcels in routed]
    return [
        (parcels.path, int(parcels.starts[at]))
        for parcels, at in places
        if at < len(parcels.groups) and parcels.groups[at] == group
    ]


def collect(places: list[tuple[Path, int]]) -> Evidence:
    parts = []
    for path, start in places:
        with path.open("rb") as file:
            file.seek(start)
            parts.append(pickle.load(file))
    return _joined(parts)


def _route_shards(
    header: Header, channel: Channel, oriented: bool, job: tuple[Path, list[Path]]
) -> Parcels:
    path, shards = job
    layout = layout_of(header)
    if path.stem == "0":
        layout.build()  # now, while other threads have work; later they would all wait for it
    judge, parts = Judge(layout, channel), []
    for clusters in map(load_clusters, shards):
        for first in range(0, len(clusters), _CLUSTERS_AT_ONCE):
            some = clusters.take(range(first, min(first + _CLUSTERS_AT_ONCE, len(clusters))))
            parts.append(Evidence(some, judge.claims(some, oriented), np.ones(len(some))))
    if not parts:
        return Parcels(path, np.zeros(0, np.int64), np.zeros(0, np.int64), 0)
    clusters, claims, _ = _joined(parts)
    all_odds = np.bincount(claims.cluster, claims.odds(), len(clusters))
    of_group = claims.ticket % header.num_strands // header.group_strands
    order = np.argsort(of_group, kind="stable")
    groups, firsts = np.unique(of_group[order], return_index=True)
    starts = []
    with open_scratch(path) as file:
        for rows in np.split(order, firsts)[1:]:
            own = claims.take(rows)
            members, renumbered = np.unique(own.cluster, return_inverse=True)
            elsewhere = 1 + np.maximum(all_odds[members] - np.bincount(renumbered, own.odds()), 0)
            starts.append(file.tell())
            evidence = Evidence(clusters.take(members), own._replace(cluster=renumbered), elsewhere)
            pickle.dump(evidence, file, pickle.HIGHEST_PROTOCOL)
    return Parcels(path, groups, np.array(starts, np.int64), len(clusters))


def _joined(parts: list[Evidence]) -> Evidence:
    firsts = np.cumsum([0] + [len(part.clusters) for part in parts])
    claims = [
        part.claims._replace(cluster=part.claims.cluster + first)
        for part, first in zip(parts, firsts, strict=False)
    ]
    return Evidence(
        Clusters.concatenate([part.clusters for part in parts]),
        Claims.concatenate(claims),
        np.concatenate([part.elsewhere for part in parts]),
    )
