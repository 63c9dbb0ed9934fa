"""Which strand a cluster came from, and where it lies on it: each ticket, weighed."""

from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import COPY, Bursts, Channel, IdsChannel
from dnacode.core.sequences import UNKNOWN, Clusters, Indices, Reads, spans
from dnacode.decoders.bcjr.batches import Bcjr, Trials
from dnacode.decoders.probabilities import Probabilities
from dnacode.format.pool import Layout
from dnacode.inner.marker import uncoded
from dnacode.reads.clustering.aligned import THIN, AlignedClusters
from dnacode.reads.clustering.placing.placements import Placements, weigh_placements
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.recovery.addresses.search import LOOKAHEAD, Reach, find_tickets
from dnacode.recovery.calibration import Calibration

Scores = NDArray[np.float64]

# By pieces: the more of them vote, the less a longer search can add.
_SURE = np.array([1, 0.99, 0.99, 0.97])
_SHORT = Reach(margin=5.0, tickets=3, most_tickets=6, unread=2, voters=10)
# Of a cluster's best: for a short search where pieces start sharply, up to a long one where not.
_LEAST_PLACEMENTS = (0.15, 0.02, 0.002)
_ADDRESS_BASES_NEEDED = 2  # with fewer read, any ticket fits
_LEAST_CONTAMINANT_ODDS, _MIXTURE_ROUNDS = 0.01, 12
_SHARED, _SHARED_BY_COPIES = 0.2, 0.8  # that a doubted cluster errs no less than one read does
_ILLEGIBLE = 0.18  # errors a base, at which one or two reads show no address
_NEGLIGIBLE = 1e-6
_TRIALS_AT_ONCE = 1 << 14
_DEEP, _CONSENSUS_ERRORS = 2.8, 0.3  # a consensus of so many pieces has this share of their errors


class Candidates(NamedTuple):
    """Each row says that a placement may be the strand of one ticket. Sorted by cluster."""

    cluster: Indices
    flip: NDArray[np.bool_]
    low: Indices
    high: Indices
    ticket: Indices
    log_odds: Scores  # against the cluster being a contaminant, or of a ticket that is not listed

    @property
    def placements(self) -> Placements:
        return Placements(*self[:4])

    def take(self, rows: Indices | NDArray[np.bool_] | slice) -> "Candidates":
        return Candidates._make(column[rows] for column in self)

    @classmethod
    def concatenate(cls, parts: list["Candidates"]) -> "Candidates":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def odds(self) -> Scores:
        return np.exp(np.minimum(self.log_odds, 200))

    def shares(self) -> Scores:
        """Compute the probability of each candidate, with its cluster seen alone."""
        odds = self.odds()
        return odds / (1 + np.bincount(self.cluster, odds)[self.cluster])


