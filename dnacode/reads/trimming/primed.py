"""Finding the inserts that primers mark: whole or in part, either way round, any number a read."""

import math
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.core import marks
from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Bases, Flags, Indices, Reads, to_bases
from dnacode.reads.lengths import length_spread, length_tolerance
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.edges import (
    DEPTH,
    STRONG,
    Sightings,
    Window,
    outwards,
    place_edge,
    sight_flank,
)
from dnacode.reads.trimming.inserts import Inserts

NO_PRIMERS, PARTIAL, FOUND, DIMER = range(4)

_ALONE_BITS, _PAIR_BITS = STRONG + 4, 25  # for a primer to count without its partner, and with it
_MISREAD, _PLAIN = -2.5, 3.0  # log odds for a primer that is there at all, and beyond much doubt
_SHORTEST = 20
_NEAREST = 14  # bases of a primer, already found, that place its edge
_SAME_PLACE = 8
_ANYWHERE = 1e9
_WHOLE = -1  # in a row of `_accept`, in place of the kind of a part's far end


class Primed(NamedTuple):
    whole: Inserts
    parts: Inserts  # from a primer without its partner, to the next primer or the read's end
    outcomes: (
        Indices  # (read): an insert is `FOUND` or `PARTIAL`, or it has a `DIMER` or `NO_PRIMERS`
    )

    @property
    def inwards(self) -> Inserts:
        return self.whole.joined(self.parts)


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
) -> Primed:
    """Find what lies between both primers, or inwards of one.

    Two clear primers mark an insert of any length. Given the usual `length`, one will do if the
    other is there however badly read, or if the read stops where it would begin. Be `wary`
    if the run holds other pools, which may share a primer: then the other must be plain.
    """
    reverse = primers.turned()
    flanks = [to_bases(text) for text in (primers.head, primers.tail, reverse.head, reverse.tail)]
    table = np.zeros((4, DEPTH), np.uint8)
    seen = []
    for row, flank in enumerate(flanks):
        table[row, : len(flank)] = outwards(flank, row % 2 == 0)
        seen.append(sight_flank(reads, flank, row % 2 == 0))
    kinds = np.repeat(np.arange(4), [len(part.read) for part in seen])
    hits = Sightings(*map(np.concatenate, zip(*seen, strict=True)))
    order = np.argsort(hits.read << 32 | hits.edge, kind="stable")
    hits, kinds = Sightings(*(column[order] for column in hits)), kinds[order]

    length, sizes = int(length or 0), np.array([len(flank) for flank in flanks])
    least = _PLAIN if wary else _MISREAD
    layout = _FlankKinds(
        table, sizes, length, length_tolerance(length), length_spread(length), least
    )
    partners, strength = np.full(len(kinds), -1), hits.bits.copy()
    _pair_up(hits, kinds, layout, partners, strength)
    dimer = _in_dimers(hits, kinds)
    paired = np.flatnonzero(((strength >= _PAIR_BITS) | (hits.bits >= STRONG)) & ~dimer)
    alone = np.flatnonzero((hits.bits >= _ALONE_BITS) & ~dimer)
    # In each read whole inserts come first, the strongest of them first, and parts get the rest.
    anchors, strength = np.append(paired, alone), np.append(strength[paired], 0 * alone)
    rank = (hits.read[anchors] << 16) - (strength << 8) - hits.bits[anchors]
    tries = np.column_stack([anchors, strength > 0])[np.argsort(rank, kind="stable")]
    rows = np.empty((len(tries), 5), np.int64)
    rows = rows[: _accept(reads.bases, reads.starts, hits, kinds, partners, tries, layout, rows)]

    read, begin, end, kind, far = rows.T.copy()
    found, is_whole = Inserts.between(reads, read, begin, end), far == _WHOLE
    found = found._replace(
        flip=kind >= 2,
        first=np.where(is_whole, found.first, np.where(kind & 1, far, marks.ANCHORED)),
        last=np.where(is_whole, found.last, np.where(kind & 1, marks.ANCHORED, far)),
        primed=np.full(len(read), tell_direction(primers)),
    )
    outcomes = np.full(len(reads), NO_PRIMERS)
    outcomes[hits.read[dimer]] = DIMER
    outcomes[hits.read[alone]], outcomes[read[is_whole]] = PARTIAL, FOUND
    return Primed(found.where(is_whole), found.where(~is_whole), outcomes)


