"""Stretches that are more than one piece of a strand: joined mates, repeats, fused strands."""

import numpy as np

from dnacode.core import marks
from dnacode.core.sequences import UNKNOWN, Indices, Reads, spans, starts_of
from dnacode.reads.clustering.comparing.pairs import compare
from dnacode.reads.lengths import length_spread, length_tolerance
from dnacode.reads.trimming.inserts import Inserts

SPACER = 4  # unknown bases in a row that may stand between two mates
_SHORTEST_MATE = 15
_UNMERGED = 10  # an overlap this short does not get mates merged
_TOLERANCE = 0.3
_REPEAT_BASES = 16  # matching, less three for each edit
_WIDEST_MARGIN = 18


def split_at_spacers(reads: Reads, stretches: Inserts, length: int | None, keep: bool) -> Inserts:
    """Cut at runs of unknown bases, unless what lies around one is the two ends of a strand.

    With no `length` to tell by, mates that do not overlap stay joined if `keep`.
    """
    row, first, stop = _spacers(reads, stretches)
    sizes = stretches.sizes
    known = sizes[row] - (stop - first)
    apart = np.full(len(row), keep)
    if length:
        anchored = (stretches.first[row] == marks.ANCHORED) & (
            stretches.last[row] == marks.ANCHORED
        )
        apart = (known <= length + _UNMERGED) & (anchored | (3 * known >= length))
    apart[apart] = ~_repeats(reads, stretches.where(row[apart]), first[apart], stop[apart])[0]
    return _cut_in_two(stretches, row[~apart], first[~apart], stop[~apart])


def are_folded(reads: Reads) -> bool:
    """Tell whether most reads are two mates that overlap, joined with nothing between."""
    middles, usual = reads.lengths // 2, np.median(reads.lengths)
    if np.mean(abs(reads.lengths - usual) <= 0.04 * usual) < 0.7:
        return False
    return bool(_repeats(reads, Inserts.whole(reads), middles, middles)[0].mean() > 0.5)


