"""One group: the inner and outer decoders take turns until its checksum holds."""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.decoders.adapt import adapt_channel
from dnacode.decoders.base import Probabilities
from dnacode.decoders.catalogue import make_decoder, split_name
from dnacode.decoders.coverage import mean_depths
from dnacode.decoders.turbo import Schedule, entropies, turbo_rounds
from dnacode.format.pool import Layout
from dnacode.recovery.addresses.matching import NOBODY
from dnacode.recovery.groups.strands import Strands
from dnacode.recovery.header.calibration import Calibration

logger = logging.getLogger(__name__)

_ENOUGH_TO_REFIT = 100  # clusters of three reads or more
_REFIT_READS = 24
_NEARLY_DONE = 0.002  # open bits, as a share of the message, that parity words may mend


class _Effort(NamedTuple):
    least_information: float  # from the first pass, over the message; with less, do not try
    schedule: Schedule
    least_gain: float = -np.inf  # the share of the open bits that an early round must settle


_GLANCE = _Effort(1.04, Schedule(most_rounds=4, patience=1))
_FULL = _Effort(0.7, Schedule(most_rounds=60, patience=3))
_HURRIED = _FULL._replace(least_information=0.78, least_gain=0.03)
_ENOUGH_STRANDS = 1.04  # what the strands seen would hold if read perfectly, over the message
_EARLY = 0.3  # of the message is still open


class Outcome(NamedTuple):
    chunk: bytes | None
    rounds: int
    information: NDArray[np.float64]  # (strand): bits from the first pass of the inner decoder
    channel: Channel


class Method(NamedTuple):
    decoder: str
    calibration: Calibration
    refit: bool  # the channel is a first estimate, not the user's choice
    reads_compared: int = 6000  # with their strands in the whole pool, to measure errors
    hurried: bool = False  # more reads are coming, so a long shot is not worth its time


def decode_group(layout: Layout, method: Method, group: int, strands: Strands) -> Outcome:
    """`auto` first tries separate decoding, which is many times faster and often enough."""
    channel = method.calibration.channel

    def attempt(name: str, effort: _Effort) -> Outcome:
        beliefs = strands.first_beliefs(make_decoder(name, layout.code, channel))
        return Outcome(*_iterate(layout, group, strands, beliefs, effort), channel)

    if split_name(method.decoder)[0] == "auto":
        outcome = attempt("separate", _GLANCE)
        seen_bits = np.count_nonzero(strands.tickets != NOBODY) * layout.strand_bits
        too_few = method.hurried and seen_bits < _ENOUGH_STRANDS * layout.message_bits
        if outcome.chunk is not None or too_few:
            return outcome
        if method.refit and not method.calibration.few_molecules:
            clusters = strands.reads(np.flatnonzero(strands.tickets != NOBODY), _REFIT_READS)
            whole = np.flatnonzero(
                (clusters.sizes > 2) & (mean_depths(clusters) > 0.9 * clusters.sizes)
            )
            if len(whole) >= _ENOUGH_TO_REFIT:
                channel = adapt_channel(clusters.take(whole), layout.code.length)
    return attempt(method.decoder, _HURRIED if method.hurried else _FULL)


def _iterate(
    layout: Layout, group: int, strands: Strands, beliefs: Probabilities, effort: _Effort
) -> tuple[bytes | None, int, NDArray[np.float64]]:
    information = np.maximum(layout.strand_bits - entropies(beliefs), 0)
    if information.sum() < effort.least_information * layout.message_bits:
        return None, 1, information
    rounds = turbo_rounds(layout.outer, layout, beliefs, strands.next_beliefs, effort.schedule)
    still_open = np.inf
    for number, result, open_bits, last in rounds:
        before, still_open = still_open, open_bits / layout.message_bits
        logger.debug("group %d, round %d: %.4f of the message is open", group, number, still_open)
        # Polar codewords finish one by one, so theirs may be mended at any time.
        if last or still_open < _NEARLY_DONE or result.verified.mean() > 0.9:
            chunk = layout.chunk_of(group, result.messages, result.verified)
            if chunk is not None:
                return chunk, number, information
        if still_open > max(_EARLY, before * (1 - effort.least_gain)):
            break
    return None, number, information
