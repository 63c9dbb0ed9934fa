"""Placing clusters that show no address, by what the outer code has come to expect of each strand.

Even a stalled decoder knows a fraction of a bit about each base of a strand that it has no read
of. Over a consensus's length that adds up to enough to pick the strand out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import IdsChannel
from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.decoders.probabilities import Probabilities
from dnacode.format.pool import Layout
from dnacode.recovery.addresses.candidates import Candidates

_UNIT = 8  # of a score, to the bit
_BLOCK = 128  # tickets that are scored side by side
_LEEWAY = 10  # bases by which a consensus may overhang the insert
_MOST_CELLS = 4e10  # a few seconds
_CONVINCING_BITS = 6.0  # beyond what the number of trials explains, and beyond the runner-up
_BITS_AN_INDEL = 2.0  # that the best path lacks, since others place the indel nearly as well
_LOWEST = -20_000


class _Best(NamedTuple):
    scores: Indices  # (consensus, best or runner-up)
    # (consensus, 3): the ticket's row, the flip, and where the consensus ends on it
    places: Indices


def affordable_orphans(layout: Layout, tickets: int) -> int:
    """Give how many whole consensuses can be aligned to so many tickets in one chance."""
    return int(_MOST_CELLS / (4 * layout.code.length * _LEEWAY * max(tickets, _BLOCK)))


def place_orphans(
    layout: Layout, rates: IdsChannel, consensuses: Reads, tickets: Indices, beliefs: Probabilities
) -> Candidates:
    """Find the tickets and placements of those consensuses that clearly fit one.

    `cluster` numbers the consensuses. Row `i` of `beliefs` is for `tickets[i]`. If there is too
    much to try, the first consensuses are.
    """
    length = layout.code.length
    bands = abs(consensuses.lengths - length) + 2 * _LEEWAY
    cells = np.cumsum(2.0 * np.minimum(consensuses.lengths, length) * bands) * len(tickets)
    consensuses = consensuses.take(np.flatnonzero(cells <= _MOST_CELLS))
    best = _Best(np.full((len(consensuses), 2), _LOWEST), np.zeros((len(consensuses), 3), np.int64))
    turned = consensuses.turned()
    gap = round(_UNIT * np.log2(max(rates.insertion, rates.deletion, 0.002)))
    log_odds = layout.addressing.log_odds(np.append(tickets, 0))
    log_priors = _UNIT * (log_odds[:-1] - log_odds[-1]) / np.log(2)
    for first in range(0, len(tickets), _BLOCK):
        rows = np.arange(first, first + _BLOCK).clip(max=len(tickets) - 1)
        table = _scores(layout, rates, tickets[rows], beliefs[rows])
        bonus = np.where(rows == first + np.arange(_BLOCK), log_priors[rows], _LOWEST)
        for flip, way in enumerate((consensuses, turned)):
            _align(way.bases, way.starts, table, bonus.astype(np.int16), gap, first, flip, best)

    trials = np.log2(2 * len(tickets) * bands[: len(consensuses)])
    indels = consensuses.lengths * (rates.insertion + rates.deletion)
    bits, runner_up = best.scores.T / _UNIT + _BITS_AN_INDEL * indels
    lead = bits - np.maximum(trials, runner_up)
    found = np.flatnonzero(lead > _CONVINCING_BITS)
    (row, flip, end), sizes = best.places[found].T, consensuses.lengths[found]
    low = np.where(flip, end - length, sizes - end)
    return Candidates(found, flip > 0, low, low + length, tickets[row], lead[found] * np.log(2))


def _scores(
    layout: Layout, rates: IdsChannel, tickets: Indices, beliefs: Probabilities
) -> NDArray[np.int16]:
    """Tabulate, as (place, base, ticket), how much likelier than at random each is to be read."""
    trellis, length = layout.code.trellis, layout.code.length
    sections = np.repeat(np.arange(len(trellis.symbol)), np.diff(trellis.starts))
    letters = trellis.output[sections, 0, :, np.arange(length) - trellis.starts[sections]]
    symbols = trellis.symbol[sections]
    inputs = np.where(
        (symbols >= 0)[:, None], beliefs[:, symbols], np.arange(letters.shape[1]) == 0
    )
    chances = np.einsum("tpv,pvb->tpb", inputs, np.eye(4, dtype=np.float32)[letters])
    offsets = layout.addressing.offsets(tickets, length)
    chances = np.take_along_axis(chances, (np.arange(4) - offsets[:, :, None]) & 3, axis=2)
    wrong = rates.substitution + 0.01
    odds = (4 * chances * (1 - wrong) + wrong) * (1 - rates.insertion - rates.deletion)
    table = np.zeros((length, UNKNOWN + 1, len(tickets)), np.int16)
    table[:, :UNKNOWN] = np.rint(_UNIT * np.log2(odds)).transpose(1, 2, 0)
    return table


@kernel
def _align(
    bases: Bases,
    starts: Indices,
    table: NDArray[np.int16],
    bonus: NDArray[np.int16],
    gap: int,
    first_row: int,
    flip: int,
    best: _Best,
) -> None:
    """Align each consensus to each ticket's strand in a band, with free ends; keep the best."""
    length, longest, cost = len(table), 0, np.int16(gap)
    for consensus in range(len(starts) - 1):
        longest = max(longest, starts[consensus + 1] - starts[consensus])
    cells = np.empty((longest + length + 2 * _LEEWAY + 3, _BLOCK), np.int16)
    top, ends = np.empty(_BLOCK, np.int16), np.empty(_BLOCK, np.int16)
    for consensus in range(len(starts) - 1):
        text = bases[starts[consensus] : starts[consensus + 1]]
        lowest = min(length - len(text), 0) - _LEEWAY
        width = abs(length - len(text)) + 2 * _LEEWAY + 1
        for band in range(width + 2):
            for lane in range(_BLOCK):
                cells[band, lane] = bonus[lane] if 0 < band <= width else _LOWEST
        for at in range(len(text)):
            for band in range(max(1, 1 - lowest - at), min(width, length - lowest - at) + 1):
                gains = table[at + lowest + band - 1, text[at]]
                here, below, above = cells[band], cells[band - 1], cells[band + 1]
                for lane in range(_BLOCK):
                    moved = np.int16(max(below[lane], above[lane]) + cost)
                    score = max(np.int16(here[lane] + gains[lane]), moved)
                    here[lane] = min(max(score, np.int16(_LOWEST)), np.int16(-_LOWEST))
        for lane in range(_BLOCK):
            top[lane] = _LOWEST
        for band in range(1, width + 1):
            for lane in range(_BLOCK):
                ends[lane] = band if cells[band, lane] > top[lane] else ends[lane]
                top[lane] = max(top[lane], cells[band, lane])
        scores = best.scores[consensus]
        for lane in range(_BLOCK):
            scores[1] = max(scores[1], min(top[lane], scores[0]))
            if top[lane] > scores[0]:
                scores[0], best.places[consensus, 0] = top[lane], first_row + lane
                best.places[consensus, 1] = flip
                best.places[consensus, 2] = len(text) + lowest + ends[lane] - 1
