"""Finding inserts without primers: between a sequencer's adapters, if any, and by length."""

from typing import NamedTuple

import numpy as np

from dnacode.core.sequences import Reads, to_bases
from dnacode.reads.lengths import length_spread, length_tolerance
from dnacode.reads.trimming.edges import place_edges, sight_flank
from dnacode.reads.trimming.inserts import Inserts

_REACH = 64  # how far from a read's end a faint adapter is looked for
_CLEAR_BITS = 24
_SHORTEST = 20


class Adapters(NamedTuple):
    """What comes before and after the insert in every read, whichever way the insert runs."""

    before: str = ""
    after: str = ""


def between_adapters(reads: Reads, adapters: Adapters, length: int | None) -> Inserts:
    """Find the stretches between adapters.

    There is at least one stretch for each read, and another wherever the first adapter comes again.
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
    return Inserts.between(reads, read, begin, end)