def unfolded(reads: Reads) -> Reads:
    """Split each read into its two halves."""
    halves = np.column_stack([reads.starts[:-1], reads.starts[:-1] + reads.lengths // 2])
    return Reads(reads.bases, np.append(halves, reads.starts[-1]), reads.qualities)


def with_gaps_to_scale(pieces: Reads, length: int, junctions: Indices | None = None) -> Reads:
    """Space mates that do not meet with as many unknown bases as make up `length`.

    `junctions` says for each piece where its mates were joined with nothing between, or is -1.
    """
    row, first, stop = _spacers(pieces, Inserts.whole(pieces))
    lengths = pieces.lengths
    heads, tails = lengths.copy(), np.zeros(len(pieces), np.int64)
    if junctions is not None:
        joined = np.flatnonzero(junctions > 0)
        heads[joined], tails[joined] = junctions[joined], (lengths - junctions)[joined]
    heads[row], tails[row] = first, lengths[row] - stop
    if not tails.any():
        return pieces
    tails = np.minimum(tails, np.maximum(length - heads, 0))
    gaps = np.where(tails > 0, length - heads - tails, 0)
    blank = Reads(np.full(length, UNKNOWN, np.uint8), np.array([0, length]))
    if pieces.qualities is not None:
        blank = Reads(blank.bases, blank.starts, np.full(length, pieces.qualities[0]))
    firsts = pieces.starts[:-1], np.full(len(gaps), len(pieces.bases)), pieces.starts[1:] - tails
    parts = Reads.concatenate([pieces, blank]).cut(
        np.column_stack(firsts).ravel(), np.column_stack([heads, gaps, tails]).ravel()
    )
    return Reads(parts.bases, parts.starts[::3].copy(), parts.qualities, pieces.marks)


def split_long(reads: Reads, stretches: Inserts, length: int, margins: bool) -> Inserts:
    """Cut what is too long for one insert by what it repeats, or else into equal parts.

    With `margins` the parts overlap, so that each holds a whole insert though noise has moved it.
    """
    tolerance, sizes = length_tolerance(length), stretches.sizes
    long = np.flatnonzero(sizes > length + max(tolerance // 2, _REPEAT_BASES))
    if not len(long):
        return stretches
    fronts = stretches.where(long)
    fronts = fronts._replace(end=np.minimum(fronts.end, fronts.begin + 5 * length // 2))
    middles = fronts.sizes // 2
    repeats, periods = _repeats(reads, fronts, middles, middles)
    rolled = repeats & (periods >= length - tolerance) & (abs(sizes[long] - 2 * length) > 2)
    folded = repeats & ~rolled & (sizes[long] <= 2 * length + tolerance)

    copies, rolls = np.ones(len(sizes), np.int64), np.zeros(len(sizes), bool)
    copies[long] = np.where(folded, 2, np.floor(sizes[long] / length + 0.3))
    copies[long[rolled]], rolls[long[rolled]] = np.maximum(copies[long[rolled]] - 1, 1), True
    margin = np.minimum(length_spread(length) * np.sqrt(copies), _WIDEST_MARGIN) * margins
    margin[long[folded]] = 0

    whole, part = np.repeat(np.arange(len(sizes)), copies), spans(0 * copies, copies)
    parts, size, count = stretches.where(whole), sizes[whole], copies[whole]
    rolls, margin = rolls[whole], margin[whole].astype(np.int64)
    # A rolling circle starts anywhere, so only two turns are sure to hold a whole insert.
    begin = np.where(rolls, size * part // (count + 1), size * part // count - margin)
    end = np.where(rolls, size * (part + 2) // (count + 1), size * (part + 1) // count + margin)
    return parts._replace(
        begin=parts.begin + begin.clip(0, size),
        end=parts.begin + end.clip(0, size),
        first=np.where(rolls, marks.ARBITRARY, np.where(part > 0, marks.ROUGH, parts.first)),
        last=np.where(rolls, marks.ARBITRARY, np.where(part + 1 < count, marks.ROUGH, parts.last)),
    )


def _spacers(reads: Reads, stretches: Inserts) -> tuple[Indices, Indices, Indices]:
    """Find the longest inner run of unknown bases of each stretch that has one, from its start."""
    unknown = np.flatnonzero(reads.bases == UNKNOWN)
    opens = np.flatnonzero(np.diff(unknown, prepend=-2) > 1)
    firsts, sizes = unknown[opens], np.diff(opens, append=len(unknown))
    firsts, sizes = firsts[sizes >= SPACER], sizes[sizes >= SPACER]
    origins = reads.starts[stretches.read] + stretches.begin
    ends = reads.starts[stretches.read] + stretches.end
    low = np.searchsorted(firsts, origins + _SHORTEST_MATE)
    counts = np.maximum(np.searchsorted(firsts + sizes, ends - _SHORTEST_MATE, "right") - low, 0)
    row, run = np.repeat(np.arange(len(low)), counts), spans(low, counts)
    run = run[np.lexsort((-sizes[run], row))][starts_of(counts)[:-1][counts > 0]]
    row = np.flatnonzero(counts)
    return row, firsts[run] - origins[row], firsts[run] + sizes[run] - origins[row]


def _repeats(
    reads: Reads, stretches: Inserts, first: Indices, stop: Indices
) -> tuple[np.ndarray, Indices]:
    """Tell whether what precedes `first` recurs after `stop`, and how much later: 0 if turned."""
    origins, count = reads.starts[stretches.read] + stretches.begin, len(first)
    rests = stretches.sizes - stop
    halves = Reads(reads.bases, reads.starts).cut(
        np.concatenate([origins, origins + stop, origins + stop]),
        np.concatenate([first, rests, rests]),
        np.arange(3 * count) >= 2 * count,
    )
    found = compare(halves, np.tile(np.arange(count), 2), np.arange(count, 3 * count), _TOLERANCE)
    scores = found[:, 1] - found[:, 0] - 3 * found[:, 4]
    # They must agree until one of them ends, as the barcodes around an insert do not.
    beyond = np.minimum(np.tile(first, 2) - found[:, 1], np.tile(rests, 2) - found[:, 3])
    before = np.minimum(found[:, 0], found[:, 2])
    along, against = np.split(scores * (before + beyond <= np.maximum(scores, 4)), 2)
    periods = np.where(along >= against, stop + found[:count, 2] - found[:count, 0], 0)
    return np.maximum(along, against) >= _REPEAT_BASES, periods


def _cut_in_two(stretches: Inserts, row: Indices, first: Indices, stop: Indices) -> Inserts:
    rests, end, last = stretches.where(row), stretches.end.copy(), stretches.last.copy()
    end[row], last[row] = rests.begin + first, marks.OPEN
    rests = rests._replace(begin=rests.begin + stop, first=np.full(len(row), marks.OPEN))
    return stretches._replace(end=end, last=last).joined(rests)
