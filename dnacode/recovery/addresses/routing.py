"""Sending each pile to every group that it may belong to, by way of files."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode import records
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.reads.clustering.piles import Piles
from dnacode.reads.clustering.piling import PileShard
from dnacode.recovery.addresses.candidates import Candidates, TicketScorer
from dnacode.recovery.addresses.matching import Evidence
from dnacode.recovery.header.calibration import Calibration
from dnacode.runner import Progress, Runner
from dnacode.sequences import Indices

_MOST_FILES = 256  # every group reads from every file
_PILES_AT_ONCE = 2048
_SETTLED = 0.98  # a pile with no likelier ticket may get a second chance
_SHORTEST_ORPHAN = 20


class Routed(NamedTuple):
    """A file of piles with their candidates, sorted by group."""

    path: Path
    groups: Indices  # that it has candidates for
    num_piles: int


class _Contents(NamedTuple):
    evidence: Evidence  # with all of a pile's odds in `elsewhere`
    group_starts: Indices  # (group + 1), in the candidates
    orphans: Indices


def route(
    header: Header,
    calibration: Calibration,
    shards: list[PileShard],
    folder: Path,
    runner: Runner,
    progress: Progress,
) -> list[Routed]:
    # Lone reads are slowest: start with the shards that hold the most.
    shards = sorted((s for s in shards if len(s.kept)), key=lambda shard: -len(shard.kept))
    step = -(-len(shards) // _MOST_FILES) or 1
    jobs = [(at, shards[at : at + step]) for at in range(0, len(shards), step)]
    routed: list[Routed] = []
    deep = sum(int(np.count_nonzero(shard.sizes > 1)) for shard in shards)
    for file in runner.map(partial(_route, header, calibration, deep, folder), [None, *jobs]):
        routed += filter(None, [file])
        progress("Reading addresses", len(routed), len(jobs))
    return routed


def evidence_for(group: int, routed: list[Routed]) -> Evidence:
    parts = []
    for file in (file for file in routed if group in file.groups):
        (piles, numbers, candidates, all_odds), starts, _ = records.load(file.path)
        # A slice would keep every file's candidates in memory.
        own = candidates.take(np.arange(starts[group], starts[group + 1]))
        members, renumbered = np.unique(own.pile, return_inverse=True)
        elsewhere = 1 + np.maximum(all_odds[members] - np.bincount(renumbered, own.odds()), 0)
        own = own._replace(pile=renumbered)
        parts.append(Evidence(piles.take(members), numbers[members], own, elsewhere))
    return Evidence.concatenate(parts)


def orphans_of(routed: list[Routed], most: int) -> tuple[Piles, Indices]:
    """The deepest of the piles that showed no sure address, and their numbers in the run."""
    parts, numbers = [], [np.zeros(0, np.int64)]
    for file in routed:
        evidence, _, orphans = records.load(file.path)
        chosen = orphans[: max(most * file.num_piles // sum(f.num_piles for f in routed), 50)]
        parts.append(evidence.piles.take(chosen))
        numbers.append(evidence.numbers[chosen])
    return Piles.concatenate(parts), np.concatenate(numbers)


def _route(
    header: Header,
    calibration: Calibration,
    deep: int,
    folder: Path,
    job: tuple[int, list[PileShard]] | None,
) -> Routed | None:
    """With no job, build the outer code: later, all threads would wait for it."""
    layout = layout_of(header)
    if job is None:
        layout.build()
        return None
    number, shards = job
    scorer, piles = (
        TicketScorer(layout, calibration, deep),
        Piles.concatenate([s.load() for s in shards]),
    )
    parts = []
    for first in range(0, piles.count, _PILES_AT_ONCE):
        found = scorer.candidates(
            piles.take(range(first, min(first + _PILES_AT_ONCE, piles.count)))
        )
        parts.append(found._replace(pile=found.pile + first))
    candidates = Candidates.concatenate(parts)

    all_odds = np.bincount(candidates.pile, candidates.odds(), piles.count).astype(np.float64)
    orphaned = piles.drafts.lengths >= _SHORTEST_ORPHAN
    orphaned[candidates.pile[candidates.shares() > _SETTLED]] = False
    orphans = np.flatnonzero(orphaned)
    orphans = orphans[
        np.argsort(-(piles.drafts.lengths * piles.depths() ** 0.3)[orphans], kind="stable")
    ]
    groups = candidates.ticket % header.num_strands // header.group_strands
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(header.num_groups + 1))
    numbers = number << 32 | np.arange(piles.count)
    evidence = Evidence(piles, numbers, candidates.take(order), all_odds)
    records.save(path := folder / f"{number}.routed", _Contents(evidence, starts, orphans))
    return Routed(path, np.unique(groups), piles.count)
