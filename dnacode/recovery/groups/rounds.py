"""One group: the inner and outer decoders take turns until its checksum holds."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.decoders.auto import AutoDecoder
from dnacode.decoders.catalogue import make_decoder, split_name
from dnacode.decoders.separate import SeparateDecoder
from dnacode.decoders.turbo import Schedule, entropies, turbo_rounds
from dnacode.format.pool import Layout
from dnacode.recovery.groups.strands import Rung, Strands
from dnacode.recovery.header.calibration import Calibration

logger = logging.getLogger(__name__)

_SCHEDULE = Schedule(most_rounds=80, patience=3)
_NEARLY_DONE = 0.002  # open bits, as a share of the message, that parity words may mend
_DEPTH, _SEPARATE_DEPTH = 24, 6  # reads over a base; more add nothing, unless they are very noisy
_READS_AN_ERROR = 125  # reads that settle a strand, for each error a base
_QUICK_WIDTH = 9
_HIGH_RATE = 0.93  # above it, the few strands that a narrow beam puts out of step are too many
_TOO_NOISY_FOR_CHEAP = 0.12  # errors a base, beyond which separate decoding is sure and wrong

# Information from a first pass, over the message.
_PLENTY = 1.08  # with this much from separate decoding, nothing else need be made ready
_CHEAP_ENOUGH = 0.97  # with this much from separate decoding, start with that
_WORTH_A_TRY, _WORTH_THE_LAST = 0.94, 0.7  # turbo rounds may make up the rest
_WORTH_A_HURRIED_TRY = 0.78
_ENOUGH_STRANDS = 1.04  # what the strands seen would hold if read perfectly, over the message
# With this much of the message open, a hurried round must settle this share of it.
_EARLY, _HURRIED_GAIN = 0.3, 0.03


class Outcome(NamedTuple):
    chunk: bytes | None
    rounds: int
    information: NDArray[np.float64]  # (strand): bits from the first pass of the inner decoder
    channel: Channel


class Method(NamedTuple):
    decoder: str
    calibration: Calibration
    refit: bool  # the channel is a first estimate, not the user's choice
    last_try: bool = True  # there are no more reads to turn to
    hurried: bool = False  # more reads are coming, so a long shot is not worth its time
    reads_compared: int = 3000  # with their strands in the whole pool, to measure errors


def decode_group(
    layout: Layout, method: Method, group: int, strands: Strands, refitted: Callable[[], Channel]
) -> Outcome:
    """`refitted` gives a better channel model, which only the beam decoder is worth fitting for."""
    code, channel, needed = layout.code, method.calibration.channel, layout.message_bits
    if split_name(method.decoder)[0] != "auto":
        decoder = make_decoder(method.decoder, code, channel)
        depth = _SEPARATE_DEPTH if isinstance(decoder, SeparateDecoder) else _DEPTH
        return _iterate(layout, method, group, strands, [Rung(decoder, depth)], 0, channel)

    cheap = Rung(SeparateDecoder(code, channel), _SEPARATE_DEPTH)
    noisy = 1 - channel.independent().copy > _TOO_NOISY_FOR_CHEAP
    from_cheap = 0.0 if noisy else strands.forecast(cheap)
    if from_cheap > _PLENTY * needed:
        outcome = _iterate(layout, method, group, strands, [cheap], 0, channel)
        if outcome.chunk is not None:
            return outcome
        strands.start_again()
    if method.hurried and strands.seen_bits < _ENOUGH_STRANDS * needed:
        return _iterate(layout, method, group, strands, [cheap], 0, channel)
    channel = refitted() if method.refit else channel
    depth = int(np.clip(_READS_AN_ERROR * (1 - channel.independent().copy), 7, 32))
    quick = Rung(AutoDecoder(code, channel, width=_QUICK_WIDTH, hasty=True), depth)
    best = Rung(make_decoder(method.decoder, code, channel), max(depth, _DEPTH))
    ladder = [cheap._replace(decoder=SeparateDecoder(code, channel)), quick, best]
    start = int(not _CHEAP_ENOUGH * needed < from_cheap <= _PLENTY * needed)
    if start and not method.last_try and strands.forecast(quick) < _WORTH_A_TRY * needed:
        return _iterate(layout, method, group, strands, [cheap], 0, channel)
    if start and layout.dimension > _HIGH_RATE * layout.length:
        start = len(ladder) - 1
    return _iterate(layout, method, group, strands, ladder, start, channel)


def _iterate(
    layout: Layout,
    method: Method,
    group: int,
    strands: Strands,
    ladder: list[Rung],
    start: int,
    channel: Channel,
) -> Outcome:
    beliefs = strands.first_beliefs(ladder, start)
    information = np.maximum(layout.strand_bits - entropies(beliefs), 0)
    worthwhile = _WORTH_THE_LAST if method.last_try else _WORTH_A_TRY
    if method.hurried:
        worthwhile = _WORTH_A_HURRIED_TRY
    if information.sum() < worthwhile * layout.message_bits:
        return Outcome(None, 1, information, channel)
    rounds = turbo_rounds(layout.outer, layout, beliefs, strands.next_beliefs, _SCHEDULE)
    still_open = np.inf
    for number, result, open_bits, last in rounds:
        before, still_open = still_open, open_bits / layout.message_bits
        if method.hurried and still_open > max(_EARLY, before * (1 - _HURRIED_GAIN)):
            break
        logger.debug("group %d, round %d: %.4f of the message is open", group, number, still_open)
        # Polar codewords finish one by one, so theirs may be mended at any time.
        if last or still_open < _NEARLY_DONE or result.verified.mean() > 0.9:
            chunk = layout.chunk_of(group, result.messages, result.verified)
            if chunk is not None:
                return Outcome(chunk, number, information, channel)
    return Outcome(None, number, information, channel)
