"""Finding the inserts that lie between two primers, in either direction, any number a read."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.core import marks
from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Bases, Indices, Reads, to_bases
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.edges import (
    DEPTH,
    STRONG,
    Sightings,
    Window,
    length_spread,
    length_tolerance,
    outwards,
    place_edge,
    sight_flank,
)

NO_PRIMERS, PARTIAL, FOUND = range(3)
ALONE_BITS = STRONG + 4  # for a primer to count without its partner

_PAIR_BITS = 25
_MISREAD, _PLAIN = -2.5, 3.0  # log odds for a primer that is there at all, and beyond much doubt
_SHORTEST = 20
_NEAREST = 14  # bases of a primer, already found, that place its edge
_ANYWHERE = 1e9


class Inserts(NamedTuple):
    """Stretches of reads, ordered by read."""

    read: Indices
    begin: Indices
    end: Indices
    flip: NDArray[np.bool_]
    first: Indices  # the kind of end at `begin`, from `marks`
    last: Indices
    primed: NDArray[np.bool_]  # a primer showed which way it runs

    @classmethod
    def whole(cls, reads: Reads) -> "Inserts":
        return cls.between(reads, np.arange(len(reads)), 0 * reads.lengths, reads.lengths)

    @classmethod
    def between(cls, reads: Reads, read: Indices, begin: Indices, end: Indices) -> "Inserts":
        """Make inserts between edges that were seen, unless the read stops there."""
        first = np.where(begin > 0, marks.ANCHORED, marks.OPEN)
        last = np.where(end < reads.lengths[read], marks.ANCHORED, marks.OPEN)
        flip, primed = np.zeros((2, len(read)), bool)
        return cls(read, begin, end, flip, first, last, primed)

    @property
    def anchored(self) -> NDArray[np.bool_]:
        return (self.first == marks.ANCHORED) & (self.last == marks.ANCHORED)

    def where(self, keep: NDArray[np.bool_] | Indices | slice) -> "Inserts":
        return Inserts._make(column[keep] for column in self)

    def joined(self, other: "Inserts") -> "Inserts":
        both = Inserts._make(np.concatenate(pair) for pair in zip(self, other, strict=True))
        return both.where(np.argsort(both.read, kind="stable"))

    def cut(self, reads: Reads) -> Reads:
        pieces = reads.cut(reads.starts[self.read] + self.begin, self.end - self.begin, self.flip)
        flags = marks.marks_of(self.first, self.last)
        flags = np.where(self.flip, marks.turned(flags), flags)
        return pieces.marked(flags | marks.marks_of(0, 0, self.primed))


class _FlankKinds(NamedTuple):
    """Kinds of flank: 0 opens and 1 closes a forward insert, 2 and 3 a reversed one."""

    flanks: Bases  # a row a kind, from the insert outwards
    sizes: Indices
    length: int  # 0 if unknown
    tolerance: int
    spread: float
    least_log_odds: float  # for the far primer of an insert with one clear primer


def between_primers(
    reads: Reads, primers: Primers, length: int | None, wary: bool = False
) -> tuple[Inserts, Indices]:
    """Find the inserts, and whether each read is `FOUND`, `PARTIAL` or has `NO_PRIMERS`.

    Two clear primers mark an insert of any length. Given the usual `length`, one will do if the
    other is there however badly read, or if the read stops where it would begin. Be `wary`
    if the run holds other pools, which may share a primer: then the other must be plain.
    """
    reverse = primers.turned()
    flanks = [to_bases(text) for text in (primers.head, primers.tail, reverse.head, reverse.tail)]
    table = np.zeros((4, DEPTH), np.uint8)
    seen = []
    for kind, flank in enumerate(flanks):
        table[kind, : len(flank)] = outwards(flank, kind % 2 == 0)
        seen.append(sight_flank(reads, flank, kind % 2 == 0))
    kinds = np.repeat(np.arange(4), [len(part.read) for part in seen])
    hits = Sightings(*map(np.concatenate, zip(*seen, strict=True)))
    order = np.argsort(hits.read << 32 | hits.edge, kind="stable")
    hits, kinds = Sightings(*(column[order] for column in hits)), kinds[order]

    length = int(length or 0)
    sizes = np.array([min(len(flank), DEPTH) for flank in flanks])
    least = _PLAIN if wary else _MISREAD
    layout = _FlankKinds(
        table, sizes, length, length_tolerance(length), length_spread(length), least
    )
    partners, strength = np.full(len(kinds), -1), hits.bits.copy()
    _pair_up(hits, kinds, layout, partners, strength)
    anchors = np.flatnonzero((strength >= _PAIR_BITS) | (hits.bits >= STRONG))
    rank = (hits.read << 16) - (strength << 8) - hits.bits
    anchors = anchors[np.argsort(rank[anchors], kind="stable")]
    rows = np.empty((len(anchors), 4), np.int64)
    rows = rows[: _accept(reads.bases, reads.starts, hits, kinds, partners, anchors, layout, rows)]

    outcomes = np.full(len(reads), NO_PRIMERS)
    outcomes[hits.read[hits.bits >= ALONE_BITS]] = PARTIAL
    outcomes[rows[:, 0]] = FOUND
    read, begin, end, flip = rows.T.copy()
    inserts, primed = Inserts.between(reads, read, begin, end), tell_direction(primers)
    return inserts._replace(flip=flip.astype(bool), primed=np.full(len(read), primed)), outcomes


def tell_direction(primers: Primers) -> bool:
    """Tell whether the primers show which way a read runs.

    They do not if the reverse strand has the same flanks, or within a few misread bases of them.
    """
    forward, reverse = primers.head, primers.turned().head
    size = min(len(forward), len(reverse), DEPTH)
    return Levenshtein.distance(forward[-size:], reverse[-size:]) >= min(5, size // 3)


@kernel
def _pair_up(
    hits: Sightings, kinds: Indices, layout: _FlankKinds, partners: Indices, strength: Indices
) -> None:
    """Give each hit the best partner at the usual distance, or else the nearest clear one."""
    for hit in range(len(kinds)):
        step = -1 if kinds[hit] & 1 else 1
        other, nearest, seeking = hit + step, -1, hits.bits[hit] >= STRONG
        while 0 <= other < len(kinds) and hits.read[other] == hits.read[hit]:
            apart = step * (hits.edge[other] - hits.edge[hit])
            if kinds[other] == kinds[hit] ^ 1 and apart >= _SHORTEST:
                together = hits.bits[hit] + hits.bits[other]
                if abs(apart - layout.length) <= layout.tolerance:
                    if together > strength[hit]:
                        partners[hit], strength[hit] = other, together
                elif seeking and hits.bits[other] >= STRONG:
                    # The longer a read, the likelier two hits in it are by chance.
                    seeking = together < 17 + 2 * math.log2(apart)
                    nearest = -1 if seeking else other
            elif kinds[other] == kinds[hit] and hits.bits[other] >= _PAIR_BITS:
                seeking = False
            if not seeking and apart > layout.length + layout.tolerance:
                break
            other += step
        if partners[hit] < 0 <= nearest:
            partners[hit] = nearest
            # Of the usual length, an insert with one clear primer outranks any of these.
            together = hits.bits[hit] + hits.bits[nearest]
            strength[hit] = together // 8 if layout.length else together


@kernel
def _accept(
    bases: Bases,
    starts: Indices,
    hits: Sightings,
    kinds: Indices,
    partners: Indices,
    anchors: Indices,
    layout: _FlankKinds,
    rows: Indices,
) -> int:
    """Grow an insert from each anchor, strongest first, unless its place is taken."""
    count = 0
    for hit in anchors:
        read, kind, partner = hits.read[hit], kinds[hit], partners[hit]
        step = -1 if kind & 1 else 1
        near = hits.edge[hit]
        far = hits.edge[partner] if partner >= 0 else near + step * layout.length
        if far == near or _taken(rows, count, read, near, near + step * _SHORTEST):
            continue
        text = bases[starts[read] : starts[read + 1]]
        flank = layout.flanks[kind, : layout.sizes[kind]]
        far_flank = layout.flanks[kind ^ 1, : layout.sizes[kind ^ 1]]
        if hits.edits[hit]:
            slack = hits.edits[hit] + 1
            window = Window(near - slack, near + slack, near, _ANYWHERE)
            near = place_edge(text, flank[:_NEAREST], step > 0, window)[0]

        expected, log_odds = near + step * layout.length, -np.inf
        clear = partner >= 0 and hits.bits[partner] >= STRONG
        usual = abs(far - expected) <= layout.tolerance
        if layout.length and not (clear and usual):
            low, high = expected - layout.tolerance, expected + layout.tolerance
            window = Window(low, high, expected, layout.spread)
            edge, log_odds = place_edge(text, far_flank, step < 0, window)
        if log_odds >= (
            2 * _PLAIN if clear and not usual else 0.0 if clear else layout.least_log_odds
        ):
            far = edge
        elif not clear:
            continue
        elif hits.edits[partner]:
            slack = hits.edits[partner] + 1
            window = Window(
                far - slack, far + slack, expected, layout.spread if usual else _ANYWHERE
            )
            far = place_edge(text, far_flank[:_NEAREST], step < 0, window)[0]
        if step * (far - near) > 0 and not _taken(rows, count, read, near, far):
            rows[count, 0], rows[count, 3] = read, kind >> 1
            rows[count, 1], rows[count, 2] = min(near, far), max(near, far)
            count += 1
    return count


@inline
def _taken(rows: Indices, count: int, read: int, one_end: int, other_end: int) -> bool:
    while count and rows[count - 1, 0] == read:
        count -= 1
        if min(one_end, other_end) < rows[count, 2] and max(one_end, other_end) > rows[count, 1]:
            return True
    return False
