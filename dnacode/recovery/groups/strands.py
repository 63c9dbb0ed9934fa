"""The inner half of turbo decoding: what a group's piles say about each of its strands."""

from collections.abc import Callable

import numpy as np

from dnacode.decoders.base import Decoder, Probabilities, normalised
from dnacode.decoders.coverage import symbol_depths
from dnacode.decoders.separate import SeparateDecoder
from dnacode.format.pool import Layout
from dnacode.reads.clustering.copies import molecules_of
from dnacode.reads.clustering.piles import Piles
from dnacode.reads.clustering.spans import Cutter
from dnacode.recovery.addresses.candidates import Candidates, Scores, TicketScorer
from dnacode.recovery.addresses.matching import NOBODY, Evidence, Matching, match, split_off_twins
from dnacode.recovery.groups.second_chance import place_orphans
from dnacode.recovery.header.calibration import Calibration
from dnacode.sequences import Clusters, Indices

Orphans = Callable[[], tuple[Piles, Indices]]
"""Gives the run's piles that showed no sure address, and their numbers."""

_MOST_READS, _MOST_READS_SEPARATELY = 24, 6  # over one base; more add nothing
_MOST_COPIES = 64
_LEAST_DOUBT = 4e-4
_SETTLED_BITS = 1.0
_ABANDONED_LOG_ODDS = -16.0
_BASES_AT_ONCE = 150_000
_STALLED = 0.96  # the share of the open bits that a round leaves, above which orphans are tried
_MOST_CHANCES = 4
_LEAST_GAP = 8  # symbols without a read, for a strand to be worth offering an orphan
_TICKETS_TRIED = 0.97  # the share of unread strands whose ticket is among those tried
_PLACED_CERTAINTY = 0.995


