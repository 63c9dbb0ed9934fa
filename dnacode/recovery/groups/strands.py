"""The inner half of turbo decoding: what a group's reads say about each of its strands."""

import numpy as np

from dnacode.decoders.base import Decoder, Probabilities, normalised
from dnacode.decoders.separate import SeparateDecoder
from dnacode.format.pool import Layout
from dnacode.recovery.addresses.claims import Judge
from dnacode.recovery.addresses.seating import NOBODY, Evidence, Seats, seat
from dnacode.sequences import Clusters, Indices

_MOST_READS, _MOST_READS_SEPARATELY = 24, 6  # of one strand; more add nothing
_LEAST_DOUBT = 4e-4
_SETTLED_BITS = 1.0
_ABANDONED_LOG_ODDS = -16.0
_BASES_AT_ONCE = 150_000


class Strands:
    """Keeps each strand's beliefs between rounds, and renews only those still in doubt."""

    def __init__(
        self, layout: Layout, judge: Judge, decoder: Decoder, group: int, evidence: Evidence
    ) -> None:
        self._layout, self._judge, self._decoder, self._evidence = layout, judge, decoder, evidence
        count, code, claims = layout.header.group_strands, layout.code, evidence.claims
        self._claimed = claims.ticket % layout.header.num_strands - group * count
        self._log_odds = claims.log_odds.copy()
        self._unaided = np.full(len(self._claimed), np.nan)
        self._seats = Seats(np.full(count, NOBODY), np.zeros(count), np.zeros(len(self._claimed)))
        shape = (count, code.num_symbols, code.symbol_size)
        self._beliefs = np.full(shape, 1 / code.symbol_size, np.float32)

    def first_beliefs(self) -> Probabilities:
        """(strand, symbol, value), from the reads alone."""
        return self._renewed(None, np.zeros(len(self._beliefs)))

    def next_beliefs(self, priors: Probabilities, open_bits: np.ndarray) -> Probabilities:
        """Extrinsic probabilities, given the outer code's and each strand's remaining doubt."""
        self._reweigh_claims(priors)
        return self._renewed(priors, open_bits)

    def seated(self) -> tuple[Indices, Clusters]:
        """The tickets of the strands that have reads, and those reads turned forward."""
        claims = self._evidence.claims.take(self._seats.claim[self._seats.claim != NOBODY])
        return claims.ticket, self._evidence.clusters.take(claims.cluster, flip=claims.flip)

    def _renewed(self, priors: Probabilities | None, open_bits: np.ndarray) -> Probabilities:
        before = self._seats.claim
        self._seats = seats = seat(self._evidence, self._claimed, self._log_odds, len(before))
        changed = (seats.claim != before) | (open_bits > _SETTLED_BITS)
        due = np.flatnonzero(changed & (seats.claim != NOBODY))
        step = _BASES_AT_ONCE // self._layout.code.length
        for strands in (due[first : first + step] for first in range(0, len(due), step)):
            self._beliefs[strands] = self._decoded(
                strands, None if priors is None else priors[strands]
            )
        # A doubtful address weakens a strand's probabilities, rather than poisoning the code.
        trust = (seats.certainty * (1 - _LEAST_DOUBT)).astype(np.float32)[:, None, None]
        weakened = self._beliefs * trust
        weakened += (1 - trust) / np.float32(self._layout.code.symbol_size)
        return weakened

    def _decoded(self, strands: Indices, priors: Probabilities | None) -> Probabilities:
        claims = self._evidence.claims.take(self._seats.claim[strands])
        separately = isinstance(self._decoder, SeparateDecoder)
        most = _MOST_READS_SEPARATELY if separately else _MOST_READS
        most = min(most, self._decoder.reads_that_fit)
        clusters = self._evidence.clusters.take(claims.cluster, most, claims.flip)
        offsets = self._layout.addressing.offsets(claims.ticket, self._layout.code.length)
        found = self._decoder.decode(clusters, offsets, priors)
        beliefs = found.probabilities if priors is None else found.extrinsic(priors)
        if separately:
            # Reads of one strand share errors, which a product would count several times.
            powers = (clusters.sizes**-0.25).astype(np.float32)[:, None, None]
            beliefs = normalised(np.exp(np.log(beliefs) * powers))
        return beliefs

    def _reweigh_claims(self, priors: Probabilities) -> None:
        """What the outer code now expects of a strand tells its reads from strays."""
        (clusters, claims, _), shares = self._evidence, self._seats.shares
        best = np.zeros(len(clusters))
        np.maximum.at(best, claims.cluster, shares)
        beaten = (best[claims.cluster] > 0.9999) & (shares < 0.5)
        rows = np.flatnonzero(~beaten & (self._log_odds > _ABANDONED_LOG_ODDS))
        which, flip, ticket = clusters.starts[claims.cluster], claims.flip, claims.ticket
        new = rows[np.isnan(self._unaided[rows])]
        self._unaided[new] = self._judge.log_ratios(
            clusters.reads, which[new], flip[new], ticket[new]
        )
        aided = self._judge.log_ratios(
            clusters.reads, which[rows], flip[rows], ticket[rows], priors, self._claimed[rows]
        )
        self._log_odds[rows] = claims.log_odds[rows] + aided - self._unaided[rows]
