"""Parts of inserts: what lies inwards of a primer whose partner is not in the read."""

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.core import marks
from dnacode.core.sequences import Indices, Reads, to_bases
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.edges import place_edges, sight_flank
from dnacode.reads.trimming.inserts import ALONE_BITS, FOUND, PARTIAL, Inserts, tell_direction

_OUTER_BASES = 110  # adapters and barcodes may take up this much of a read besides its inserts
_SAME_PLACE = 8
_NEAREST = 14


def beside_primers(reads: Reads, primers: Primers, whole: Inserts, outcomes: Indices) -> Inserts:
    """Cut from each primer that `whole` does not account for, to the next or the read's end."""
    flanked = whole.end - whole.begin + len(primers.head) + len(primers.tail)
    spare = reads.lengths - np.bincount(whole.read, flanked, len(reads))
    chosen = np.flatnonzero((outcomes == PARTIAL) | ((outcomes == FOUND) & (spare > _OUTER_BASES)))
    some, reverse, seen = reads.take(chosen), primers.turned(), []
    for kind, text in enumerate((primers.head, primers.tail, reverse.head, reverse.tail)):
        opens, flank = kind % 2 == 0, to_bases(text)
        hits = sight_flank(some, flank, opens, ALONE_BITS)
        nearest = flank[-_NEAREST:] if opens else flank[:_NEAREST]
        lows, highs = hits.edge - hits.edits - 1, hits.edge + hits.edits + 1
        edges = place_edges(some, hits.read, nearest, opens, lows, highs)[0]
        outer = edges - len(flank) if opens else edges + len(flank)
        seen.append(np.column_stack([hits.read, edges, outer, hits.bits, 0 * edges + kind]))
    table = np.concatenate(seen)
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    # Primers that end alike are both seen at one place; the closer match is the true one.
    twins = np.flatnonzero(np.diff(table[:, 0] << 32 | table[:, 1]) <= _SAME_PLACE)
    table = np.delete(table, twins + (table[twins, 3] >= table[twins + 1, 3]), axis=0)

    read, edge, outer, _, kind = table.T
    opens, same_read = kind % 2 == 0, np.append(np.diff(read) == 0, False)
    low, high = np.minimum(edge, outer), np.maximum(edge, outer)
    after = np.where(same_read, np.roll(low, -1), some.lengths[read])
    before = np.where(np.roll(same_read, 1), np.roll(high, 1), 0)
    far = np.where(np.where(opens, same_read, np.roll(same_read, 1)), marks.ROUGH, marks.OPEN)
    parts = Inserts(
        chosen[read],
        np.where(opens, edge, np.minimum(before, edge)),
        np.where(opens, np.maximum(after, edge), edge),
        kind >= 2,
        np.where(opens, marks.ANCHORED, far),
        np.where(opens, far, marks.ANCHORED),
        np.full(len(read), tell_direction(primers)),
    )
    faces_one = np.roll(same_read & opens, 1) & ~opens  # its stretch is listed already
    return parts.where(~faces_one & ~_overlap(parts, whole))


def share_one(ours: Primers, theirs: Primers) -> bool:
    """Tell whether two pools have a primer in common, which alone then says nothing."""
    return any(
        Levenshtein.distance(one.head[-_NEAREST:], other.head[-_NEAREST:]) <= 2
        for one in (ours, ours.turned())
        for other in (theirs, theirs.turned())
    )


def _overlap(parts: Inserts, whole: Inserts) -> np.ndarray:
    if not len(whole.read):
        return np.zeros(len(parts.read), bool)
    order = np.argsort(whole.read << 32 | whole.begin)
    begins, ends = ((whole.read << 32 | place)[order] for place in (whole.begin, whole.end))
    following = np.searchsorted(ends, parts.read << 32 | parts.begin, "right")
    return (following < len(ends)) & (
        begins[following.clip(max=len(ends) - 1)] < parts.read << 32 | parts.end
    )
