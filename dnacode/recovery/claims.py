"""Which strand a cluster came from: each candidate address, weighed on the whole read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.decoders.base import Probabilities
from dnacode.decoders.bcjr import Bcjr, Trials
from dnacode.inner.marker import uncoded
from dnacode.pool.addresses import offsets_of
from dnacode.pool.layout import Layout
from dnacode.recovery.candidates import Candidates, find_candidates
from dnacode.sequences import UNKNOWN, Clusters, Indices, Reads, spans

Scores = NDArray[np.float64]

_STRAY_SHARE = 0.03  # of clusters, expected to be foreign or to have an unreadable address
_SURE = 0.995
_WITNESSES = 2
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
        return cls(*map(np.concatenate, zip(*parts, strict=True)))  # type: ignore[arg-type]

    def odds(self) -> Scores:
        return np.exp(np.minimum(self.log_odds, 200))

    def shares(self) -> Scores:
        """The probability of each claim, with its cluster seen alone."""
        odds = self.odds()
        return odds / (1 + np.bincount(self.cluster, odds)[self.cluster])


class Judge:
    """The offsets depend on the ticket, so the inner code's likelihood tests an address."""

    def __init__(self, layout: Layout, channel: Channel) -> None:
        self._layout, self._channel = layout, channel
        self._bcjr = Bcjr(layout.code, channel)
        code = layout.code
        self._uniform = np.full((1, code.num_symbols, code.symbol_size), 1 / code.symbol_size, "f4")
        self._random = _likelihoods_by_length(code.length, channel)

    def claims(self, clusters: Clusters, oriented: bool) -> Claims:
        """A short search settles most clusters; the rest get a long one."""
        addressing = self._layout.addressing
        nearby = find_candidates(clusters, addressing, self._channel, oriented, 6.5, 4, 5.0)
        quick = self._weighed(clusters, nearby)
        sure = np.zeros(len(clusters), bool)
        sure[quick.cluster[quick.shares() > _SURE]] = True
        open_ = np.flatnonzero(~sure)
        rest = clusters.take(open_, max_reads=6)
        far = find_candidates(rest, addressing, self._channel, oriented, 12.0, 40, 11.0)
        slow = self._weighed(rest, far)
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
            offsets = offsets_of(self._layout.addressing, tickets[part], self._layout.code.length)
            rows = np.arange(len(turned))
            trials = Trials(rows, rows, 0 * rows if prior_rows is None else prior_rows[part])
            given = self._uniform if priors is None else priors
            found = self._bcjr.log_likelihoods(turned, offsets, given, trials)
            known = turned.lengths < len(self._random)
            ratios[part] = np.where(known, found - self._random[turned.lengths * known], 0)
        return ratios

    def _weighed(self, clusters: Clusters, candidates: Candidates) -> Claims:
        cluster, ticket, flip = candidates
        witnesses = np.minimum(clusters.sizes[cluster], _WITNESSES)
        rows = np.repeat(np.arange(len(cluster)), witnesses)
        which = spans(clusters.starts[cluster], witnesses)
        ratios = self.log_ratios(clusters.reads, which, flip[rows], ticket[rows])
        # Two reads repeat one strand's chance agreements, so they are worth less than twice one.
        evidence = np.bincount(rows, ratios, len(cluster)) / witnesses**0.6
        log_priors = self._layout.addressing.log_priors(ticket) - np.log(_STRAY_SHARE)
        return Claims(cluster, ticket, flip, evidence + log_priors)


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
