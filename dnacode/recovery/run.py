"""The steps of a decode in order: header, pieces, piles, addresses, groups."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dnacode.channel.base import Channel, IdsChannel
from dnacode.decoders.catalogue import make_decoder
from dnacode.errors import InputError
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.output import StrPath
from dnacode.reads.clustering.piling import PileShard, pile_shards, pile_whole_reads
from dnacode.reads.primers import Primers
from dnacode.reads.spool import SHARD_READS, TrimmedShards, trim_shards
from dnacode.reads.trimming.trim import Flanks
from dnacode.recovery import findings
from dnacode.recovery.addresses.routing import Routed, route
from dnacode.recovery.groups.results import decode_groups, recovered_earlier
from dnacode.recovery.groups.rounds import Method
from dnacode.recovery.header.calibration import Calibration, calibrate, set_header_aside
from dnacode.recovery.header.census import take_census
from dnacode.recovery.header.from_piles import Enough, read_header_from_piles
from dnacode.recovery.header.intake import Intake, take_in
from dnacode.recovery.header.selection import choose_flanks, pools_that_fit, the_one
from dnacode.recovery.header.tagged import without_tagged
from dnacode.recovery.store.destination import Destination
from dnacode.recovery.store.workspace import Workspace
from dnacode.report import diagnosis
from dnacode.report.recovery import RecoveryReport
from dnacode.runner import Progress, Runner

logger = logging.getLogger(__name__)

_FIRST_COVERAGE = 12  # deeper runs are first tried on this many reads a strand
_FEW_COMPARED = 150
_HIGH_RATE = 0.93  # above it, the strands that a thin sample misses would be too many


class Lessons(NamedTuple):
    """What one pool showed of the sequencing, which holds for others of its shape."""

    flanks: Flanks
    calibration: Calibration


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
    given: Lessons | None = None  # with these, and no header reads, the quickest way is taken
    learned: Lessons | None = None
    hurried: bool = False  # more reads are coming
    hard_reads: bool = False  # no single reads gave a header, so a thin sample will not do

    def take_in(self, inputs: Sequence[StrPath]) -> Intake:
        with self.timed("reading"):
            read = partial(take_in, inputs, self.work.folder("raw"), self.runner, self.progress)
            return self.work.checkpoint("intake", read)

    def find_pool(self, intake: Intake, pool: str | None) -> tuple[Intake, Header | None]:
        """The pool that is wanted. If there is no header at all, the report has a shortfall."""
        named, census = pool is not None or self.primers is not None, take_census(intake)

        def enough(headers: list[bytes]) -> bool:
            if headers == intake.headers or not named:
                return headers != intake.headers
            more = intake._replace(headers=headers)
            return bool(pools_that_fit(take_census(more), more, pool, self.primers))

        chosen = pools_that_fit(census, intake, pool, self.primers)
        # A deep minor pool may show in single reads, where the wanted one takes piles.
        if not chosen or (not named and census.may_lack_the_largest):
            intake = self.search_piles(intake, enough)
            census = take_census(intake)
            chosen = pools_that_fit(census, intake, pool, self.primers)
        if not intake.headers:
            return intake, None
        try:
            header = the_one(chosen, census, named)
            self.take_up(header, intake)
        except InputError as error:
            raise InputError(f"{', '.join(self.report.inputs)}: {error}") from None
        self.report.other_pools = [p for p in findings.pools_seen(census) if p.id != header.pool_id]
        self.report.unread_pools = census.unread
        return intake, header

    def search_piles(self, intake: Intake, enough: Enough, name: str = "header") -> Intake:
        """With the headers that piles add. If there is still none, the report has a shortfall."""
        with self.timed("header"):
            folder = self.work.folder("blind")
            search = partial(
                read_header_from_piles, intake, enough, folder, self.runner, self.progress
            )
            found = self.work.checkpoint(name, search)
        if not found.headers:
            self.report.reads = findings.unexamined_counts(intake)
            self.report.shortfall = diagnosis.header_shortfall(
                self.report.reads, found.votes, found.reaches, found.lone_share
            )
        self.hard_reads = not intake.headers
        return intake._replace(votes=found.votes, headers=found.headers)

    def take_up(self, header: Header, intake: Intake) -> None:
        """A decoder that cannot work with the pool's code is refused before the long stages."""
        layout = layout_of(header)
        self.report.pool = findings.pool_facts(layout)
        self.report.reads = findings.unexamined_counts(intake)
        make_decoder(self.decoder, layout.code, self.channel or IdsChannel(0.02, 0.02, 0.02))

    def write(self, header: Header, groups: list[int], destination: Destination) -> None:
        with self.timed("writing"):
            destination.write(header, groups, self.work, self.report)

    def recover_groups(self, intake: Intake, header: Header) -> list[int]:
        """Use three times more of the reads each time, until all groups verify or none are left."""
        layout, folder = layout_of(header), self.work.groups_folder(header.digest)
        results = recovered_earlier(header, folder)
        with self.timed("trimming"):
            flanks = (
                self.given.flanks if self.given else choose_flanks(header, intake, self.primers)
            )
        logger.debug("%s", flanks)
        high_rate = layout.dimension > _HIGH_RATE * layout.length
        depth = _FIRST_COVERAGE * (3 if high_rate or self.hard_reads else 1)
        share = depth * max(header.num_strands, 1000) / intake.num_reads
        share *= max(1.0, header.insert_length * intake.num_reads / max(intake.num_bases, 1))
        while True:
            share = 1.0 if share > 0.6 else share
            name = f"{header.pool_id}-{share:.6f}"
            found = self.work.checkpoint(
                f"addressed-{name}", partial(self._address, intake, header, flanks, share, name)
            )
            method = Method(
                self.decoder,
                found.calibration,
                self.channel is None,
                share == 1,
                hurried=self.hurried,
            )
            if self.given:
                method = method._replace(refit=False, reads_compared=_FEW_COMPARED)
            with self.timed("decoding"):
                decode_groups(
                    header, method, found.routed, results, folder, self.runner, self.progress
                )
            recovered = sorted(group for group, result in results.items() if result.recovered)
            if len(recovered) == header.num_groups or share == 1:
                break
            share *= 3
        self.learned = Lessons(flanks, found.calibration)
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
            shards = self._pile_up(pieces, flanks.oriented, header.insert_length, folder)
        if self.given:
            calibration, (shards, header_pieces) = self.given.calibration, without_tagged(shards)
        else:
            with self.timed("channel"):
                shards, known, header_pieces = set_header_aside(header, shards, runner)
                calibration = calibrate(header, known, shards, self.channel)
        with self.timed("addresses"):
            routed = route(header, calibration, shards, folder, runner, progress)
        for path in pieces.paths + [shard.path for shard in shards]:
            path.unlink()
        return _Addressed(pieces, header_pieces, calibration, routed)

    def _pile_up(
        self, pieces: TrimmedShards, oriented: bool, length: int, folder: Path
    ) -> list[PileShard]:
        if self.given and pieces.num_reads <= 2 * SHARD_READS:
            return pile_whole_reads(pieces.paths, folder, oriented, length)
        return pile_shards(
            pieces.paths, folder, self.runner, oriented, length, progress=self.progress
        )

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start, seconds = time.perf_counter(), self.report.seconds
        try:
            yield
        finally:
            seconds[stage] = round(seconds.get(stage, 0) + time.perf_counter() - start, 3)
