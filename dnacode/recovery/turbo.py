"""One group: addresses, inner decoder and outer decoder take turns until the checksum holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.decoders.base import Decoder, Probabilities, normalised
from dnacode.decoders.catalogue import make_decoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.pool.addresses import offsets_of
from dnacode.pool.layout import Layout
from dnacode.recovery.claims import Judge
from dnacode.recovery.seating import NOBODY, Evidence, Seats, merge_twins, seat
from dnacode.sequences import Clusters, Indices

import os

P = lambda k, d: float(os.environ.get(k, d))
_MOST_ROUNDS = 80
_PATIENCE = 4
_OUTER_ITERATIONS = int(P("ITS", 8))
_SETTLED_BITS = P("SETTLED", 1.0)  # a strand with less doubt than this is not decoded again
_HOPELESS = 0.7  # share of the needed information below which iterating never helps
_PRIOR_DOUBT = np.float32(P("PD", 2e-3))
_INNER_DOUBT = P("ID", 4e-4)
_STRANDS_AT_ONCE = 2048


class Outcome(NamedTuple):
    chunk: bytes | None
    rounds: int
    reads: Indices  # (strand): how many it was given
    information: NDArray[np.float64]  # (strand): bits from the inner decoder alone
    clusters: Clusters  # the reads of each strand that has any, turned forward
    tickets: Indices  # beside `clusters`


class GroupDecoder:
    """Tries the cheapest thing first: most groups never need the slow decoder or a second round."""

    def __init__(self, layout: Layout, channel: Channel, decoder: str) -> None:
        self.layout, self.judge = layout, Judge(layout, channel)
        self.decoder = make_decoder(decoder, layout.code, channel)
        self.shortcut = SeparateDecoder(layout.code, channel) if decoder == "auto" else None

    def decode(self, group: int, evidence: Evidence) -> Outcome:
        evidence = merge_twins(evidence)
        if self.shortcut is not None:
            outcome = _Turbo(self, self.shortcut, group, evidence).run(most_rounds=4, least=1.06)
            if outcome.chunk is not None:
                return outcome
        return _Turbo(self, self.decoder, group, evidence).run(_MOST_ROUNDS, _HOPELESS)


class _Turbo:
    def __init__(
        self, tools: GroupDecoder, decoder: Decoder, group: int, evidence: Evidence
    ) -> None:
        self.layout, self.judge, self.decoder = tools.layout, tools.judge, decoder
        self.group, self.evidence = group, evidence
        count, code = self.layout.header.group_strands, self.layout.code
        self.strands = evidence.claims.ticket % self.layout.header.num_strands - group * count
        self.log_odds = evidence.claims.log_odds.copy()
        self.unaided = np.full(len(self.log_odds), np.nan)
        self.seats = Seats(np.full(count, NOBODY), np.zeros(count), np.zeros(len(self.strands)))
        shape = (count, code.num_symbols, code.symbol_size)
        self.priors = np.full(shape, 1 / code.symbol_size, np.float32)
        self.beliefs = self.priors.copy()  # what each strand's reads say, if they are its reads
        self.doubt = np.zeros(count)  # bits left open by reads and priors together

    def run(self, most_rounds: int, least: float) -> Outcome:
        layout, outer = self.layout, self.layout.outer
        used = layout.num_codewords * outer.length
        by_place = (
            np.argsort(layout.places, axis=None)[:used] if False else _inverse(layout.places)[:used]
        )
        state, chunk, best, idle = None, None, np.inf, 0
        for rounds in range(1, most_rounds + 1):
            weighed = self._inner_round()
            if rounds == 1:
                information = layout.code.rate * layout.code.length - _entropies(weighed)
                if information.sum() < least * layout.message_bits:
                    break
            given = _rows(weighed).take(by_place).view(np.float32)
            result = outer.decode(
                given.reshape(layout.num_codewords, outer.length, -1), _OUTER_ITERATIONS, state
            )
            state = result.state
            if result.verified.all() and (chunk := self._chunk(result)) is not None:
                break
            extrinsic = _rows(result.extrinsic).take(layout.places, mode="clip").view(np.float32)
            extrinsic = extrinsic.reshape(weighed.shape)
            self.priors = extrinsic * (1 - _PRIOR_DOUBT) + _PRIOR_DOUBT / outer.field_size
            self.doubt = _entropies(normalised(weighed * self.priors))
            open_bits = _entropies(normalised(weighed * extrinsic)).sum()
            if os.environ.get("V"):
                print(
                    rounds,
                    type(self.decoder).__name__,
                    information.sum() / layout.message_bits,
                    open_bits / layout.message_bits,
                    (self.seats.claim >= 0).sum(),
                    self.redone,
                )
            best, idle = (open_bits, 0) if open_bits < 0.995 * best else (best, idle + 1)
            last = idle >= _PATIENCE or rounds == most_rounds
            if last or open_bits < 0.002 * layout.message_bits:
                chunk = self._chunk(result)
            if last or chunk is not None:
                break
            self._reweigh_claims()
        return self._outcome(chunk, rounds, information)

    def _chunk(self, result) -> bytes | None:
        return self.layout.chunk_of(self.group, result.messages, result.verified)

    def _inner_round(self) -> Probabilities:
        """Decode the strands that are new or in doubt; weaken each by the doubt in its address."""
        before = self.seats.claim
        self.seats = seats = seat(self.evidence, self.strands, self.log_odds, len(before))
        due = (seats.claim != NOBODY) & ((seats.claim != before) | (self.doubt > _SETTLED_BITS))
        pending = np.flatnonzero(due)
        self.redone = len(pending)
        for first in range(0, len(pending), _STRANDS_AT_ONCE):
            self._decode_strands(pending[first : first + _STRANDS_AT_ONCE])
        trust = (seats.certainty * (1 - _INNER_DOUBT)).astype(np.float32)[:, None, None]
        return self.beliefs * trust + (1 - trust) / np.float32(self.layout.outer.field_size)

    def _decode_strands(self, strands: Indices) -> None:
        claims = self.evidence.claims.take(self.seats.claim[strands])
        separate = isinstance(self.decoder, SeparateDecoder)
        clusters = self.evidence.clusters.take(claims.cluster, 6 if separate else 32, claims.flip)
        offsets = offsets_of(self.layout.addressing, claims.ticket, self.layout.code.length)
        priors = self.priors[strands]
        beliefs = self.decoder.decode(clusters, offsets, priors).extrinsic(priors)
        if separate:
            # Reads of one strand share errors, which a product counts several times.
            power = (clusters.sizes ** -P("PW", 0.25)).astype(np.float32)[:, None, None]
            beliefs = normalised(np.exp(np.log(beliefs) * power))
        self.beliefs[strands] = beliefs

    def _reweigh_claims(self) -> None:
        """What the outer code now expects of a strand tells its reads from strays."""
        clusters, claims, _ = self.evidence
        shares = self.seats.shares
        best = np.zeros(len(clusters))
        np.maximum.at(best, claims.cluster, shares)
        seated_elsewhere = (best[claims.cluster] > 0.9999) & (shares < 0.5)
        rows = np.flatnonzero(~seated_elsewhere & (self.log_odds > P("LOW", -16)))
        which, flip, ticket = clusters.starts[claims.cluster], claims.flip, claims.ticket
        new = rows[np.isnan(self.unaided[rows])]
        self.unaided[new] = self.judge.log_ratios(
            clusters.reads, which[new], flip[new], ticket[new]
        )
        aided = self.judge.log_ratios(
            clusters.reads, which[rows], flip[rows], ticket[rows], self.priors, self.strands[rows]
        )
        self.log_odds[rows] = claims.log_odds[rows] + aided - self.unaided[rows]

    def _outcome(
        self, chunk: bytes | None, rounds: int, information: NDArray[np.float64]
    ) -> Outcome:
        seated = self.seats.claim != NOBODY
        claims = self.evidence.claims.take(self.seats.claim[seated])
        clusters = self.evidence.clusters.take(claims.cluster, flip=claims.flip)
        reads = np.zeros(len(seated), np.int64)
        reads[seated] = clusters.sizes
        return Outcome(chunk, rounds, reads, information, clusters, claims.ticket)


def _inverse(places: Indices) -> Indices:
    slots = np.empty(places.size, np.int64)
    slots[places.ravel()] = np.arange(places.size)
    return slots


def _rows(probabilities: Probabilities) -> NDArray[np.void]:
    """Each symbol's probabilities as one item, which numpy moves much faster than a row."""
    return probabilities.reshape(-1).view(f"V{4 * probabilities.shape[-1]}")


def _entropies(probabilities: Probabilities) -> NDArray[np.float64]:
    """Bits for each strand."""
    logs = np.log2(probabilities + np.float32(1e-20))
    return -np.einsum("svq,svq->s", probabilities, logs).astype(np.float64)
