"""Finding inserts without primers: between a sequencer's adapters, if any, and by length."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.jit import kernel
from dnacode.reads.trimming.edges import (
    Window,
    length_spread,
    length_tolerance,
    outwards,
    place_edge,
    sight_flank,
)
from dnacode.reads.trimming.inserts import Inserts
from dnacode.sequences import Bases, Indices, Reads, spans, to_bases

_REACH = 64  # how far from a read's end a faint adapter is looked for
_CLEAR_BITS = 24
_SHORTEST = 20


class Adapters(NamedTuple):
    """What comes before and after the insert in every read, whichever way the insert runs."""

    before: str = ""
    after: str = ""


def between_adapters(reads: Reads, adapters: Adapters, length: int | None) -> Inserts:
    """At least one stretch for each read, and another wherever the first adapter comes again.

    An adapter may be cut short by the end of the read, or be missing.
    """
    read = np.arange(len(reads))
    begin, end = np.zeros(len(reads), np.int64), reads.lengths
    if adapters.before:
        flank = to_bases(adapters.before)
        seen = sight_flank(reads, flank, True, _CLEAR_BITS)
        inside = seen.edge + _SHORTEST <= end[seen.read]
        hit_reads, edges = seen.read[inside], seen.edge[inside]
        # A read whose first adapter is not clear gets a stretch from its start.
        faint = np.ones(len(reads), bool)
        faint[hit_reads[edges <= _REACH + len(flank)]] = False
        read = np.concatenate([read[faint], hit_reads])
        lows = np.concatenate([begin[faint], edges - 4])
        highs = np.concatenate([begin[faint] + _REACH, edges + 4])
        order = np.argsort(read, kind="stable")
        read, lows, highs = read[order], lows[order], highs[order]
        begin = place_edges(reads, read, flank[-20:], True, lows, highs)[0]
        end = end[read]
        followed = np.flatnonzero(read[:-1] == read[1:])
        end[followed] = np.maximum(begin[followed + 1] - len(flank), begin[followed])
    if adapters.after:
        flank = to_bases(adapters.after)
        lows = np.maximum(begin, end - _REACH - len(flank))
        lengths = None
        if length:
            copies = np.maximum(np.rint((end - begin - len(flank) / 2) / length), 1)
            expected = begin + copies.astype(np.int64) * length
            lengths = expected, length_spread(length)
            lows = np.maximum(
                lows, np.minimum(expected, end - len(flank)) - length_tolerance(length)
            )
        end = place_edges(reads, read, flank, False, lows, end, lengths)[0]
    return Inserts(read, begin, end, np.zeros(len(read), bool))


def bare_inserts(
    reads: Reads, chosen: NDArray[np.bool_], adapters: Adapters, length: int
) -> Inserts:
    """The stretches of the chosen reads that have the right length as they are."""
    inserts = between_adapters(reads, adapters, length)
    fits = abs(inserts.end - inserts.begin - length) <= length_tolerance(length)
    return inserts.where(fits & chosen[inserts.read])


def split_by_length(inserts: Inserts, length: int, tolerance: int) -> Inserts:
    """Cut each stretch that is as long as several inserts into equal pieces."""
    sizes = inserts.end - inserts.begin
    copies = np.maximum(np.rint(sizes / length).astype(np.int64), 1)
    copies[abs(sizes - copies * length) > tolerance] = 1
    whole = np.repeat(np.arange(len(sizes)), copies)
    piece = spans(np.zeros(len(sizes), np.int64), copies)
    read, begin, _, flip = inserts.where(whole)
    size, count = sizes[whole], copies[whole]
    return Inserts(read, begin + size * piece // count, begin + size * (piece + 1) // count, flip)


def place_edges(
    reads: Reads,
    chosen: Indices,
    flank: Bases,
    opens: bool,
    lows: Indices,
    highs: Indices,
    expected: tuple[Indices, float] | None = None,
) -> tuple[Indices, NDArray[np.float64]]:
    """`place_edge` for each of the chosen reads; `expected` gives places and their spread."""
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
