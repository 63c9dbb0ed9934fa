"""One group: the inner and outer decoders take turns until its checksum holds."""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.decoders.adapt import adapt_channel
from dnacode.decoders.catalogue import make_decoder
from dnacode.decoders.turbo import Schedule, entropies, turbo_rounds
from dnacode.format.pool import Layout
from dnacode.recovery.addresses.claims import Judge
from dnacode.recovery.addresses.seating import Evidence, merge_twins
from dnacode.recovery.groups.strands import Strands
from dnacode.sequences import Clusters, Indices

logger = logging.getLogger(__name__)

_ENOUGH_TO_REFIT = 100  # clusters of three reads or more
_NEARLY_DONE = 0.002  # open bits, as a share of the message, that parity words may mend


class _Effort(NamedTuple):
    least_information: float  # from the first pass, over the message; with less, do not try
    schedule: Schedule


_GLANCE = _Effort(1.04, Schedule(most_rounds=4, patience=1))
_FULL = _Effort(0.7, Schedule(most_rounds=60, patience=3))


class Outcome(NamedTuple):
    chunk: bytes | None
    rounds: int
    information: NDArray[np.float64]  # (strand): bits from the first pass of the inner decoder
    tickets: Indices  # of the strands that were given reads
    clusters: Clusters  # those reads, turned forward


class Method(NamedTuple):
    decoder: str
    channel: Channel
    refit: bool  # the channel is a first estimate, not the user's choice


def decode_group(layout: Layout, method: Method, group: int, evidence: Evidence) -> Outcome:
    """`auto` first tries separate decoding, which is many times faster and often enough."""
    channel, evidence = method.channel, merge_twins(evidence)
    judge = Judge(layout, channel)

    def attempt(name: str, effort: _Effort) -> Outcome:
        strands = Strands(layout, judge, make_decoder(name, layout.code, channel), group, evidence)
        return Outcome(*_iterate(layout, group, strands, effort), *strands.seated())

    if method.decoder == "auto":
        outcome = attempt("separate", _GLANCE)
        if outcome.chunk is not None:
            return outcome
        if method.refit and np.sum(outcome.clusters.sizes > 2) >= _ENOUGH_TO_REFIT:
            channel = adapt_channel(outcome.clusters, layout.code.length)
    return attempt(method.decoder, _FULL)


def _iterate(
    layout: Layout, group: int, strands: Strands, effort: _Effort
) -> tuple[bytes | None, int, NDArray[np.float64]]:
    beliefs = strands.first_beliefs()
    information = np.maximum(layout.strand_bits - entropies(beliefs), 0)
    if information.sum() < effort.least_information * layout.message_bits:
        return None, 1, information
    rounds = turbo_rounds(layout.outer, layout, beliefs, strands.next_beliefs, effort.schedule)
    for number, result, open_bits, last in rounds:
        still_open = open_bits / layout.message_bits
        logger.debug("group %d, round %d: %.4f of the message is open", group, number, still_open)
        # Polar codewords finish one by one, so theirs may be mended at any time.
        if last or still_open < _NEARLY_DONE or result.verified.mean() > 0.9:
            chunk = layout.chunk_of(group, result.messages, result.verified)
            if chunk is not None:
                return chunk, number, information
    return None, number, information