class TicketScorer:
    """The offsets depend on the ticket, so the inner code's likelihood tests an address."""

    def __init__(self, layout: Layout, calibration: Calibration) -> None:
        self._layout, self._calibration = layout, calibration
        code, channel = layout.code, calibration.channel
        self._channel = _Cautious(channel, 1.0)
        self._of_reads = Bcjr(code, self._channel)
        errors_left = 1.0 if calibration.few_molecules else _CONSENSUS_ERRORS
        self._of_consensuses = Bcjr(code, _Cautious(channel, errors_left))
        self._uniform = np.full((1, code.num_symbols, code.symbol_size), 1 / code.symbol_size, "f4")
        self._random = _likelihoods_by_length(code.length, cast(Hashable, channel))

    def candidates(self, clusters: AlignedClusters, reach: Reach) -> Candidates:
        """Find each cluster's tickets: by a short search, or within `reach` if in doubt."""
        legible = clusters.members.sizes > THIN
        if self._calibration.errors > _ILLEGIBLE and not legible.all():
            rows = np.flatnonzero(legible)
            found = self.candidates(clusters.take(rows), reach)
            return found._replace(cluster=rows[found.cluster])
        quick, unlisted = self._weighed(clusters, _SHORT)
        shares = against_the_rest(quick, unlisted, clusters).shares()
        sure = np.zeros(clusters.count, bool)
        sure[quick.cluster[shares > _SURE[clusters.sizes_of(quick.cluster).clip(max=3)]]] = True
        open_ = np.flatnonzero(~sure)
        slow, unlisted[open_] = self._weighed(clusters.take(open_), reach)
        found = Candidates.concatenate(
            [quick.take(sure[quick.cluster]), slow._replace(cluster=open_[slow.cluster])]
        )
        found = found.take(np.argsort(found.cluster, kind="stable"))
        found = against_the_rest(found, unlisted, clusters)
        return found.take(found.shares() > _NEGLIGIBLE)

    def consensus_log_odds(
        self, cutter: Cutter, candidates: Candidates, priors: Probabilities | None = None
    ) -> Scores:
        """Give ln of how much likelier each consensus is from its ticket's strand than another.

        The address is left out, since the search has weighed it. `priors` are by strand.
        """
        deep = cutter.depths[candidates.cluster] >= _DEEP
        log_odds = np.empty(len(deep))
        for bcjr, suits in (self._of_reads, ~deep), (self._of_consensuses, deep):
            rows = np.flatnonzero(suits)
            for first in range(0, len(rows), _TRIALS_AT_ONCE):
                part = rows[first : first + _TRIALS_AT_ONCE]
                consensuses = cutter.consensuses(candidates.placements.take(part))
                hidden = np.minimum(consensuses.lengths, self._layout.addressing.length)
                consensuses.bases[spans(consensuses.starts[:-1], hidden)] = UNKNOWN
                log_odds[part] = self._log_odds(bcjr, consensuses, candidates.ticket[part], priors)
        return log_odds

    def _log_odds(
        self, bcjr: Bcjr, reads: Reads, tickets: Indices, priors: Probabilities | None = None
    ) -> Scores:
        offsets = self._layout.addressing.offsets(tickets, self._layout.code.length)
        rows, lengths = np.arange(len(reads)), reads.lengths
        strands = 0 * rows if priors is None else self._layout.strand_of(tickets)
        priors = self._uniform if priors is None else priors
        found = bcjr.log_likelihoods(reads, offsets, priors, Trials(rows, rows, strands))
        random = self._random[lengths.clip(max=len(self._random) - 1)]
        return found - np.where(reads.open_ended, -np.log(4) * lengths, random)

    def _weighed(self, clusters: AlignedClusters, reach: Reach) -> tuple[Candidates, Scores]:
        """Weigh the candidates, and each cluster's other tickets, against random bases."""
        addressing, edges = self._layout.addressing, self._calibration.edges
        cutter = Cutter(clusters, edges)
        sharp, thorough = self._calibration.sharp_starts, reach != _SHORT
        least_placement = _LEAST_PLACEMENTS[thorough + (not sharp)]
        most_unread = min(addressing.length - _ADDRESS_BASES_NEEDED, reach.unread)
        placements, chances = weigh_placements(clusters, edges, least_placement, most_unread, sharp)
        if sharp:
            placements, chances = _without_near_misses(placements, chances, edges.jitter)
        opening = addressing.length + LOOKAHEAD
        openings = cutter.spans(placements, reach.voters, opening)
        most_separate = 1 if self._calibration.few_molecules else THIN
        if thorough:
            # All of a cluster may share an error, and its consensus is then worth one read.
            shared = _SHARED_BY_COPIES if self._calibration.few_molecules else _SHARED
            deep = np.flatnonzero(clusters.sizes_of(placements.cluster) > most_separate)
            drafts = cutter.consensuses(placements.take(deep), opening)
            consensuses = Clusters(drafts, np.arange(len(deep) + 1))
            chances = np.append(chances, shared * chances[deep])
            chances[deep] *= 1 - shared
            placements = Placements.concatenate([placements, placements.take(deep)])
            order = np.argsort(placements.cluster, kind="stable")
            openings = Clusters.concatenate([openings, consensuses]).take(order)
            placements, chances = placements.take(order), chances[order]
        channel, frayed = self._channel.bursts(), self._calibration.frayed
        found, unlisted = find_tickets(
            openings, placements.cluster, chances, addressing, channel, reach, frayed
        )
        others = 1 + np.bincount(placements.cluster, unlisted - chances, clusters.count)
        placements = placements.take(found.placement)
        listed = Candidates(*placements, found.ticket, np.log(found.odds))

        # The search has weighed the address; the rest of the strand adds its pilots.
        few = clusters.sizes_of(listed.cluster) <= most_separate
        listed.log_odds[~few] += self.consensus_log_odds(cutter, listed.take(~few))
        rows = np.flatnonzero(few)
        for first in range(0, len(rows), _TRIALS_AT_ONCE):
            part = rows[first : first + _TRIALS_AT_ONCE]
            pieces = cutter.spans(placements.take(part), 2)
            each = self._log_odds(self._of_reads, pieces.reads, listed.ticket[part][pieces.owners])
            rest = np.bincount(pieces.owners, each, len(part)) - np.log(found.votes[part])
            listed.log_odds[part] += rest / pieces.sizes.clip(1) ** 0.4
        return _one_placement_each(listed), np.maximum(others, 0)


