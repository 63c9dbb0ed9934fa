"""Aligning a read to one strand: chain its exact matches, fill the gaps, keep the best stretch."""

from typing import NamedTuple

from dnacode.core.jit import borrowing, inline
from dnacode.core.sequences import UNKNOWN, Bases, Indices
from dnacode.qc.gaps import (
    DELETION,
    END_BONUS,
    GAP_OPEN,
    INSERTION,
    MATCH,
    MATCH_SCORE,
    MISMATCH_COST,
    SPACER,
    SUBSTITUTION,
    TRACE_CELLS,
    UNREAD,
    GapScratch,
    Steps,
    align_gap,
    in_read,
    in_strand,
)

# The columns of an exact match.
IN_READ, IN_STRAND, SIZE, _CHAIN_SCORE, _LINK = range(5)
MATCH_COLUMNS = 5

_SPACER_BASES = 8  # unknown bases in a row, as stand between two mates
_DEAREST_DELETION = 24  # bases beyond these are free: one event lost them all
_LONGEST_GAP, _LONGEST_INSERTION = 400, 40
_LOOK_BACK = 24
_DOUBT = 12  # added to a jump, lest a chance match draw the chain off its diagonal
_LOOSENED = 3  # bases at a match's end that are aligned afresh
_GAP_BAND, _END_BAND, _WIDE_BAND = 6, 8, 60
_DROP = 30
_WORTH_WIDENING = 12
_STRANGE_DROP, _STRANGE_BASES = 12, 10


class Alignment(NamedTuple):
    """Places are ends-excluded. Its steps are `first_step` to `end_step` of the buffer."""

    read_first: int
    read_end: int
    strand_first: int
    strand_end: int
    first_step: int
    end_step: int
    score: int