def tell_direction(primers: Primers) -> bool:
    """Tell whether the primers show which way a read runs.

    They do not if the reverse strand has the same flanks, or within a few misread bases of them.
    """
    forward, reverse = primers.head, primers.turned().head
    size = min(len(forward), len(reverse), DEPTH)
    return Levenshtein.distance(forward[-size:], reverse[-size:]) >= min(5, size // 3)


def share_one(ours: Primers, theirs: Primers) -> bool:
    """Tell whether two pools have a primer in common, which alone then says nothing."""
    return any(
        Levenshtein.distance(one.head[-_NEAREST:], other.head[-_NEAREST:]) <= 2
        for one in (ours, ours.turned())
        for other in (theirs, theirs.turned())
    )


def _in_dimers(hits: Sightings, kinds: Indices) -> Flags:
    """Tell which hits are met by a clear primer that faces them, with no insert between."""
    keys = (hits.read << 33 | (kinds & 1) << 32) + hits.edge
    clear, facing = np.sort(keys[hits.bits >= STRONG]), keys ^ 1 << 32
    low, high = (np.searchsorted(clear, facing + reach) for reach in (-_SAME_PLACE, _SAME_PLACE))
    return high > low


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
    tries: Indices,
    layout: _FlankKinds,
    rows: Indices,
) -> int:
    """Grow a whole insert, or a part, from the hit of each try unless its place is taken."""
    count = 0
    for row in range(len(tries)):
        hit, whole = tries[row, 0], tries[row, 1]
        read, kind, near = hits.read[hit], kinds[hit], hits.edge[hit]
        step, text = 1 - 2 * (kind & 1), bases[starts[read] : starts[read + 1]]
        if _taken(rows, count, read, near, near + step * _SHORTEST):
            continue
        near = _settled(text, hits, hit, kind, layout, near, _ANYWHERE)
        if whole:
            far, end = _far_edge(text, hits, partners[hit], kind ^ 1, layout, near), _WHOLE
        else:
            far, end = _next_primer(len(text), hits, hit, kinds, layout)
        if step * (far - near) > 0 and not _taken(rows, count, read, near, far):
            rows[count, 0], rows[count, 1], rows[count, 2] = read, min(near, far), max(near, far)
            rows[count, 3], rows[count, 4] = kind, end
            count += 1
    return count


@inline
def _settled(
    text: Bases,
    hits: Sightings,
    hit: int,
    kind: int,
    layout: _FlankKinds,
    expected: int,
    spread: float,
) -> int:
    """Place a hit's edge to the base, if its edits leave that in doubt."""
    edge, slack = hits.edge[hit], hits.edits[hit] + 1
    if hits.edits[hit] == 0:
        return edge
    flank = layout.flanks[kind, : min(layout.sizes[kind], _NEAREST)]
    window = Window(edge - slack, edge + slack, expected, spread)
    return place_edge(text, flank, kind % 2 == 0, window)[0]


@inline
def _far_edge(
    text: Bases, hits: Sightings, partner: int, kind: int, layout: _FlankKinds, near: int
) -> int:
    """Place the flank of this `kind` that ends an insert from `near`, or else give `near`."""
    expected = near + (layout.length if kind & 1 else -layout.length)
    clear = partner >= 0 and hits.bits[partner] >= STRONG
    usual = abs(hits.edge[partner] - expected) <= layout.tolerance
    if layout.length and not (clear and usual):
        window = Window(
            expected - layout.tolerance, expected + layout.tolerance, expected, layout.spread
        )
        flank = layout.flanks[kind, : layout.sizes[kind]]
        edge, log_odds = place_edge(text, flank, kind % 2 == 0, window)
        if log_odds >= (2 * _PLAIN if clear else layout.least_log_odds):
            return edge
    spread = layout.spread if usual else _ANYWHERE
    return _settled(text, hits, partner, kind, layout, expected, spread) if clear else near


@inline
def _next_primer(
    size: int, hits: Sightings, hit: int, kinds: Indices, layout: _FlankKinds
) -> tuple[int, int]:
    """Find where the next clear primer inwards of a hit begins, or else the read's end."""
    step = 1 - 2 * (kinds[hit] & 1)
    other = hit + step
    while 0 <= other < len(kinds) and hits.read[other] == hits.read[hit]:
        if hits.bits[other] >= _ALONE_BITS and abs(hits.edge[other] - hits.edge[hit]) > _SAME_PLACE:
            faces_away = (kinds[other] ^ kinds[hit]) & 1 == 0
            return hits.edge[other] - step * faces_away * layout.sizes[kinds[other]], marks.ROUGH
        other += step
    return size * (step > 0), marks.OPEN


@inline
def _taken(rows: Indices, count: int, read: int, one_end: int, other_end: int) -> bool:
    while count and rows[count - 1, 0] == read:
        count -= 1
        if min(one_end, other_end) < rows[count, 2] and max(one_end, other_end) > rows[count, 1]:
            return True
    return False
