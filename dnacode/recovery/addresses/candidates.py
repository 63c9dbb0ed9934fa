"""Which strand a pile came from, and where it lies on it: each ticket, weighed on all the pile."""

from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import COPY, Bursts, Channel, IdsChannel
from dnacode.decoders.base import Probabilities
from dnacode.decoders.bcjr.batches import Bcjr, Trials
from dnacode.format.pool import Layout
from dnacode.inner.marker import uncoded
from dnacode.reads.clustering.frames import Frames, weigh_frames
from dnacode.reads.clustering.piles import Piles
from dnacode.reads.clustering.spans import Cutter
from dnacode.recovery.addresses.search import LOOKAHEAD, VOTERS, Reach, find_tickets
from dnacode.recovery.header.calibration import Calibration
from dnacode.sequences import UNKNOWN, Clusters, Indices, Reads, spans

Scores = NDArray[np.float64]

# By pieces: the more of them vote, the less a longer search can add.
_SURE = np.array([1, 0.99, 0.99, 0.97])
_SHORT = Reach(margin=5.0, tickets=3, most_tickets=6, unread=2)
# Of a pile's best frame: for a short search where pieces start sharply, up to a long one where not.
_LEAST_FRAMES = (0.15, 0.02, 0.002)
_ADDRESS_BASES_NEEDED = 2  # with fewer read, any ticket fits
_LEAST_FOREIGN_ODDS, _MIXTURE_ROUNDS = 0.01, 12
_SHARED, _SHARED_BY_COPIES = 0.2, 0.8  # that a doubted pile errs no less than one read does
_ILLEGIBLE = 0.18  # errors a base, at which one or two reads show no address
_NEGLIGIBLE = 1e-6
_TRIALS_AT_ONCE = 1 << 14
_DEEP, _DRAFT_ERRORS = 2.8, 0.3  # a draft of so many pieces has this share of their errors


class Candidates(NamedTuple):
    """Each row says that a frame of a pile may be the strand of one ticket. Sorted by pile."""

    pile: Indices
    flip: NDArray[np.bool_]
    low: Indices
    high: Indices
    ticket: Indices
    log_odds: Scores  # against the pile being foreign, or of a ticket that is not listed

    @property
    def frames(self) -> Frames:
        return Frames(*self[:4])

    def take(self, rows: Indices | NDArray[np.bool_] | slice) -> "Candidates":
        return Candidates._make(column[rows] for column in self)

    @classmethod
    def concatenate(cls, parts: list["Candidates"]) -> "Candidates":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def odds(self) -> Scores:
        return np.exp(np.minimum(self.log_odds, 200))

    def shares(self) -> Scores:
        """Compute the probability of each candidate, with its pile seen alone."""
        odds = self.odds()
        return odds / (1 + np.bincount(self.pile, odds)[self.pile])


