"""One group: the inner and outer decoders take turns until its checksum holds."""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.decoders.probabilities import entropies
from dnacode.decoders.turbo import Schedule, turbo_rounds
from dnacode.format.pool import Layout
from dnacode.recovery.groups.strands import Strands
from dnacode.recovery.ladder import Rung

logger = logging.getLogger(__name__)

_SCHEDULE = Schedule(most_rounds=80, patience=3)
_NEARLY_DONE = 0.002  # open bits, as a share of the message, that parity words may mend
_LEAST_GAIN = 0.03  # of the open bits, in a round, unless the rung is patient


class Outcome(NamedTuple):
    chunk: bytes | None
    rounds: int
    information: NDArray[np.float64]  # (strand): bits from the first pass of the inner decoder


def decode_group(layout: Layout, rung: Rung, group: int, strands: Strands) -> Outcome:
    """Run turbo rounds until the group verifies, or they gain too little for this rung."""
    beliefs, number, still_open = strands.first_beliefs(), 1, np.inf
    information = np.maximum(layout.strand_bits - entropies(beliefs), 0)
    if information.sum() < rung.least_information * layout.message_bits:
        return Outcome(None, number, information)
    rounds = turbo_rounds(layout.outer, layout, beliefs, strands.next_beliefs, _SCHEDULE)
    for number, result, open_bits, last in rounds:
        before, still_open = still_open, open_bits / layout.message_bits
        logger.debug("group %d, round %d: %.4f of the message is open", group, number, still_open)
        slow = still_open > before * (1 - _LEAST_GAIN)
        last |= slow and not (rung.patient or strands.has_untried_means)
        # Polar codewords finish one by one, so theirs may be mended at any time.
        if last or still_open < _NEARLY_DONE or result.verified.mean() > 0.9:
            chunk = layout.chunk_of(group, result.messages, result.verified)
            if chunk is not None or last:
                return Outcome(chunk, number, information)
    return Outcome(None, number, information)