def against_the_rest(listed: Candidates, unlisted: Scores, clusters: AlignedClusters) -> Candidates:
    """Weigh in the chance that a cluster is a contaminant, by how common those seem to be."""
    fits = np.bincount(listed.cluster, listed.odds(), clusters.count) + unlisted
    kinds, contaminant = np.minimum(clusters.members.sizes, 2) - 1, np.full(2, 0.3)
    for _ in range(_MIXTURE_ROUNDS):
        chances = contaminant[kinds] / (contaminant[kinds] + (1 - contaminant[kinds]) * fits)
        contaminant = (np.bincount(kinds, chances, 2) + 0.3) / (np.bincount(kinds, minlength=2) + 5)
    rest = unlisted + np.maximum(contaminant / (1 - contaminant), _LEAST_CONTAMINANT_ODDS)[kinds]
    return listed._replace(log_odds=listed.log_odds - np.log(rest[listed.cluster]))


def _without_near_misses(
    placements: Placements, chances: Scores, jitter: int
) -> tuple[Placements, Scores]:
    """Merge into the best placement those near it, which would cut sharp starts all alike."""
    ways = 2 * placements.cluster + placements.flip
    order = np.lexsort((-chances, ways))
    best = order[np.searchsorted(ways[order], ways)]
    starts = np.where(placements.flip, placements.high, placements.low)
    homes = np.where(abs(starts - starts[best]) <= jitter, best, np.arange(len(best)))
    kept = np.flatnonzero(homes == np.arange(len(homes)))
    return placements.take(kept), np.bincount(homes, chances, len(homes))[kept].astype(np.float64)


def _one_placement_each(listed: Candidates) -> Candidates:
    """Keep the best placement of a ticket that fits several, with the odds of all."""
    listed = listed.take(np.lexsort((-listed.log_odds, listed.ticket, listed.cluster)))
    firsts = np.flatnonzero(np.diff([listed.cluster, listed.ticket], prepend=-1).any(axis=0))
    return listed.take(firsts)._replace(log_odds=np.logaddexp.reduceat(listed.log_odds, firsts))


class _Cautious(NamedTuple):
    """A channel held within bounds: trimming errs even on clean reads."""

    channel: Channel
    scale: float

    def independent(self) -> IdsChannel:
        return self.channel.independent()

    def bursts(self) -> Bursts:
        events, substitutes = self.channel.bursts()
        errors = events[:, :COPY] * [[self.scale], [1]]
        errors = np.clip(errors, [[0.002], [0.03]], [[0.15], [0.22]])
        events = np.column_stack([errors, 1 - errors.sum(axis=1)])
        return Bursts(events, 0.9 * substitutes + 0.1 * (1 - np.eye(4)) / 3)


@lru_cache(maxsize=4)
def _likelihoods_by_length(length: int, channel: Channel) -> Scores:
    """Tabulate ln P(read) for a random strand, by the read's length, up to twice the strand's."""
    knots = np.unique(np.r_[0, np.clip(length + np.arange(-40, 25), 0, 2 * length), 2 * length])
    knots = np.union1d(knots, np.linspace(0, 2 * length, 33).astype(int))
    reads = Reads.from_arrays(np.full(size, UNKNOWN, np.uint8) for size in knots)
    rows = np.arange(len(knots))
    offsets, priors = np.zeros((1, length), np.uint8), np.full((1, length, 4), 0.25, np.float32)
    bcjr = Bcjr(uncoded(length), _Cautious(channel, 1.0))
    found = bcjr.log_likelihoods(reads, offsets, priors, Trials(rows, 0 * rows, 0 * rows))
    return np.interp(np.arange(2 * length + 1), knots, found)
