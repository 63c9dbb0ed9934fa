"""Reads into a verified file: header, pieces, piles, addresses, groups, checksum."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from dnacode.channel.base import IdsChannel
from dnacode.channel.catalogue import load_channel
from dnacode.dask_runner import DaskRunner
from dnacode.decoders.catalogue import make_decoder
from dnacode.errors import InputError, RecoveryError
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.output import StrPath, as_paths
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.stream import name_of
from dnacode.reads.primers import parse_primers
from dnacode.recovery import findings
from dnacode.recovery.header.intake import Intake
from dnacode.recovery.header.selection import choose_pool
from dnacode.recovery.run import Run
from dnacode.recovery.store.destination import Destination
from dnacode.recovery.store.workspace import open_workspace
from dnacode.report.recovery import RecoveryReport, Shortfall
from dnacode.runner import Progress, Runner, ThreadRunner, no_progress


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
    extract: bool = False,
    force: bool = False,
    progress: Progress = no_progress,
) -> RecoveryReport:
    """Write the file that `reads` store, by default under its stored name in the working folder.

    Returns only if the file's SHA-256 is the pool's, and otherwise raises `NotRecoveredError`.
    With `partial`, what did verify is then in `OUTPUT.partial`. With `extract`, `output` is a
    folder, and the stored tar is unpacked into it.
    """
    inputs = as_paths(reads)
    options = {"primers": primers, "pool": pool, "channel": channel and os.fspath(channel)}
    parameters = {
        "decoder": decoder,
        "threads": threads,
        "scheduler": scheduler,
        "partial": partial,
        "extract": extract,
    }
    report = RecoveryReport([name_of(path) for path in inputs], options | parameters)
    given_primers = None if primers is None else parse_primers(primers)
    given_channel = None if channel is None else load_channel(channel)
    destination = Destination(output, extract, partial, force)
    destination.check(inputs)
    with ExitStack() as stack:
        inputs = files = stack.enter_context(select_files(inputs))
        report.files = files.log
        work = stack.enter_context(open_workspace(workdir, inputs, (options, _digest(channel))))
        runner: Runner = ThreadRunner(threads)
        if scheduler is not None:
            runner = stack.enter_context(closing(DaskRunner(scheduler, work.root)))
        run = Run(report, work, runner, progress, decoder, given_primers, given_channel)

        intake = run.find_headers(inputs)
        header = _chosen_header(run, intake, pool)
        destination.check(inputs, header)
        recovered = run.recover_groups(intake, header)
        with run.timed("writing"):
            destination.write(header, recovered, work, report)
        if report.shortfall is None or report.shortfall.stage == "checksum":
            work.clear()
    if report.shortfall:
        raise NotRecoveredError(report, report.shortfall)
    return report


def _digest(channel: StrPath | None) -> str | None:
    """A channel file may change under the same name, and earlier stages are then stale."""
    if channel is None or not Path(channel).is_file():
        return None
    return hashlib.sha256(Path(channel).read_bytes()).hexdigest()


def _chosen_header(run: Run, intake: Intake, pool: str | None) -> Header:
    if run.report.shortfall:
        raise NotRecoveredError(run.report, run.report.shortfall)
    try:
        header = choose_pool(intake, pool, run.primers)
        layout = layout_of(header)
    except InputError as error:
        raise InputError(f"{', '.join(run.report.inputs)}: {error}") from None
    run.report.pool = findings.pool_facts(layout)
    # A decoder that cannot work with the pool's code is refused before the long stages.
    make_decoder(run.decoder, layout.code, run.channel or IdsChannel(0.02, 0.02, 0.02))
    return header
