"""The steps of a decode in order: header, pieces, piles, addresses, groups."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from dnacode.channel.base import Channel
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.output import StrPath
from dnacode.reads.clustering.piling import pile_shards
from dnacode.reads.primers import Primers
from dnacode.reads.spool import TrimmedShards, trim_shards
from dnacode.reads.trimming.trim import Flanks
from dnacode.recovery import findings
from dnacode.recovery.addresses.routing import Routed, route
from dnacode.recovery.groups.results import decode_groups, recovered_earlier
from dnacode.recovery.groups.rounds import Method
from dnacode.recovery.header.calibration import Calibration, calibrate, set_header_aside
from dnacode.recovery.header.from_piles import read_header_from_piles
from dnacode.recovery.header.intake import Intake, take_in
from dnacode.recovery.header.selection import choose_flanks
from dnacode.recovery.store.workspace import Workspace
from dnacode.report import diagnosis
from dnacode.report.recovery import RecoveryReport
from dnacode.runner import Progress, Runner

logger = logging.getLogger(__name__)

_FIRST_COVERAGE = 12  # deeper runs are first tried on this many reads a strand
_HIGH_RATE = 0.93  # above it, the strands that a thin sample misses would be too many


class _Addressed(NamedTuple):
    pieces: TrimmedShards
    header_pieces: int
    calibration: Calibration
    routed: list[Routed]


@dataclass
class Run:
    """One decode's options and scratch. Each step adds what it finds to `report`."""

    report: RecoveryReport
    work: Workspace
    runner: Runner
    progress: Progress
    decoder: str = "auto"
    primers: Primers | None = None
    channel: Channel | None = None

    def find_headers(self, inputs: Sequence[StrPath]) -> Intake:
        """If there is none, the report has a shortfall."""
        work, runner, progress = self.work, self.runner, self.progress
        with self.timed("reading"):
            read = partial(take_in, inputs, work.folder("raw"), runner, progress)
            intake = work.checkpoint("intake", read)
        self.report.reads = findings.unexamined_counts(intake)
        if intake.headers:
            return intake
        with self.timed("header"):
            pile_up = partial(
                read_header_from_piles, intake, work.folder("blind"), runner, progress
            )
            found = work.checkpoint("header", pile_up)
        if not found.headers:
            self.report.shortfall = diagnosis.header_shortfall(
                self.report.reads, found.votes, found.reaches, found.lone_share
            )
        return intake._replace(headers=found.headers)

    def recover_groups(self, intake: Intake, header: Header) -> list[int]:
        """Use three times more of the reads each time, until all groups verify or none are left."""
        layout, folder = layout_of(header), self.work.groups_folder(header.digest)
        results = recovered_earlier(header, folder)
        with self.timed("trimming"):
            flanks = choose_flanks(header, intake, self.primers)
        logger.debug("%s", flanks)
        depth = _FIRST_COVERAGE * (3 if layout.dimension > _HIGH_RATE * layout.length else 1)
        share = depth * max(header.num_strands, 1000) / intake.num_reads
        share *= max(1.0, header.insert_length * intake.num_reads / max(intake.num_bases, 1))
        while True:
            share = 1.0 if share > 0.6 else share
            name = f"{header.pool_id}-{share:.6f}"
            found = self.work.checkpoint(
                f"addressed-{name}", partial(self._address, intake, header, flanks, share, name)
            )
            method = Method(self.decoder, found.calibration, refit=self.channel is None)
            with self.timed("decoding"):
                decode_groups(
                    header, method, found.routed, results, folder, self.runner, self.progress
                )
            recovered = sorted(group for group, result in results.items() if result.recovered)
            if len(recovered) == header.num_groups or share == 1:
                break
            share *= 3
        used = findings.describe_groups(self.report, layout, results, found.calibration.channel)
        piles = sum(file.num_piles for file in found.routed)
        self.report.reads = findings.read_counts(
            intake, found.pieces, found.header_pieces, piles, used
        )
        if len(recovered) < header.num_groups:
            self.report.shortfall = diagnosis.data_shortfall(
                self.report, layout, results, found.calibration.few_molecules
            )
        return recovered

    def _address(
        self, intake: Intake, header: Header, flanks: Flanks, share: float, name: str
    ) -> _Addressed:
        folder, runner, progress = self.work.folder(name), self.runner, self.progress
        with self.timed("trimming"):
            pieces = trim_shards(intake.shards, flanks, folder, runner, progress, share)
        with self.timed("clustering"):
            shards = pile_shards(
                pieces.paths,
                folder,
                runner,
                flanks.oriented,
                header.insert_length,
                progress=progress,
            )
        with self.timed("channel"):
            shards, known, header_pieces = set_header_aside(header, shards, runner)
            calibration = calibrate(header, known, shards, self.channel)
        with self.timed("addresses"):
            routed = route(header, calibration, shards, folder, runner, progress)
        for path in pieces.paths + [shard.path for shard in shards]:
            path.unlink()
        return _Addressed(pieces, header_pieces, calibration, routed)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start, seconds = time.perf_counter(), self.report.seconds
        try:
            yield
        finally:
            seconds[stage] = round(seconds.get(stage, 0) + time.perf_counter() - start, 3)