class TicketScorer:
    """The offsets depend on the ticket, so the inner code's likelihood tests an address."""

    def __init__(self, layout: Layout, calibration: Calibration) -> None:
        self._layout, self._calibration = layout, calibration
        code, channel = layout.code, calibration.channel
        self._channel = _Cautious(channel, 1.0)
        self._of_reads = Bcjr(code, self._channel)
        errors_left = 1.0 if calibration.few_molecules else _DRAFT_ERRORS
        self._of_drafts = Bcjr(code, _Cautious(channel, errors_left))
        self._uniform = np.full((1, code.num_symbols, code.symbol_size), 1 / code.symbol_size, "f4")
        self._random = _likelihoods_by_length(code.length, cast(Hashable, channel))

    def candidates(self, piles: Piles, reach: Reach) -> Candidates:
        """Find each pile's tickets: by a short search, or within `reach` if that leaves doubt."""
        legible = piles.clusters.sizes > 2
        if self._calibration.errors > _ILLEGIBLE and not legible.all():
            rows = np.flatnonzero(legible)
            found = self.candidates(piles.take(rows), reach)
            return found._replace(pile=rows[found.pile])
        quick, unlisted = self._weighed(piles, _SHORT)
        shares = against_the_rest(quick, unlisted, piles).shares()
        sure = np.zeros(piles.count, bool)
        sure[quick.pile[shares > _SURE[piles.sizes_of(quick.pile).clip(max=3)]]] = True
        open_ = np.flatnonzero(~sure)
        slow, unlisted[open_] = self._weighed(piles.take(open_), reach)
        found = Candidates.concatenate(
            [quick.take(sure[quick.pile]), slow._replace(pile=open_[slow.pile])]
        )
        found = against_the_rest(found.take(np.argsort(found.pile, kind="stable")), unlisted, piles)
        return found.take(found.shares() > _NEGLIGIBLE)

    def draft_log_odds(
        self,
        cutter: Cutter,
        candidates: Candidates,
        priors: Probabilities | None = None,
        prior_rows: Indices | None = None,
    ) -> Scores:
        """Score each draft against its ticket's strand.

        A score is the ln of how much likelier the draft is from that strand than from a
        random one. The address is left out, since the search has weighed it.
        """
        log_odds, deep = np.empty(len(candidates.pile)), cutter.depths[candidates.pile] >= _DEEP
        for bcjr, suits in (self._of_reads, ~deep), (self._of_drafts, deep):
            rows = np.flatnonzero(suits)
            for first in range(0, len(rows), _TRIALS_AT_ONCE):
                part = rows[first : first + _TRIALS_AT_ONCE]
                drafts = cutter.drafts(candidates.frames.take(part))
                hidden = np.minimum(drafts.lengths, self._layout.addressing.length)
                drafts.bases[spans(drafts.starts[:-1], hidden)] = UNKNOWN
                given = None if prior_rows is None else prior_rows[part]
                log_odds[part] = self._log_odds(
                    bcjr, drafts, candidates.ticket[part], priors, given
                )
        return log_odds

    def _log_odds(
        self,
        bcjr: Bcjr,
        reads: Reads,
        tickets: Indices,
        priors: Probabilities | None = None,
        prior_rows: Indices | None = None,
    ) -> Scores:
        offsets = self._layout.addressing.offsets(tickets, self._layout.code.length)
        rows, lengths = np.arange(len(reads)), reads.lengths
        trials = Trials(rows, rows, 0 * rows if prior_rows is None else prior_rows)
        found = bcjr.log_likelihoods(
            reads, offsets, self._uniform if priors is None else priors, trials
        )
        random = self._random[lengths.clip(max=len(self._random) - 1)]
        return found - np.where(reads.open_ended, -np.log(4) * lengths, random)

    def _weighed(self, piles: Piles, reach: Reach) -> tuple[Candidates, Scores]:
        """Weigh the candidates, and each pile's other tickets, against random bases."""
        addressing, edges = self._layout.addressing, self._calibration.edges
        cutter = Cutter(piles, edges)
        sharp, thorough = self._calibration.sharp_starts, reach != _SHORT
        least_frame = _LEAST_FRAMES[thorough + (not sharp)]
        most_unread = min(addressing.length - _ADDRESS_BASES_NEEDED, reach.unread)
        frames, chances = weigh_frames(piles, edges, least_frame, most_unread, sharp)
        if sharp:
            frames, chances = _without_near_misses(frames, chances, edges.jitter)
        opening = addressing.length + LOOKAHEAD
        openings = cutter.spans(frames, VOTERS, opening)
        most_separate = 1 if self._calibration.few_molecules else 2
        if thorough:
            # All of a pile may share an error, and its draft is then worth one read.
            shared = _SHARED_BY_COPIES if self._calibration.few_molecules else _SHARED
            deep = np.flatnonzero(piles.sizes_of(frames.pile) > most_separate)
            drafts = Clusters(cutter.drafts(frames.take(deep), opening), np.arange(len(deep) + 1))
            chances = np.append(chances, shared * chances[deep])
            chances[deep] *= 1 - shared
            frames = Frames.concatenate([frames, frames.take(deep)])
            order = np.argsort(frames.pile, kind="stable")
            openings = Clusters.concatenate([openings, drafts]).take(order)
            frames, chances = frames.take(order), chances[order]
        channel = self._channel.bursts()
        found, unlisted = find_tickets(openings, frames.pile, chances, addressing, channel, reach)
        others = 1 + np.bincount(frames.pile, unlisted - chances, piles.count)
        frames = frames.take(found.frame)
        listed = Candidates(*frames, found.ticket, np.log(found.odds))

        # The search has weighed the address; the rest of the strand adds its pilots.
        few = piles.sizes_of(listed.pile) <= most_separate
        listed.log_odds[~few] += self.draft_log_odds(cutter, listed.take(~few))
        rows = np.flatnonzero(few)
        for first in range(0, len(rows), _TRIALS_AT_ONCE):
            part = rows[first : first + _TRIALS_AT_ONCE]
            pieces = cutter.spans(frames.take(part), 2)
            each = self._log_odds(self._of_reads, pieces.reads, listed.ticket[part][pieces.owners])
            rest = np.bincount(pieces.owners, each, len(part)) - np.log(found.votes[part])
            listed.log_odds[part] += rest / pieces.sizes.clip(1) ** 0.4
        return _one_frame_each(listed), np.maximum(others, 0)


