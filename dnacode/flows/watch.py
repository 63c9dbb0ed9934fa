"""Decoding while the sequencer runs, to tell its user when to stop."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dnacode.channel.catalogue import ChannelSpec
from dnacode.core.arguments import checks_types
from dnacode.core.output import StrPath
from dnacode.core.runner import no_progress
from dnacode.decoders.catalogue import DecoderSpec
from dnacode.errors import InputError, UsageError
from dnacode.flows.decode import verified
from dnacode.format.encryption import Key
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.reads.files.folders import Selection
from dnacode.reads.files.following import Follower
from dnacode.recovery import pacing
from dnacode.recovery.intake import Intake, merge_last_shards, take_in
from dnacode.recovery.ladder import ladder_for
from dnacode.recovery.pools.selection import NoSuchPoolError
from dnacode.recovery.run import Run
from dnacode.recovery.start import Options, open_run
from dnacode.recovery.store.destination import Destination
from dnacode.report.recovery import RecoveryReport, Shortfall

QUIET_SECONDS = 5400.0  # MinKNOW may be set to write only once an hour

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0
_SETTLING_SECONDS = 2.0  # the last files may follow the one that ends the run
_LULL_SECONDS = 30.0


class WatchStatus(NamedTuple):
    """How near the file is.

    Attributes:
        reads: Taken in so far.
        name: The file's, once its header is read.
        information: At the last attempt, what the reads held over what the file needs.
        more_reads: About how many are still needed, if that can be told.
        at_least: Whether `more_reads` is only a lower bound.

    >>> WatchStatus(1200, "a.bin", 0.8, 400, False).more_reads
    400
    """

    reads: int
    name: str | None = None
    information: float | None = None
    more_reads: int | None = None
    at_least: bool = False


@checks_types
def watch_folder(
    folder: StrPath,
    output: StrPath | None = None,
    *,
    quiet_time: float = QUIET_SECONDS,
    on_status: Callable[[WatchStatus], object] = lambda status: None,
    primers: str | None = None,
    pool: str | None = None,
    decoder: DecoderSpec = "auto",
    channel: ChannelSpec | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    workdir: StrPath | None = None,
    partial: bool = False,
    extract: bool = False,
    identity: StrPath | None = None,
    passphrase: str | None = None,
    force: bool = False,
) -> RecoveryReport:
    """Follow a run's folder as its files appear and grow, and write the file once it verifies.

    The other arguments are those of `decode_reads`.

    Args:
        folder: Where the sequencer writes.
        quiet_time: Seconds without a new read, after which to give up.
        on_status: Is called whenever reads were taken in, or tried.

    Raises:
        NotRecoveredError: If the run ends or falls quiet, and all its reads do not give the file.

    >>> import tempfile, dnacode
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source, run = Path(scratch, "a.txt"), Path(scratch, "run")
    ...     _ = source.write_text("Hello"), run.mkdir()
    ...     pool = dnacode.encode_file(source, Path(scratch, "order.fasta"))
    ...     _ = dnacode.simulate_file(pool.path, run / "reads.fastq")
    ...     watch_folder(run, Path(scratch, "back.txt"), quiet_time=60).recovered
    True
    """
    if not quiet_time > 0:
        raise UsageError(f"the quiet time must be above 0 seconds, not {quiet_time}")
    if not Path(folder).is_dir():
        cause = "is not a folder" if Path(folder).exists() else "no such folder"
        raise InputError(f"{folder}: {cause}; name the folder that the sequencer writes to")
    destination = Destination(output, extract, partial, force, Key.of(identity, passphrase))
    destination.check([])
    options = Options(
        primers, pool, decoder, channel, threads, scheduler, workdir, partial, extract
    )
    with open_run([folder], options, no_progress, growing=True) as (run, _):
        follower, watch = Follower(Path(folder), run.report.files), _Watch(run, pool, destination)
        for files, idle in _arrivals(follower, quiet_time):
            if files:
                watch.take_in(files)
                on_status(watch.status)
            if watch.is_due(idle):
                if watch.attempt():
                    break
                on_status(watch.status)
        else:
            ended = follower.run_has_ended
            watch.finish("the run has ended" if ended else f"no read came for {quiet_time:g} s")
        return verified(watch.run)


def _arrivals(follower: Follower, quiet_time: float) -> Iterator[tuple[Selection, float]]:
    """Yield what each look finds, and the seconds since the last change, until the run is over."""
    changed_at = running_at = time.monotonic()
    while True:
        files, now = follower.look(), time.monotonic()
        changed_at = now if follower.changed else changed_at
        running_at = running_at if follower.run_has_ended and not follower.changed else now
        yield files, now - changed_at
        if now - changed_at >= quiet_time or now - running_at >= _SETTLING_SECONDS:
            yield follower.look(finished=True), 0.0
            return
        if not follower.changed:
            time.sleep(min(max((now - changed_at) / 4, _SHORTEST_PAUSE), _LONGEST_PAUSE))


class _Watch:
    """The reads so far, and the last attempt on them."""

    def __init__(self, run: Run, pool: str | None, destination: Destination) -> None:
        self.run, self._pool, self._destination = run, pool, destination
        self._intake, self._status = Intake.empty(), WatchStatus(0)
        self._header: Header | None = None
        self._groups: list[int] = []
        self._tried, self._due, self._needed = 0, pacing.FIRST_READS, 0
        self._headers_seen = 0

    @property
    def status(self) -> WatchStatus:
        reads = self._intake.num_reads
        more = max(self._needed, self._due) - reads if self._needed else None
        return self._status._replace(reads=reads, more_reads=more and max(more, 0))

    def take_in(self, files: Selection) -> None:
        run = self.run
        with run.timed("reading"):
            self._intake = take_in(self._intake, files, run.steps("raw"))
            merge_last_shards(self._intake)

    def is_due(self, idle: float) -> bool:
        reads = self._intake.num_reads
        if self._header is None and len(self._intake.headers) > self._headers_seen:
            return True
        # The next file may be long in coming, so a lull is worth an early try.
        early = idle > _LULL_SECONDS and reads > max(1.03 * self._tried, self._due / pacing.STEP)
        return reads >= self._due or early

    def attempt(self, last: bool = False) -> bool:
        """Try to decode, and tell whether the watch is over.

        It is once the groups are whole, and the file is written or wrong.
        """
        reads, earlier, whole = self._intake.num_reads, self.run.report, False
        self._tried = reads
        report = RecoveryReport(earlier.inputs, earlier.parameters, files=earlier.files)
        with self.run.work.part("attempt") as work:
            run = replace(self.run, report=report, work=work)
            if not self._find_pool(run, last) or self._header is None:
                self._due = pacing.next_search(reads)
            elif last or self._could_be_enough(self._header, report):
                ladder = ladder_for(run.decoder) if last else pacing.hurried_ladder(run.decoder)
                self._groups = run.recover_groups(self._intake, self._header, ladder=ladder).groups
                whole = report.shortfall is None
                self._take_stock(self._header, report)
        report.follow(earlier)
        self.run.report = report
        if whole and self._header:
            self.run.write(self._header, self._groups, self._destination)
        return whole

    def finish(self, why: str) -> None:
        """Try all the reads, as hard as `decode` would."""
        if not self._intake.shards:
            self.run.report.shortfall = Shortfall(
                "header", "no FASTQ, FASTA, SAM, BAM or CRAM file of reads is in this folder"
            )
        elif self.attempt(last=True):
            return
        report = self.run.report
        if self._header:
            self.run.write(self._header, self._groups, self._destination)
        if report.shortfall:
            message = f"{why}, and {report.shortfall.message}"
            report.shortfall = replace(report.shortfall, message=message)

    def _find_pool(self, run: Run, last: bool) -> bool:
        """Look for the wanted pool anew, since the first whole header need not be its own."""
        try:
            intake, self._header = run.find_pool(self._intake, self._pool)
            # Votes from clusters would be counted again at the next search.
            self._intake = self._intake._replace(headers=intake.headers)
        except NoSuchPoolError:
            if last:
                raise
            self._header = None
        self._headers_seen = len(self._intake.headers)
        if self._header:
            self._destination.check(run.report.files.read, self._header)
        return self._header is not None

    def _could_be_enough(self, header: Header, report: RecoveryReport) -> bool:
        share = max(1 - sum(pool.share for pool in report.other_pools), 1e-3)
        fewest = pacing.fewest_reads(layout_of(header), self._intake, share)
        if self._intake.num_reads >= fewest:
            return True
        self._due = self._needed = pacing.first_attempt(fewest)
        self._status = WatchStatus(0, header.name, at_least=True)
        return False

    def _take_stock(self, header: Header, report: RecoveryReport) -> None:
        reads = self._intake.num_reads
        forecast = report.shortfall.reads_factor if report.shortfall else None
        held = [
            1.0 if group.recovered else min(group.bits_received / group.bits_needed, 0.99)
            for group in report.groups
        ]
        self._due = pacing.next_attempt(reads, forecast, min(held))
        self._needed = int(reads * (forecast or 0))
        self._status = WatchStatus(0, header.name, sum(held) / len(held))