@borrowing
def align_read(
    read: Bases,
    strand: Bases,
    matches: Indices,
    insert: tuple[int, int],
    lattice: GapScratch,
    steps: Steps,
) -> Alignment:
    """Align through the best chain of `matches`, which come in the order of the read, backwards."""
    match = _chain(matches, _find_spacer(read, 0, len(read)) >= 0)
    at, place = matches[match, IN_READ], matches[match, IN_STRAND]
    loose = min(_LOOSENED, matches[match, SIZE] // 2) if min(at, place) else 0
    at, place = at + loose, place + loose
    count, back_read, back_strand = _extend(
        read[:at], strand[:place], -1, place - insert[0], lattice, steps
    )
    start = at - back_read, place - back_strand
    while True:
        following = matches[match, _LINK]
        end = matches[match, IN_READ] + matches[match, SIZE]
        at_edge = end == len(read) or place + end - at == len(strand)
        size = max(end - at - (0 if at_edge and following < 0 else _LOOSENED), 0)
        for step in range(size):
            steps[count + step] = MATCH
        count, at, place = count + size, at + size, place + size
        if following < 0:
            break
        match = following
        overlap = max(at - matches[match, IN_READ], place - matches[match, IN_STRAND], 0)
        skipped = min(overlap + _LOOSENED, matches[match, SIZE])
        next_at, next_place = matches[match, IN_READ] + skipped, matches[match, IN_STRAND] + skipped
        count += _bridge(read[at:next_at], strand[place:next_place], lattice, steps[count:])
        at, place = next_at, next_place
    count += _extend(read[at:], strand[place:], 1, insert[1] - place, lattice, steps[count:])[0]
    return _best_stretch(steps[:count], start[0], start[1], len(read), len(strand))


@inline
def step_score(step: int, repeats: int) -> int:
    """Score a step that follows `repeats` others of its kind."""
    if step == MATCH:
        return MATCH_SCORE
    if step == SUBSTITUTION:
        return -MISMATCH_COST
    if step == INSERTION or step == DELETION and repeats < _DEAREST_DELETION:
        return -1 if repeats else -1 - GAP_OPEN
    return 0


@borrowing
def weak_end(steps: Steps, found: Alignment) -> tuple[Alignment, int]:
    """Cut an alignment at its worst stretch, as if a chimera had only its far primer to match.

    Gives the better side, and the score of the rest; or all of it and 0, if no stretch is so bad.
    """
    at, place, total, repeats, previous = found.read_first, found.strand_first, 0, 0, MATCH
    peak = before = after = (0, at, place, 0)
    for number, step in enumerate(steps):
        repeats = repeats + 1 if step == previous else 0
        total, previous = total + step_score(step, repeats), step
        at, place = at + in_read(step), place + in_strand(step)
        if total > peak[0]:
            peak = total, at, place, number + 1
        elif peak[0] - total > before[0] - after[0]:
            before, after = peak, (total, at, place, number + 1)
    if before[0] - after[0] < _STRANGE_DROP or after[1] - before[1] < _STRANGE_BASES:
        return found, 0
    if before[0] >= total - after[0]:
        score, at, place, end = before
        kept = Alignment(found.read_first, at, found.strand_first, place, 0, end, score)
    else:
        lost, at, place, first = after
        kept = Alignment(
            at, found.read_end, place, found.strand_end, first, len(steps), total - lost
        )
    return kept, total - kept.score


@borrowing
def _chain(matches: Indices, has_spacer: bool) -> int:
    """Link each match to the next of its best chain, and return the first of the best of all."""
    best = 0
    for this in range(len(matches)):
        at, place, size = matches[this, IN_READ], matches[this, IN_STRAND], matches[this, SIZE]
        score, link = MATCH_SCORE * size, -1
        for later in range(max(this - _LOOK_BACK, 0), this):
            read_gap = matches[later, IN_READ] - at - size
            strand_gap = matches[later, IN_STRAND] - place - size
            shift, between = strand_gap - read_gap, min(read_gap, strand_gap)
            if -between >= min(size, matches[later, SIZE]) or shift < -_LONGEST_INSERTION:
                continue
            if read_gap > _LONGEST_GAP or (read_gap + 2) * (shift + 64) > TRACE_CELLS // 2:
                continue
            cost = GAP_OPEN + (-shift if shift < 0 else min(shift, _DEAREST_DELETION))
            cost += _DOUBT * (abs(shift) > _LOOSENED)
            cost = min(cost, _SPACER_BASES) if has_spacer and read_gap >= _SPACER_BASES else cost
            cost += -MATCH_SCORE * between if between < 0 else between // 8
            if MATCH_SCORE * size + matches[later, _CHAIN_SCORE] - cost > score:
                score, link = MATCH_SCORE * size + matches[later, _CHAIN_SCORE] - cost, later
        matches[this, _CHAIN_SCORE], matches[this, _LINK] = score, link
        best = this if score > matches[best, _CHAIN_SCORE] else best
    return best


@borrowing
def _find_spacer(read: Bases, first: int, end: int) -> int:
    """Find where the first spacer starts, or -1."""
    for probe in range(first + _SPACER_BASES - 1, end, _SPACER_BASES):
        low = high = probe
        while high < end and read[high] == UNKNOWN:
            high += 1
        while high > probe and low > first and read[low - 1] == UNKNOWN:
            low -= 1
        if high - low >= _SPACER_BASES:
            return low
    return -1


@borrowing
def _bridge(read: Bases, strand: Bases, lattice: GapScratch, steps: Steps) -> int:
    """Align all of `read` to all of `strand`, but for what lies between two mates."""
    spacer = _find_spacer(read, 0, len(read))
    if spacer < 0:
        _load(read, strand, len(read), len(strand), -1, lattice)
        shift, band = len(strand) - len(read), _GAP_BAND + len(read) // 16
        low, high = min(shift, 0) - band, max(shift, 0) + band
        return align_gap(lattice, len(read), len(strand), low, high, 0, steps)[0]
    count, at, place = _extend(read[:spacer], strand, 1, 0, lattice, steps)
    rest, room = read[spacer + _SPACER_BASES :], len(read) + len(strand)
    later, back_read, back_strand = _extend(rest, strand[place:], -1, 0, lattice, steps[room:])
    unused, unread = len(read) - at - back_read, len(strand) - place - back_strand
    for step in range(unused + unread):
        steps[count + step] = SPACER if step < unused else UNREAD
    count += unused + unread
    for step in range(later):
        steps[count + step] = steps[room + step]
    return count + later


@borrowing
def _extend(
    read: Bases, strand: Bases, way: int, wanted: int, lattice: GapScratch, steps: Steps
) -> tuple[int, int, int]:
    """Align from the starts, or if `way` is -1 from the ends, as far as pays.

    If that stops short of `wanted` bases of the strand, look further for a long deletion.
    """
    if not len(read) or not len(strand):
        return 0, 0, 0
    most_rows = TRACE_CELLS // (_END_BAND + _WIDE_BAND + 1) - 1
    rows = min(len(read), len(strand) + _END_BAND + 1, most_rows)
    columns = min(len(strand), rows + _WIDE_BAND + 1)
    _load(read, strand, rows, columns, way, lattice)
    count, at, place = align_gap(lattice, rows, columns, -_END_BAND, _END_BAND, _DROP, steps)
    if place < wanted and min(rows - at, columns - place) >= _WORTH_WIDENING:
        count, at, place = align_gap(
            lattice, rows, columns, -_END_BAND, _WIDE_BAND, _DROP + _WIDE_BAND // 2, steps
        )
    for step in range(count // 2 if way > 0 else 0):
        steps[step], steps[count - 1 - step] = steps[count - 1 - step], steps[step]
    return count, at, place


@borrowing
def _load(
    read: Bases, strand: Bases, rows: int, columns: int, way: int, lattice: GapScratch
) -> None:
    for at in range(rows):
        lattice.read[at] = read[at if way > 0 else len(read) - 1 - at]
    for at in range(columns):
        lattice.strand[at] = strand[at if way > 0 else len(strand) - 1 - at]


@borrowing
def _best_stretch(steps: Steps, at: int, place: int, rows: int, columns: int) -> Alignment:
    """Find the run of steps with the highest score, given that they start `at` and `place`."""
    bonus = END_BONUS * (min(at, place) == 0)
    score, repeats, previous, start = bonus, 0, MATCH, (at, place, 0)
    top, best = 0, Alignment(at, at, place, place, 0, 0, 0)
    for number in range(len(steps)):
        step = steps[number]
        repeats = repeats + 1 if step == previous else 0
        score, previous = score + step_score(step, repeats), step
        at, place = at + in_read(step), place + in_strand(step)
        if score <= 0 and (score < 0 or step != MATCH):
            score, bonus, start = 0, 0, (at, place, number + 1)
            continue
        last = number + 1 == len(steps)
        if last or step == MATCH and steps[number + 1] != MATCH:
            total = score + END_BONUS * (at == rows or place == columns)
            if total > top:
                top = total
                best = Alignment(start[0], at, start[1], place, start[2], number + 1, score - bonus)
    return best
