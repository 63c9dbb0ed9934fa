"""Where an insert ends and a flank begins, to the base."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.reads.search import find_pattern

DEPTH = 32  # bases of a flank, from the insert outwards, that are looked at
WEAK, STRONG = 9, 16  # bits of evidence for a hit worth keeping, and for one that stands alone

_STUB, _STUB_BITS = 11, (24, 18)  # inner bases of a flank, and their worth with no edit or one

# The odds of each event in a flank, against random bases, at 5% of each kind of error.
_COPY, _SUBSTITUTE, _GAP = 3.4, 0.067, 0.05
_NO_FLANK = 2.0  # the odds for a read that stops just where its insert does


class Sightings(NamedTuple):
    """Approximate occurrences of a flank, ordered by read and position."""

    read: Indices
    edge: Indices  # the side that faces the insert, good to within `edits`
    edits: Indices
    bits: Indices  # how unlikely so close a match is at one place by chance


class Window(NamedTuple):
    """An edge lies from `low` to `high`, and likeliest within `spread` of `expected`."""

    low: int
    high: int
    expected: int
    spread: float


def sight_flank(reads: Reads, flank: Bases, opens: bool, least_bits: int = WEAK) -> Sightings:
    """Find the part next to the insert of a flank that `opens` inserts, or else closes them."""
    pattern = flank[-DEPTH:] if opens else flank[:DEPTH]
    size = len(pattern)
    bits = [2 * size - math.log2(math.comb(size, edits)) - 2.4 * edits for edits in range(size)]
    max_edits = next((edits for edits in range(1, size) if bits[edits] < least_bits), 1) - 1
    hits = find_pattern(reads, pattern, max_edits)
    edges = hits.end if opens else np.maximum(hits.end - size, 0)
    whole = Sightings(hits.read, edges, hits.edits, np.array(bits, np.int64)[hits.edits])
    return _with_stubs(reads, pattern, opens, whole, least_bits) if size > _STUB else whole


def _with_stubs(
    reads: Reads, flank: Bases, opens: bool, whole: Sightings, least_bits: int
) -> Sightings:
    """Add the flanks that a read starts or stops within, where they show better than as a whole."""
    lengths, size = reads.lengths, len(flank)
    near_tip = (whole.edge if opens else lengths[whole.read] - whole.edge) < size + 4
    chosen = np.delete(np.arange(len(reads)), whole.read[near_tip & (whole.bits >= _STUB_BITS[1])])
    chosen = chosen[lengths[chosen] >= 2 * size]
    firsts = reads.starts[chosen] + (0 if opens else lengths[chosen] - size + 1)
    tips = Reads(reads.bases, reads.starts).cut(firsts, np.full(len(chosen), size - 1))
    most_edits = int(_STUB_BITS[1] >= least_bits)
    hits = find_pattern(tips, flank[-_STUB:] if opens else flank[:_STUB], most_edits)
    read = chosen[hits.read]
    edges = hits.end if opens else lengths[read] - size + 1 + np.maximum(hits.end - _STUB, 0)
    stubs = Sightings(read, edges, hits.edits, np.array(_STUB_BITS)[hits.edits])
    kept = ~(near_tip & np.isin(whole.read, read))
    both = [np.append(ours[kept], theirs) for ours, theirs in zip(whole, stubs, strict=True)]
    order = np.argsort(both[0] << 32 | both[1], kind="stable")
    return Sightings(*(column[order] for column in both))


def outwards(flank: Bases, opens: bool) -> Bases:
    """Order the flank's bases from the insert outwards, as `place_edge` takes them."""
    return (flank[::-1] if opens else flank)[:DEPTH].copy()


@kernel
def place_edge(text: Bases, flank: Bases, opens: bool, window: Window) -> tuple[int, float]:
    """Locate the edge, with the log odds that the flank lies there rather than random bases.

    Odds are summed over all alignments, and the read may stop anywhere in the flank. The edge is
    the median of its distribution, which leaves the fewest bases too many or too few.
    """
    low, high = max(window.low, 0), min(window.high, len(text))
    if low > high:
        return 0, -np.inf
    inner, step, room = (high, -1, high) if opens else (low, 1, len(text) - low)
    size = min(room, high - low + len(flank) + 2)
    beyond = np.empty(size, np.uint8)
    # odds[p]: the rest of the flank starts p bases outside the innermost candidate.
    odds: NDArray[np.float64] = np.empty(size + 1)
    for place in range(size):
        beyond[place] = text[inner - 1 - place] if opens else text[inner + place]
        odds[place] = 1.0
    odds[size] = 1.0
    for row in range(len(flank) - 1, -1, -1):
        insertion = _GAP if row else 0.0  # one before the first base belongs to the insert
        next_row = this_row = 1.0
        for back in range(1, size + 1):
            here = np.uint64(size - back)
            other = 1.0 if beyond[here] == UNKNOWN else _SUBSTITUTE  # an N is no evidence
            emitted = next_row * (_COPY if beyond[here] == flank[row] else other)
            next_row = odds[here]
            this_row = emitted + _GAP * next_row + insertion * this_row
            odds[here] = this_row

    total = best = 0.0
    for place in range(high - low + 1):
        surprise = 1 + ((inner + step * place - window.expected) / window.spread) ** 2 / 5
        odds[place] = (_NO_FLANK if place == room else odds[place]) / surprise**3
        total += odds[place]
        best = max(best, odds[place])
    median, below = 0, odds[0]
    while below < total / 2:
        median += 1
        below += odds[median]
    return inner + step * median, math.log(best)


def place_edges(
    reads: Reads,
    chosen: Indices,
    flank: Bases,
    opens: bool,
    lows: Indices,
    highs: Indices,
    expected: tuple[Indices, float] | None = None,
) -> tuple[Indices, NDArray[np.float64]]:
    """Run `place_edge` on each of the chosen reads; `expected` gives places and their spread."""
    places, spread = expected or (lows, 1e9)
    windows, log_odds = np.stack([lows, highs, places], axis=1), np.empty(len(chosen))
    edges = np.empty(len(chosen), np.int64)
    flank = outwards(flank, opens)
    _place_all(reads.bases, reads.starts, chosen, flank, opens, windows, spread, edges, log_odds)
    return edges, log_odds


@kernel
def _place_all(
    bases: Bases,
    starts: Indices,
    chosen: Indices,
    flank: Bases,
    opens: bool,
    windows: Indices,
    spread: float,
    edges: Indices,
    log_odds: NDArray[np.float64],
) -> None:
    for row in range(len(chosen)):
        text = bases[starts[chosen[row]] : starts[chosen[row] + 1]]
        window = Window(windows[row, 0], windows[row, 1], windows[row, 2], spread)
        edges[row], log_odds[row] = place_edge(text, flank, opens, window)
