"""Decoding the pools of a run. The model fitted for the first of a shape serves the rest."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dnacode.core.runner import ThreadRunner, no_progress
from dnacode.format.pool import Header
from dnacode.reads.shards import SHARD_READS
from dnacode.recovery.findings import HEADER_READS
from dnacode.recovery.intake import Intake, primers_of
from dnacode.recovery.model import RunModel
from dnacode.recovery.pools.bins import PairReads, intake_of
from dnacode.recovery.pools.survey import Survey
from dnacode.recovery.run import Run
from dnacode.report.recovery import RecoveryReport, Shortfall

_SMALL = 4 * SHARD_READS  # a pool of fewer reads is one task
_MANY_UNSORTED = 0.1  # of the run's reads; the strands are then broken, or their primers trimmed
_HOPELESS = 1.6  # if fewer times the reads should do, more care may do as well


class Decoded(NamedTuple):
    header: Header
    report: RecoveryReport
    groups: list[int]
    model: RunModel | None = None


class _Job(NamedTuple):
    header: Header
    own: PairReads | None
    rest: Intake
    many_unsorted: bool
    model: RunModel | None = None

    @property
    def num_reads(self) -> int:
        own = sum(part.num_reads for part in self.own or ())
        return own + self.rest.num_reads * (self.many_unsorted or not self.own)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.header.insert_length, len(self.header.head), len(self.header.tail)


def decode_each(run: Run, survey: Survey, headers: list[Header]) -> Iterator[Decoded]:
    """Decode the pools, and yield each as soon as its groups are in the work folder."""
    reads, users = survey.reads, Counter(map(primers_of, survey.census.headers))
    many_unsorted = reads.rest.num_reads > _MANY_UNSORTED * survey.intake.num_reads
    models: dict[tuple[int, int, int], RunModel] = {}
    small = []
    for header in headers:
        pair = primers_of(header)
        job = _Job(header, reads.pairs[pair] if pair else None, reads.rest, many_unsorted)
        alone = pair is not None and users[pair] == 1
        job = job._replace(model=models.get(job.shape) if alone else None)
        if job.num_reads < _SMALL and (job.model or not alone):
            small.append(job)
            continue
        yield (done := _decode(run, job))
        fitted = done.model
        if alone and done.report.shortfall is None and fitted and fitted.flanks.primers == pair:
            models.setdefault(job.shape, fitted)
    serial = replace(run, runner=ThreadRunner(1), progress=no_progress)
    yield from run.runner.map(partial(_decode, serial), small)


def _decode(run: Run, job: _Job) -> Decoded:
    """Decode by another pool's model, if there is one; then as `decode` would, from more reads."""
    header, own, earlier = job.header, job.own, None
    alone = Intake.empty()._replace(headers=[header.to_bytes()])
    if own and own.data.shards and job.model:
        intake = intake_of([own.data], alone)
        intake.tally.update({"records": own.header.num_reads, HEADER_READS: own.header.num_reads})
        flanks = replace(job.model.flanks, primers=primers_of(header), other_primers=())
        channel = job.model.refitted or (job.model.calibration and job.model.calibration.channel)
        earlier = _attempt(run, header, intake, job.model._replace(flanks=flanks, refitted=channel))
        shortfall = earlier.report.shortfall
        if not shortfall or (not job.many_unsorted and (shortfall.reads_factor or 0) >= _HOPELESS):
            return earlier
    bins = [job.rest]
    if own:
        bins = [own.data, own.header, job.rest if job.many_unsorted else own.guessed]
    return _attempt(run, header, intake_of(bins, alone), None, earlier)


def _attempt(
    run: Run, header: Header, intake: Intake, model: RunModel | None, earlier: Decoded | None = None
) -> Decoded:
    report, groups = RecoveryReport(run.report.inputs, run.report.parameters), list[int]()
    with run.work.part(header.pool_id) as work:
        run = replace(run, report=report, work=work)
        run.take_up(header, intake)
        if intake.shards:
            groups, model = run.recover_groups(intake, header, model)
        else:
            report.shortfall = Shortfall("trimming", "no read has this pool's primers")
    if earlier:
        report.follow(earlier.report)
    return Decoded(header, report, groups, model)
