"""The steps of a decode in order: reading, the header, the model of the run, groups, writing."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from dnacode.channel.base import Channel, IdsChannel
from dnacode.core.output import StrPath
from dnacode.decoders.catalogue import DecoderSpec, make_decoder
from dnacode.errors import InputError
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of
from dnacode.reads.primers import Primers
from dnacode.recovery import findings
from dnacode.recovery.climb import Climb, Tools
from dnacode.recovery.header.from_clusters import Enough, read_header_from_clusters
from dnacode.recovery.intake import Intake, take_in
from dnacode.recovery.ladder import Rung, ladder_for
from dnacode.recovery.model import RunModel, fit_model
from dnacode.recovery.pools.census import take_census
from dnacode.recovery.pools.selection import pools_that_fit, select_pool
from dnacode.recovery.store.destination import Destination
from dnacode.report import diagnosis

logger = logging.getLogger(__name__)


class Recovered(NamedTuple):
    groups: list[int]  # that verified
    model: RunModel  # with all that the climb added to it


@dataclass
class Run(Tools):
    """One decode's options and scratch. Each step adds what it finds to `report`."""

    decoder: DecoderSpec = "auto"
    primers: Primers | None = None
    channel: Channel | None = None

    def take_in(self, inputs: Sequence[StrPath]) -> Intake:
        with self.timed("reading"):
            read = partial(take_in, Intake.empty(), inputs, self.steps("raw"))
            return self.work.checkpoint("intake", read)

    def find_pool(self, intake: Intake, pool: str | None) -> tuple[Intake, Header | None]:
        """Find the pool that is wanted; if there is no header, the report has a shortfall."""
        named, census = pool is not None or self.primers is not None, take_census(intake)

        def enough(headers: list[bytes]) -> bool:
            if headers == intake.headers or not named:
                return headers != intake.headers
            more = intake._replace(headers=headers)
            return bool(pools_that_fit(take_census(more), more, pool, self.primers))

        chosen = pools_that_fit(census, intake, pool, self.primers)
        # A deep minor pool may show in single reads, where the wanted one takes clusters.
        if not chosen or (not named and census.may_lack_the_largest):
            intake = self.search_clusters(intake, enough)
            census = take_census(intake)
            chosen = pools_that_fit(census, intake, pool, self.primers)
        if not intake.headers:
            return intake, None
        try:
            header = select_pool(chosen, census, named)
            self.take_up(header, intake)
        except InputError as error:
            raise InputError(f"{', '.join(self.report.inputs)}: {error}") from None
        self.report.other_pools = [p for p in findings.pools_seen(census) if p.id != header.pool_id]
        self.report.unread_pools = census.unread
        return intake, header

    def search_clusters(self, intake: Intake, enough: Enough, name: str = "header") -> Intake:
        """Add the headers that clusters show; if there is still none, report a shortfall."""
        with self.timed("header"):
            search = partial(read_header_from_clusters, intake, enough, self.steps("blind"))
            found = self.work.checkpoint(name, search)
        if not found.headers:
            self.report.reads = findings.unexamined_counts(intake)
            self.report.shortfall = diagnosis.header_shortfall(
                self.report.reads, found.votes, *found.tagged.T
            )
        return intake._replace(votes=found.votes, headers=found.headers)

    def take_up(self, header: Header, intake: Intake) -> None:
        """Put the pool in the report, and refuse an unsuitable decoder before the long stages."""
        layout = layout_of(header)
        self.report.pool = findings.pool_facts(layout)
        self.report.reads = findings.unexamined_counts(intake)
        make_decoder(self.decoder, layout.code, self.channel or IdsChannel(0.02, 0.02, 0.02))

    def write(self, header: Header, groups: list[int], destination: Destination) -> None:
        with self.timed("writing"):
            destination.write(header, groups, self.work, self.report)

    def recover_groups(
        self,
        intake: Intake,
        header: Header,
        model: RunModel | None = None,
        ladder: tuple[Rung, ...] | None = None,
    ) -> Recovered:
        """Fit the model of the run, unless it is given, and climb the ladder."""
        with self.timed("trimming"):
            model = model or fit_model(header, intake, self.primers, self.channel)
        logger.debug("%s, %s", model.flanks, model.bad_calls)
        climb = Climb(header, intake, model, self)
        last, layout = climb.run(ladder or ladder_for(self.decoder)), layout_of(header)
        used = findings.describe_groups(self.report, layout, climb.results, last.channel)
        self.report.reads = findings.read_counts(intake, last.reads, self.report, used)
        with self.timed("margin"):
            folder = self.work.groups_folder(header.digest)
            findings.describe_margin(
                self.report, layout, climb.results, intake, folder, self.runner
            )
        if len(climb.recovered) < header.num_groups:
            self.report.shortfall = diagnosis.data_shortfall(
                self.report, layout, climb.results, last.calibration.few_molecules
            )
        return Recovered(climb.recovered, climb.model._replace(calibration=last.calibration))
