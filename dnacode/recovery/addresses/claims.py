"""Which strand a cluster came from: each candidate address, weighed on the whole read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import COPY, Bursts, Channel, IdsChannel
from dnacode.decoders.base import Probabilities
from dnacode.decoders.bcjr.batches import Bcjr, Trials
from dnacode.format.pool import Layout
from dnacode.inner.marker import uncoded
from dnacode.recovery.addresses.candidates import Reach, find_candidates
from dnacode.recovery.addresses.proposals import VOTERS
from dnacode.sequences import UNKNOWN, Clusters, Indices, Reads

Scores = NDArray[np.float64]

_STRAY_SHARE = 0.03  # of clusters, expected to be foreign or to have an unreadable address
# By reads: the more of them vote, the less a longer search can add.
_SURE = np.array([1, 0.995, 0.99, 0.95])
_NEAR = Reach(errors=1, most=4, margin=6.0)
_FAR = Reach(errors=2, most=32, margin=10.0)
_NEGLIGIBLE = -14.0
_TRIALS_AT_ONCE = 1 << 14


class Claims(NamedTuple):
    """Each row says that a cluster may be the reads of one ticket. Sorted by cluster."""

    cluster: Indices
    ticket: Indices
    flip: NDArray[np.bool_]
    log_odds: Scores  # against the cluster being a stray

    def take(self, rows: Indices | NDArray[np.bool_]) -> "Claims":
        return Claims(*(column[rows] for column in self))  # type: ignore[arg-type]

    @classmethod
    def concatenate(cls, parts: list["Claims"]) -> "Claims":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def odds(self) -> Scores:
        return np.exp(np.minimum(self.log_odds, 200))

    def shares(self) -> Scores:
        """The probability of each claim, with its cluster seen alone."""
        odds = self.odds()
        return odds / (1 + np.bincount(self.cluster, odds)[self.cluster])


class Judge:
    """The offsets depend on the ticket, so the inner code's likelihood tests an address."""

    def __init__(self, layout: Layout, channel: Channel) -> None:
        self._layout = layout
        self._channel = channel = _Cautious(channel)
        self._bcjr = Bcjr(layout.code, channel)
        code = layout.code
        self._uniform = np.full((1, code.num_symbols, code.symbol_size), 1 / code.symbol_size, "f4")
        self._random = _likelihoods_by_length(code.length, channel)

    def claims(self, clusters: Clusters, oriented: bool) -> Claims:
        """A short search settles most clusters; the rest get a long one."""
        quick = self._weighed(clusters, oriented, _NEAR)
        sure = np.zeros(len(clusters), bool)
        sure[quick.cluster[quick.shares() > _SURE[clusters.sizes[quick.cluster].clip(max=3)]]] = (
            True
        )
        open_ = np.flatnonzero(~sure)
        slow = self._weighed(clusters.take(open_, max_reads=VOTERS), oriented, _FAR)
        slow = slow._replace(cluster=open_[slow.cluster])
        claims = Claims.concatenate([quick.take(sure[quick.cluster]), slow])
        claims = claims.take(np.argsort(claims.cluster, kind="stable"))
        return claims.take(claims.shares() > np.exp(_NEGLIGIBLE))

    def log_ratios(
        self,
        reads: Reads,
        which: Indices,
        flip: NDArray[np.bool_],
        tickets: Indices,
        priors: Probabilities | None = None,
        prior_rows: Indices | None = None,
    ) -> Scores:
        """ln of how much likelier read `which` is from a ticket's strand than from a random one."""
        ratios = np.empty(len(which))
        for first in range(0, len(which), _TRIALS_AT_ONCE):
            part = slice(first, first + _TRIALS_AT_ONCE)
            turned = reads.take(which[part], flip[part])
            offsets = self._layout.addressing.offsets(tickets[part], self._layout.code.length)
            rows = np.arange(len(turned))
            trials = Trials(rows, rows, 0 * rows if prior_rows is None else prior_rows[part])
            given = self._uniform if priors is None else priors
            found = self._bcjr.log_likelihoods(turned, offsets, given, trials)
            known = turned.lengths < len(self._random)
            ratios[part] = np.where(known, found - self._random[turned.lengths * known], 0)
        return ratios

    def _weighed(self, clusters: Clusters, oriented: bool, reach: Reach) -> Claims:
        addressing = self._layout.addressing
        found = find_candidates(clusters, addressing, self._channel.bursts(), oriented, reach)  # type: ignore[arg-type]
        rows, columns = np.nonzero(found.witnesses >= 0)
        which = found.witnesses[rows, columns]
        ratios = self.log_ratios(clusters.reads, which, found.flip[rows], found.ticket[rows])
        # The vote has counted the address already; the witnesses add the rest of the strand.
        ratios -= found.witness_ratios[rows, columns]
        count = len(found.ticket)
        rest = np.bincount(rows, ratios, count) / np.bincount(rows, minlength=count) ** 0.4
        log_priors = addressing.log_priors(found.ticket) - np.log(_STRAY_SHARE)
        return Claims(found.cluster, found.ticket, found.flip, found.log_ratio + rest + log_priors)


class _Cautious(NamedTuple):
    """A channel held within bounds: trimming errs even on clean reads, and the number of
    addresses to try grows quickly with the error rate."""

    channel: Channel

    def independent(self) -> IdsChannel:
        return self.channel.independent()

    def bursts(self) -> Bursts:
        events, substitutes = self.channel.bursts()
        errors = np.clip(events[:, :COPY], [[0.005], [0.04]], [[0.03], [0.2]])
        events = np.column_stack([errors, 1 - errors.sum(axis=1)])
        return Bursts(events, 0.9 * substitutes + 0.1 * (1 - np.eye(4)) / 3)


def _likelihoods_by_length(length: int, channel: Channel) -> Scores:
    """ln P(read) when the strand is random, for each length of read up to twice the strand's."""
    knots = np.unique(np.r_[0, np.clip(length + np.arange(-24, 25), 0, 2 * length), 2 * length])
    knots = np.union1d(knots, np.linspace(0, 2 * length, 33).astype(int))
    reads = Reads.from_arrays(np.full(size, UNKNOWN, np.uint8) for size in knots)
    rows = np.arange(len(knots))
    found = Bcjr(uncoded(length), channel).log_likelihoods(
        reads,
        np.zeros((1, length), np.uint8),
        np.full((1, length, 4), 0.25, np.float32),
        Trials(rows, 0 * rows, 0 * rows),
    )
    return np.interp(np.arange(2 * length + 1), knots, found)
