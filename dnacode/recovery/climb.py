"""Climbing the ladder of effort for one pool, until its groups verify or no rung is left."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from dnacode.core.runner import Progress, Runner, ThreadRunner
from dnacode.core.steps import Steps
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.reads.clustering.aligned import ClusterShard, usual_edits
from dnacode.reads.clustering.assemble import cluster_by_ends, join_overlaps
from dnacode.reads.spool import TrimmedShards, trim_shards
from dnacode.recovery.addresses.exact import ByAddress, sort_by_address
from dnacode.recovery.addresses.routing import Routed, route
from dnacode.recovery.calibration import Calibration, calibrate, set_header_aside
from dnacode.recovery.groups.refit import refitted_channel
from dnacode.recovery.groups.results import Attempt, recovered_earlier, try_group
from dnacode.recovery.intake import Intake
from dnacode.recovery.ladder import Clustering, Rung, first_share, steps_of
from dnacode.recovery.model import RunModel
from dnacode.recovery.store.workspace import Workspace
from dnacode.report.recovery import RecoveryReport

logger = logging.getLogger(__name__)


@dataclass
class Tools:
    """Where a decode's steps run, spill and report."""

    report: RecoveryReport
    work: Workspace
    runner: Runner
    progress: Progress

    def steps(self, folder: str) -> Steps:
        return Steps(self.work.folder(folder), self.runner, self.progress)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start, seconds = time.perf_counter(), self.report.seconds
        try:
            yield
        finally:
            seconds[stage] = round(seconds.get(stage, 0) + time.perf_counter() - start, 3)


_Sorted = tuple[ByAddress | Routed, Calibration]


class _Clustered(NamedTuple):
    share: float
    pieces: TrimmedShards
    shards: list[ClusterShard]
    joined: bool


class Climb:
    """Holds each group's result so far, and the last attempt."""

    def __init__(self, header: Header, intake: Intake, model: RunModel, tools: Tools) -> None:
        self.header, self.model, self._intake, self._tools = header, model, intake, tools
        self._folder = tools.work.groups_folder(header.digest)
        self.results = recovered_earlier(header, self._folder)
        self._given = model.refitted
        self._clustered: _Clustered | None = None
        self._sorted: dict[str, _Sorted] = {}

    @property
    def recovered(self) -> list[int]:
        return sorted(group for group, result in self.results.items() if result.recovered)

    def run(self, ladder: tuple[Rung, ...]) -> Attempt:
        """Try each rung that suits the run and is promising, and the last in any case."""
        intake, calibration = self._intake, self.model.calibration
        least = first_share(layout_of(self.header), intake.num_reads, intake.num_bases)
        for rung, share in steps_of(ladder, least):
            last = rung is ladder[-1] and share == 1
            if rung.clustering == Clustering.BY_ADDRESS and not (
                self.model.whole and calibration and calibration.errors <= rung.most_errors
            ):
                continue
            reads, calibration = self._sort(rung, share)
            attempt = Attempt(self.header, rung, reads, calibration, calibration.channel, share)
            due = sorted(set(reads.groups) - set(self.recovered))
            if due and calibration.errors <= rung.most_errors:
                with self._tools.timed("decoding"):
                    attempt = self._with_best_channel(attempt, due[0]) if rung.refits else attempt
                    if last or attempt.is_promising(due[len(due) // 2]):
                        logger.debug("rung %s, on %.3g of the reads", rung.name, share)
                        self._decode(attempt, due)
            if len(self.recovered) == self.header.num_groups:
                break
        return attempt

    def _with_best_channel(self, attempt: Attempt, group: int) -> Attempt:
        channel = self.model.refitted
        if channel is None:
            evidence = attempt.reads.evidence_for(layout_of(self.header), group)
            channel = refitted_channel(evidence, attempt.calibration, self._threads)
            if channel is not attempt.calibration.channel:  # else more reads may yet allow a fit
                self.model = self.model._replace(refitted=channel)
        return attempt._replace(channel=channel)

    @property
    def _threads(self) -> int:
        runner = self._tools.runner
        return runner.threads if isinstance(runner, ThreadRunner) else 1

    def _decode(self, attempt: Attempt, due: list[int]) -> None:
        # Threads that would have no group of their own help within the others.
        helpers = ThreadRunner(max(self._threads // len(due), 1))
        measured = any(result.edits.any() for result in self.results.values())
        step = partial(try_group, attempt, self._folder, helpers, [] if measured else due)
        results = self._tools.steps("").map("Decoding groups", step, due)
        self.results |= zip(due, results, strict=True)

    def _sort(self, rung: Rung, share: float) -> _Sorted:
        """Sort a share of the reads among the groups, unless the last rung sorted them so."""
        name = f"{self.header.pool_id}-{share:.6f}-{rung.clustering.name.lower()}"
        if name not in self._sorted:
            exact = rung.clustering == Clustering.BY_ADDRESS
            sort = partial(self._by_address if exact else self._by_clusters, rung, share, name)
            self._sorted = {name: self._tools.work.checkpoint(f"addressed-{name}", sort)}
        return self._sorted[name]

    def _by_address(self, _: Rung, share: float, name: str) -> _Sorted:
        assert self.model.calibration is not None
        steps, shards = self._tools.steps(name), self._intake.shards
        with self._tools.timed("addresses"):
            found = sort_by_address(self.header, self.model.trim, shards, share, steps)
        return found, self.model.calibration

    def _by_clusters(self, rung: Rung, share: float, name: str) -> _Sorted:
        header, tools, calibration = self.header, self._tools, self.model.calibration
        joined = rung.clustering == Clustering.BY_OVERLAPS or not self.model.whole
        _, pieces, every, _ = self._cluster(share, joined)
        with tools.timed("channel"):
            shards, known = set_header_aside(header, every, tools.runner)
            calibration = calibration or calibrate(header, known, usual_edits(shards), self._given)
        assert rung.reach is not None
        with tools.timed("addresses"):
            files = route(header, calibration, rung.reach, shards, tools.steps(name))
        header_pieces = pieces.num_reads - sum(int(shard.sizes.sum()) for shard in shards)
        return Routed(files, pieces.num_reads, header_pieces, pieces.tally), calibration

    def _cluster(self, share: float, joined: bool) -> _Clustered:
        """Cluster a share of the reads, going on from the last rung's clusters if it had them."""
        length, clustered, timed = self.header.insert_length, self._clustered, self._tools.timed
        steps = self._tools.steps(f"{self.header.pool_id}-clusters")
        if clustered is None or clustered.share != share:
            for stale in steps.folder.iterdir():
                stale.unlink()
            with timed("trimming"):
                pieces = trim_shards(self._intake.shards, self.model.trim, steps, share)
            with timed("clustering"):
                shards = cluster_by_ends(pieces.shards, steps, length, hasty=not self.model.whole)
            clustered = _Clustered(share, pieces, shards, False)
        if joined and not clustered.joined:
            with timed("clustering"):
                shards = join_overlaps(clustered.shards, steps, length)
            clustered = clustered._replace(shards=shards, joined=True)
        self._clustered = clustered
        return clustered
