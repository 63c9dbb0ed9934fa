"""Reads into a verified file: header, trimming, clustering, addresses, groups, checksum."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial as bind
from pathlib import Path
from typing import NamedTuple

from dnacode.channel.base import Channel, IdsChannel
from dnacode.channel.catalogue import load_channel
from dnacode.dask_runner import DaskRunner
from dnacode.decoders.catalogue import make_decoder
from dnacode.errors import InputError, RecoveryError
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.output import StrPath, as_paths, check_outputs
from dnacode.reads.clustering import cluster_shards
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.stream import name_of
from dnacode.reads.primers import Primers, parse_primers
from dnacode.reads.spool import TrimmedShards, trim_shards
from dnacode.reads.trimming.trim import Flanks
from dnacode.recovery import findings
from dnacode.recovery.addresses.routing import Parcels, route
from dnacode.recovery.groups.results import decode_groups, recovered_earlier
from dnacode.recovery.groups.turbo import Method
from dnacode.recovery.header.calibration import measure_channel
from dnacode.recovery.header.intake import Intake, take_in
from dnacode.recovery.header.selection import choose_flanks, choose_pool, primers_of
from dnacode.recovery.store import assembly
from dnacode.recovery.store.workspace import Workspace, open_workspace
from dnacode.report.recovery import RecoveryReport, Shortfall
from dnacode.runner import Progress, Runner, ThreadRunner, no_progress

_FIRST_COVERAGE = 12  # deeper runs are first tried on this many reads a strand


class NotRecoveredError(RecoveryError):
    """The reads do not give the file; `report` says how far they got."""

    def __init__(self, report: RecoveryReport, shortfall: Shortfall) -> None:
        super().__init__(f"{', '.join(report.inputs)}: {shortfall.message}")
        report.shortfall = shortfall
        self.report = report

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.report, self.report.shortfall), vars(self)


def decode_reads(
    reads: StrPath | Sequence[StrPath],
    output: StrPath | None = None,
    *,
    primers: str | None = None,
    pool: str | None = None,
    decoder: str = "auto",
    channel: StrPath | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    workdir: StrPath | None = None,
    partial: bool = False,
    force: bool = False,
    progress: Progress = no_progress,
) -> RecoveryReport:
    """Write the file that `reads` store, by default under its stored name in the working folder.

    Returns only if the file's SHA-256 is the pool's, and otherwise raises `NotRecoveredError`.
    With `partial`, what did verify is then in `OUTPUT.partial`.
    """
    inputs = as_paths(reads)
    options = {"primers": primers, "pool": pool, "channel": channel and os.fspath(channel)}
    parameters = {
        "decoder": decoder,
        "threads": threads,
        "scheduler": scheduler,
        "partial": partial,
    }
    report = RecoveryReport([name_of(path) for path in inputs], options | parameters)
    given_primers = None if primers is None else parse_primers(primers)
    given_channel = None if channel is None else load_channel(channel)
    check_outputs([output], force, inputs)
    with ExitStack() as stack:
        inputs = files = stack.enter_context(select_files(inputs))
        report.files = files.log
        work = stack.enter_context(open_workspace(workdir, inputs, options))
        runner: Runner = ThreadRunner(threads)
        if scheduler is not None:
            runner = stack.enter_context(closing(DaskRunner(scheduler, work.root)))
        run = _Run(report, work, runner, progress, decoder, given_primers, given_channel)

        intake, header = run.find_pool(inputs, pool)
        output = assembly.safe_name(header.name) if output is None else output
        check_outputs([output], force, inputs)
        recovered = run.recover_groups(intake, header)
        with run.timed("writing"):
            run.write(header, recovered, output, partial, force)
        work.clear()
    return report


class _Routed(NamedTuple):
    inserts: TrimmedShards
    parcels: list[Parcels]


@dataclass
class _Run:
    report: RecoveryReport
    work: Workspace
    runner: Runner
    progress: Progress
    decoder: str
    primers: Primers | None
    channel: Channel | None

    def find_pool(self, inputs: list[StrPath], pool: str | None) -> tuple[Intake, Header]:
        with self.timed("reading"):
            read = bind(take_in, inputs, self.work.folder("raw"), self.runner, self.progress)
            intake = self.work.checkpoint("intake", read)
            self.report.reads = findings.read_counts(intake)
            if not intake.headers:
                raise NotRecoveredError(self.report, findings.header_shortfall(intake))
            try:
                header = choose_pool(intake, pool, self.primers)
                layout = layout_of(header)
            except InputError as error:
                raise InputError(f"{', '.join(self.report.inputs)}: {error}") from None
        self.report.pool = findings.pool_facts(layout)
        # A decoder that cannot work with the pool's code is refused before the long stages.
        make_decoder(self.decoder, layout.code, self.channel or IdsChannel(0.02, 0.02, 0.02))
        return intake, header

    def recover_groups(self, intake: Intake, header: Header) -> list[int]:
        """Use three times more of the reads each time, until all groups verify or none are left."""
        layout, folder = layout_of(header), self.work.groups_folder(header.digest)
        results = recovered_earlier(header, folder)
        with self.timed("trimming"):
            flanks = choose_flanks(header, intake, self.primers)
        with self.timed("channel"):
            channel = self.channel or measure_channel(header, intake)
        method = Method(self.decoder, channel, refit=self.channel is None)
        # At the highest rates, strands that a thin sample misses would be too many.
        depth = _FIRST_COVERAGE * (3 if layout.dimension > 0.93 * layout.length else 1)
        share = depth * max(header.num_strands, 1000) / intake.num_reads
        while True:
            share = 1.0 if share > 0.6 else share
            prepare = bind(self._prepare, intake, header, flanks, channel, share)
            inserts, parcels = self.work.checkpoint(f"routed-{share:.6f}", prepare)
            with self.timed("decoding"):
                decode_groups(header, method, parcels, results, folder, self.runner, self.progress)
            recovered = sorted(group for group, result in results.items() if result.recovered)
            if len(recovered) == header.num_groups or share == 1:
                break
            share *= 3
        used = findings.describe_groups(self.report, layout, results)
        clusters = sum(parcel.num_clusters for parcel in parcels)
        self.report.reads = findings.read_counts(intake, inserts, clusters, used)
        self.report.channel = findings.channel_rates(channel)
        if len(recovered) < header.num_groups:
            self.report.shortfall = findings.data_shortfall(self.report, layout, results)
        return recovered

    def _prepare(
        self, intake: Intake, header: Header, flanks: Flanks, channel: Channel, share: float
    ) -> _Routed:
        work, runner, progress = self.work, self.runner, self.progress
        with self.timed("trimming"):
            inserts = trim_shards(intake.shards, flanks, runner, progress, share)
        with self.timed("clustering"):
            shards = cluster_shards(
                inserts.paths, work.folder("clusters"), runner, flanks.oriented, progress
            )
        with self.timed("addresses"):
            folder = work.folder(f"parcels-{share:.6f}")
            # Only the pool's own primers say which end of an insert is its start.
            oriented = flanks.oriented and flanks.primers == primers_of(header)
            parcels = route(header, channel, oriented, shards, folder, runner, progress)
        for path in inserts.paths + shards:
            path.unlink()
        return _Routed(inserts, parcels)

    def write(
        self, header: Header, groups: list[int], output: StrPath, partial: bool, force: bool
    ) -> None:
        report, folder = self.report, self.work.groups_folder(header.digest)
        if report.shortfall is None:
            try:
                assembly.write_whole(header, folder, output, force)
            except RecoveryError as error:
                self.work.clear()
                raise NotRecoveredError(report, Shortfall("checksum", str(error))) from None
            report.recovered, report.output = True, os.fspath(output)
            return
        report.missing_ranges = assembly.missing_ranges(header, folder, groups)
        if partial and report.missing_ranges != [(0, header.file_size)] and groups:
            name = (
                assembly.safe_name(header.name) if os.fspath(output) == "-" else os.fspath(output)
            )
            assembly.write_partial(header, folder, groups, Path(f"{name}.partial"), force)
            report.output = f"{name}.partial"
        raise NotRecoveredError(report, report.shortfall)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start, seconds = time.perf_counter(), self.report.seconds
        try:
            yield
        finally:
            seconds[stage] = round(seconds.get(stage, 0) + time.perf_counter() - start, 3)
