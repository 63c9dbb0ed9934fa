"""Decoding the pools of a run. The first of each shape teaches the rest its flanks and channel."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dnacode.format.pool import Header
from dnacode.reads.spool import SHARD_READS
from dnacode.recovery.findings import HEADER_READS
from dnacode.recovery.header.intake import Intake, primers_of
from dnacode.recovery.pools.bins import Bin, PairReads, intake_of
from dnacode.recovery.pools.survey import Survey
from dnacode.recovery.run import Lessons, Run
from dnacode.report.recovery import RecoveryReport, Shortfall
from dnacode.runner import ThreadRunner, no_progress

_SMALL = 4 * SHARD_READS  # a pool of fewer reads is one task
_MANY_UNSORTED = 0.1  # of the run's reads; the strands are then broken, or their primers trimmed
_WITHIN_REACH = 1.6  # if this many times the reads should do, more care may do as well


class Decoded(NamedTuple):
    header: Header
    report: RecoveryReport
    groups: list[int]
    lessons: Lessons | None = None


class _Job(NamedTuple):
    header: Header
    own: PairReads | None
    rest: Bin
    many_unsorted: bool
    lessons: Lessons | None = None

    @property
    def num_reads(self) -> int:
        own = sum(part.num_reads for part in self.own or ())
        return own + self.rest.num_reads * (self.many_unsorted or not self.own)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.header.insert_length, len(self.header.head), len(self.header.tail)


def decode_each(run: Run, survey: Survey, headers: list[Header]) -> Iterator[Decoded]:
    """Each pool as soon as it is done. Its groups are then in the work folder."""
    reads, users = survey.reads, Counter(map(primers_of, survey.census.headers))
    many_unsorted = reads.rest.num_reads > _MANY_UNSORTED * survey.intake.num_reads
    lessons: dict[tuple[int, int, int], Lessons] = {}
    small = []
    for header in headers:
        pair = primers_of(header)
        job = _Job(header, reads.pairs[pair] if pair else None, reads.rest, many_unsorted)
        alone = pair is not None and users[pair] == 1
        job = job._replace(lessons=lessons.get(job.shape) if alone else None)
        if job.num_reads < _SMALL and (job.lessons or not alone):
            small.append(job)
            continue
        yield (done := _decode(run, job))
        taught = done.lessons
        if alone and done.report.shortfall is None and taught and taught.flanks.primers == pair:
            lessons.setdefault(job.shape, taught)
    serial = replace(run, runner=ThreadRunner(1), progress=no_progress)
    yield from run.runner.map(partial(_decode, serial), small)


def _decode(run: Run, job: _Job) -> Decoded:
    """First the quick way, if there are lessons; then as `decode` would, from more reads."""
    header, own, earlier = job.header, job.own, None
    alone = Intake.empty()._replace(headers=[header.to_bytes()])
    if own and own.data.shards and job.lessons:
        intake = intake_of([own.data], alone)
        intake.tally.update({"records": own.header.num_reads, HEADER_READS: own.header.num_reads})
        flanks = replace(job.lessons.flanks, primers=primers_of(header), other_primers=())
        earlier = _attempt(replace(run, given=job.lessons._replace(flanks=flanks)), header, intake)
        shortfall = earlier.report.shortfall
        if not shortfall or not (
            job.many_unsorted or (shortfall.reads_factor or 0) < _WITHIN_REACH
        ):
            return earlier
    bins = [job.rest]
    if own:
        bins = [own.data, own.header, job.rest if job.many_unsorted else own.guessed]
    return _attempt(run, header, intake_of(bins, alone), earlier)


def _attempt(run: Run, header: Header, intake: Intake, earlier: Decoded | None = None) -> Decoded:
    report, groups = RecoveryReport(run.report.inputs, run.report.parameters), []
    with run.work.part(header.pool_id) as work:
        run = replace(run, report=report, work=work, learned=None)
        run.take_up(header, intake)
        if intake.shards:
            groups = run.recover_groups(intake, header)
        else:
            report.shortfall = Shortfall("trimming", "no read has this pool's primers")
    if earlier:
        report.follow(earlier.report)
    return Decoded(header, report, groups, run.learned)