def against_the_rest(listed: Candidates, unlisted: Scores, piles: Piles) -> Candidates:
    """Weigh in the chance that a pile is foreign, as far as the piles show such to be common."""
    fits = np.bincount(listed.pile, listed.odds(), piles.count) + unlisted
    kinds, foreign = np.minimum(piles.clusters.sizes, 2) - 1, np.full(2, 0.3)
    for _ in range(_MIXTURE_ROUNDS):
        chances = foreign[kinds] / (foreign[kinds] + (1 - foreign[kinds]) * fits)
        foreign = (np.bincount(kinds, chances, 2) + 0.3) / (np.bincount(kinds, minlength=2) + 5)
    rest = unlisted + np.maximum(foreign / (1 - foreign), _LEAST_FOREIGN_ODDS)[kinds]
    return listed._replace(log_odds=listed.log_odds - np.log(rest[listed.pile]))


def _without_near_misses(frames: Frames, chances: Scores, jitter: int) -> tuple[Frames, Scores]:
    """Merge frames that start near the best one into it.

    Where pieces start at their usual place, frames near the best would cut them all
    alike.
    """
    ways = 2 * frames.pile + frames.flip
    order = np.lexsort((-chances, ways))
    best = order[np.searchsorted(ways[order], ways)]
    starts = np.where(frames.flip, frames.high, frames.low)
    homes = np.where(abs(starts - starts[best]) <= jitter, best, np.arange(len(best)))
    kept = np.flatnonzero(homes == np.arange(len(homes)))
    return frames.take(kept), np.bincount(homes, chances, len(homes))[kept].astype(np.float64)


def _one_frame_each(listed: Candidates) -> Candidates:
    """Keep the best frame of a ticket that fits several, with the odds of all."""
    listed = listed.take(np.lexsort((-listed.log_odds, listed.ticket, listed.pile)))
    firsts = np.flatnonzero(
        (np.diff(listed.pile, prepend=-1) != 0) | (np.diff(listed.ticket, prepend=-1) != 0)
    )
    if len(firsts) == len(listed.pile):
        return listed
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
    """Tabulate ln P(read) for a random strand, by the length of the read.

    Lengths run up to twice the strand's.
    """
    knots = np.unique(np.r_[0, np.clip(length + np.arange(-40, 25), 0, 2 * length), 2 * length])
    knots = np.union1d(knots, np.linspace(0, 2 * length, 33).astype(int))
    reads = Reads.from_arrays(np.full(size, UNKNOWN, np.uint8) for size in knots)
    rows = np.arange(len(knots))
    found = Bcjr(uncoded(length), _Cautious(channel, 1.0)).log_likelihoods(
        reads,
        np.zeros((1, length), np.uint8),
        np.full((1, length, 4), 0.25, np.float32),
        Trials(rows, 0 * rows, 0 * rows),
    )
    return np.interp(np.arange(2 * length + 1), knots, found)