class Strands:
    """Keeps each strand's beliefs between rounds, and renews only those still in doubt."""

    def __init__(
        self,
        layout: Layout,
        calibration: Calibration,
        group: int,
        evidence: Evidence,
        orphans: Orphans,
    ) -> None:
        self._layout, self._calibration, self._orphans = layout, calibration, orphans
        self._scorer, self._first = TicketScorer(layout, calibration), group * self._count
        self._cutter = Cutter(evidence.piles, calibration.edges)
        # Further piles of a ticket, besides the one that the matching gives it.
        self._evidence, self._extras = split_off_twins(evidence, self._cutter)
        self._placed = np.full(self._count, NOBODY)  # tickets that only a second chance found
        self._log_odds = self._evidence.candidates.log_odds.copy()
        self._unaided = np.full(len(self._log_odds), np.nan)
        self._match()
        self._chances, self._open_bits = 0, np.inf

    def first_beliefs(self, decoder: Decoder) -> Probabilities:
        """(strand, symbol, value), from the reads alone."""
        code, self._decoder = self._layout.code, decoder
        shape = (self._count, code.num_symbols, code.symbol_size)
        self._beliefs = np.full(shape, 1 / code.symbol_size, np.float32)
        self._unread = np.full(self._count, code.num_symbols)
        return self._renewed(None, np.ones(self._count, bool))

    def next_beliefs(self, priors: Probabilities, open_bits: Scores) -> Probabilities:
        """Extrinsic probabilities, given the outer code's and each strand's remaining doubt."""
        before, due = self._matching.candidate, open_bits > _SETTLED_BITS
        self._reweigh(priors)
        self._match()
        due |= self._matching.candidate != before
        stalled, self._open_bits = open_bits.sum() > _STALLED * self._open_bits, open_bits.sum()
        if stalled and self._chances < _MOST_CHANCES and self._layout.code.num_states == 1:
            placed = self._give_second_chance(normalised(self._weakened() * priors))
            self._chances += 1 if len(placed) else 2
            due[placed] = True
        return self._renewed(priors, due)

    def reads(self, strands: Indices, most: int) -> Clusters:
        """The spans of these strands, which must have a ticket: `most` over a base, a pile."""
        rows = self._matching.candidate[strands]
        extras = self._extras.take(np.isin(self._extras.ticket, self.tickets[strands]))
        own = self._evidence.candidates.take(rows[rows != NOBODY])
        every = Candidates.concatenate([own, extras])
        places = np.searchsorted(strands, self._strand_of(every.ticket))
        order = np.argsort(places, kind="stable")
        found = self._cutter.spans(every.frames.take(order), most)
        bounds = np.searchsorted(places[order], np.arange(len(strands) + 1))
        return Clusters(found.reads, found.starts[bounds])

    def pieces(self) -> Indices:
        """(strand): how many were given to it."""
        rows = self._matching.candidate
        extras = self._extras.take(np.isin(self._extras.ticket, self.tickets))
        every = Candidates.concatenate(
            [self._evidence.candidates.take(rows[rows != NOBODY]), extras]
        )
        sizes = self._evidence.piles.sizes_of(every.pile)
        return np.bincount(self._strand_of(every.ticket), sizes, self._count).astype(np.int64)

    @property
    def _count(self) -> int:
        return self._layout.header.group_strands

    def _strand_of(self, tickets: Indices) -> Indices:
        return tickets % self._layout.header.num_strands - self._first

    def _match(self) -> None:
        candidates = self._evidence.candidates
        found = match(
            self._evidence, self._strand_of(candidates.ticket), self._log_odds, self._count
        )
        tickets = np.append(candidates.ticket, NOBODY)[found.candidate]
        overruled = (self._placed != NOBODY) & (tickets != self._placed)
        self.tickets = np.where(overruled, self._placed, tickets)
        self._matching = Matching(
            np.where(overruled, NOBODY, found.candidate),
            np.where(overruled, _PLACED_CERTAINTY, found.certainty),
            found.shares,
        )

    def _renewed(self, priors: Probabilities | None, due: np.ndarray) -> Probabilities:
        chosen = np.flatnonzero(due & (self.tickets != NOBODY))
        step = _BASES_AT_ONCE // self._layout.code.length
        for strands in (chosen[first : first + step] for first in range(0, len(chosen), step)):
            self._decode(strands, None if priors is None else priors[strands])
        return self._weakened()

    def _weakened(self) -> Probabilities:
        """A doubtful address weakens a strand's probabilities, rather than poisoning the code."""
        trust = (self._matching.certainty * (1 - _LEAST_DOUBT)).astype(np.float32)[:, None, None]
        weakened = self._beliefs * trust
        weakened += (1 - trust) / np.float32(self._layout.code.symbol_size)
        return weakened

    def _decode(self, strands: Indices, priors: Probabilities | None) -> None:
        separately, code = isinstance(self._decoder, SeparateDecoder), self._layout.code
        most = _MOST_READS_SEPARATELY if separately else _MOST_READS
        if self._calibration.few_molecules:
            clusters = molecules_of(self.reads(strands, _MOST_COPIES))[0].first(2 * _MOST_READS)
        else:
            clusters = self.reads(strands, most)
        if clusters.sizes.max() > self._decoder.reads_that_fit:
            clusters = clusters.first(self._decoder.reads_that_fit)
        offsets = self._layout.addressing.offsets(self.tickets[strands], code.length)
        found = self._decoder.decode(clusters, offsets, priors)
        beliefs = found.probabilities if priors is None else found.extrinsic(priors)
        depths = symbol_depths(clusters, code)
        if separately:
            # Reads of one strand share errors, which a product would count several times.
            powers = depths.clip(1).astype(np.float32) ** np.float32(-0.25)
            beliefs = normalised(np.exp(np.log(beliefs) * powers[:, :, None]))
        self._beliefs[strands], self._unread[strands] = beliefs, (depths == 0).sum(axis=1)

    def _reweigh(self, priors: Probabilities) -> None:
        """What the outer code now expects of a strand tells its piles from strays."""
        candidates, shares = self._evidence.candidates, self._matching.shares
        best = np.zeros(self._evidence.piles.count)
        np.maximum.at(best, candidates.pile, shares)
        beaten = (best[candidates.pile] > 0.9999) & (shares < 0.5)
        sure = shares > 1 - _LEAST_DOUBT / 4
        rows = np.flatnonzero(~beaten & ~sure & (self._log_odds > _ABANDONED_LOG_ODDS))
        new = rows[np.isnan(self._unaided[rows])]
        self._unaided[new] = self._scorer.draft_log_odds(self._cutter, candidates.take(new))
        own = candidates.take(rows)
        aided = self._scorer.draft_log_odds(self._cutter, own, priors, self._strand_of(own.ticket))
        self._log_odds[rows] = own.log_odds + aided - self._unaided[rows]

    def _give_second_chance(self, beliefs: Probabilities) -> Indices:
        """Add the orphans that fit a strand with bases unread; gives those strands."""
        evidence, addressing = self._evidence, self._layout.addressing
        sure = self._matching.certainty > 0.9
        gapped = np.flatnonzero(sure & (self._unread >= _LEAST_GAP))
        attempts = np.arange(min(np.ceil(np.log1p(-_TICKETS_TRIED) / addressing.log_rejection), 8))
        unseen = self._first + np.flatnonzero(~sure)
        tickets = np.add.outer(attempts.astype(np.int64) * addressing.num_strands, unseen).ravel()
        tickets = np.concatenate([self.tickets[gapped], tickets[tickets < 4**addressing.length]])

        piles, numbers = self._orphans()
        settled = self._matching.candidate[sure & (self._matching.candidate != NOBODY)]
        used = np.concatenate([evidence.candidates.pile[settled], self._extras.pile])
        free = np.flatnonzero(~np.isin(numbers, evidence.numbers[used]))
        if not (len(free) and len(tickets)):
            return np.zeros(0, np.int64)
        found = place_orphans(
            self._layout,
            self._calibration.channel.independent(),
            piles.drafts.take(free),
            tickets,
            beliefs[self._strand_of(tickets)],
        )
        adopted, strands = free[found.pile], self._strand_of(found.ticket)
        # Their own candidates are void now.
        void = np.isin(evidence.numbers, numbers[adopted])[evidence.candidates.pile]
        self._log_odds[void] = -np.inf
        found = found._replace(pile=evidence.piles.count + np.arange(len(adopted)))
        none = evidence.candidates.take(slice(0))
        more = Evidence(piles.take(adopted), numbers[adopted], none, np.ones(len(adopted)))
        self._evidence = Evidence.concatenate([evidence, more])
        self._cutter = Cutter(self._evidence.piles, self._calibration.edges)
        self._extras = Candidates.concatenate([self._extras, found])
        self._placed[strands] = found.ticket
        self._match()
        return strands
