"""Which clusters belong to each strand of a group, as far as the turbo rounds have shown."""

from collections.abc import Callable

import numpy as np

from dnacode.core.sequences import Clusters, Indices
from dnacode.decoders.probabilities import Probabilities
from dnacode.format.pool import Layout
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.recovery.addresses.candidates import Candidates, TicketScorer
from dnacode.recovery.addresses.matching import NOBODY, Evidence, match, split_off_twins
from dnacode.recovery.calibration import Calibration
from dnacode.recovery.groups.second_chance import affordable_orphans, place_orphans

Orphans = Callable[[int, int], tuple[AlignedClusters, Indices]]
"""Skips some of the run's clusters without a sure address; gives so many, and their numbers."""

_ABANDONED_LOG_ODDS = -16.0
_BEYOND_DOUBT = 0.9999
_LEAST_GAP = 8  # symbols without a read, for a strand to be worth offering an orphan
_TICKETS_TRIED, _MOST_TICKETS = 0.97, 8  # so that this share of unread strands have theirs tried
_PLACED_CERTAINTY = 0.995


class Assignment:
    """`tickets` and `certainty` are by strand; a strand with no cluster has the ticket NOBODY."""

    def __init__(
        self,
        layout: Layout,
        calibration: Calibration,
        group: int,
        evidence: Evidence,
        orphans: Orphans,
    ) -> None:
        self._layout, self._calibration, self._orphans = layout, calibration, orphans
        self._count, self._strand_of = layout.header.group_strands, layout.strand_of
        self._scorer, self._first = TicketScorer(layout, calibration), group * self._count
        self._cutter = Cutter(evidence.clusters, calibration.edges)
        # Further clusters of a ticket, besides the one that the matching gives it.
        self._evidence, self._extras = split_off_twins(evidence, self._cutter)
        self._orphans_passed = 0
        self._placed = np.full(self._count, NOBODY)  # tickets that only a second chance found
        self._log_odds = self._evidence.candidates.log_odds.copy()
        self._unaided = np.full(len(self._log_odds), np.nan)
        self._match()

    def reads(self, strands: Indices, most: int) -> Clusters:
        """Cut the spans of these strands, which must have a ticket, up to `most` over a base."""
        held = self._held(strands)
        places = np.searchsorted(strands, self._strand_of(held.ticket))
        order = np.argsort(places, kind="stable")
        found = self._cutter.spans(held.placements.take(order), most)
        bounds = np.searchsorted(places[order], np.arange(len(strands) + 1))
        return Clusters(found.reads, found.starts[bounds])

    def pieces(self) -> Indices:
        """Count the pieces that were given to each strand."""
        held = self._held(slice(None))
        sizes = self._evidence.clusters.sizes_of(held.cluster)
        return np.bincount(self._strand_of(held.ticket), sizes, self._count).astype(np.int64)

    def _held(self, strands: Indices | slice) -> Candidates:
        rows = self._chosen[strands]
        extras = self._extras.take(np.isin(self._extras.ticket, self.tickets[strands]))
        own = self._evidence.candidates.take(rows[rows != NOBODY])
        return Candidates.concatenate([own, extras])

    def _match(self) -> None:
        named = self._evidence.candidates.ticket
        found = match(self._evidence, self._strand_of(named), self._log_odds, self._count)
        tickets = np.append(named, NOBODY)[found.candidate]
        overruled = (self._placed != NOBODY) & (tickets != self._placed)
        self.tickets = np.where(overruled, self._placed, tickets)
        self.certainty = np.where(overruled, _PLACED_CERTAINTY, found.certainty)
        self._chosen, self._shares = np.where(overruled, NOBODY, found.candidate), found.shares

    def reweigh(self, priors: Probabilities) -> Indices:
        """Match again, by what the outer code now expects; give the strands that changed."""
        candidates, shares = self._evidence.candidates, self._shares
        best = np.zeros(self._evidence.clusters.count)
        np.maximum.at(best, candidates.cluster, shares)
        beaten = (best[candidates.cluster] > _BEYOND_DOUBT) & (shares < 0.5)
        sure = shares > _BEYOND_DOUBT
        rows = np.flatnonzero(~beaten & ~sure & (self._log_odds > _ABANDONED_LOG_ODDS))
        new = rows[np.isnan(self._unaided[rows])]
        self._unaided[new] = self._scorer.consensus_log_odds(self._cutter, candidates.take(new))
        own = candidates.take(rows)
        aided = self._scorer.consensus_log_odds(self._cutter, own, priors)
        self._log_odds[rows] = own.log_odds + aided - self._unaided[rows]
        before = self._chosen
        self._match()
        return np.flatnonzero(self._chosen != before)

    def adopt_orphans(
        self, priors: Probabilities, posteriors: Probabilities, unread: Indices
    ) -> Indices:
        """Add the orphans that fit a strand with symbols `unread`; gives those strands."""
        evidence, addressing = self._evidence, self._layout.addressing
        sure = self.certainty > 0.9
        gapped = np.flatnonzero(sure & (unread >= _LEAST_GAP))
        unseen = self._first + np.flatnonzero(~sure)
        likely = addressing.likely_tickets(unseen, _TICKETS_TRIED, _MOST_TICKETS)
        tickets = np.concatenate([self.tickets[gapped], likely])

        count = affordable_orphans(self._layout, len(tickets)) + len(self._extras.cluster)
        clusters, numbers = self._orphans(self._orphans_passed, count)
        # Those of other groups will never fit, so the next chance goes on to others.
        self._orphans_passed += count - count // self._layout.header.num_groups
        settled = self._chosen[sure & (self._chosen != NOBODY)]
        used = np.concatenate([evidence.candidates.cluster[settled], self._extras.cluster])
        free = np.flatnonzero(~np.isin(numbers, evidence.numbers[used]))
        if not (len(free) and len(tickets)):
            return np.zeros(0, np.int64)
        # A doubtful cluster is an orphan too, and must not vouch for itself.
        beliefs = np.where(sure[:, None, None], posteriors, priors)[self._strand_of(tickets)]
        rates, offered = self._calibration.channel.independent(), clusters.consensuses.take(free)
        found = place_orphans(self._layout, rates, offered, tickets, beliefs)
        adopted, strands = free[found.cluster], self._strand_of(found.ticket)
        # Their own candidates are void now.
        void = np.isin(evidence.numbers, numbers[adopted])[evidence.candidates.cluster]
        self._log_odds[void] = -np.inf
        found = found._replace(cluster=evidence.clusters.count + np.arange(len(adopted)))
        none = evidence.candidates.take(slice(0))
        more = Evidence(clusters.take(adopted), numbers[adopted], none, np.ones(len(adopted)))
        self._evidence = Evidence.concatenate([evidence, more])
        self._cutter = Cutter(self._evidence.clusters, self._calibration.edges)
        self._extras = Candidates.concatenate([self._extras, found])
        self._placed[strands] = found.ticket
        self._match()
        return strands
