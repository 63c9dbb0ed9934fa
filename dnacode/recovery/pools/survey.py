"""Finding every pool of a run, and the reads of each."""

from collections.abc import Sequence
from typing import NamedTuple

from dnacode.core.output import StrPath
from dnacode.recovery.intake import Intake, primers_of
from dnacode.recovery.pools.bins import Sorted, intake_of, sort_reads
from dnacode.recovery.pools.census import Census, take_census
from dnacode.recovery.run import Run


class Survey(NamedTuple):
    intake: Intake
    census: Census
    reads: Sorted


def survey_run(run: Run, files: Sequence[StrPath]) -> Survey:
    """Find the run's pools, and sort its reads among them.

    If there is no header at all, the run's report has a shortfall.
    """
    intake = run.take_in(files)
    survey = _sorted(run, intake, "sorted")
    census, rest = survey.census, survey.reads.rest
    if not rest.shards or (intake.headers and not census.unread and not census.strangers):
        return survey
    # A pool whose header no single reads gave has its reads among the rest.
    wanted = len(intake.headers) + max(census.unread, 1)
    others = intake_of([rest], intake) if survey.reads.pairs else intake
    found = run.search_clusters(others, lambda headers: len(headers) >= wanted, "other-headers")
    if found.headers == intake.headers:
        return survey
    return _sorted(run, intake._replace(votes=found.votes, headers=found.headers), "sorted-again")


def _sorted(run: Run, intake: Intake, name: str) -> Survey:
    with run.timed("sorting"):
        census = take_census(intake)
        pairs = [pair for pair in dict.fromkeys(map(primers_of, census.headers)) if pair]
        reads = sort_reads(intake, pairs, run.steps(name))
    return Survey(intake, census, reads)
