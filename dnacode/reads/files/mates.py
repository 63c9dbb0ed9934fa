"""Bringing the two ends of each fragment together by their names, in whatever order they come."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import Indices, Reads
from dnacode.reads.files.keys import Keys, parse_names
from dnacode.reads.files.merge import LONGEST_MATE, SHORTEST_FRAGMENT, merge_pairs
from dnacode.reads.files.records import Records
from dnacode.reads.files.spill import Keyed, Spill, fills_memory, is_too_many

JOINED = "joined_with_mate"

_ROUND_READS = 32_768  # each round measures its bad cycles anew
_WAITING, _SINGLE, _SECOND = -1, -2, -3


class MateBatch(NamedTuple):
    records: Records
    separator: str  # as for `parse_names`
    mate_number: int = 0  # 1 or 2 if all of its file is that mate


class _Pairing(NamedTuple):
    ready: Reads
    waiting: Keyed
    pairs: int
    merged: int


def merge_mates(
    batches: Iterator[MateBatch], expected: bool, tally: Counter[str], join: bool = False
) -> Iterator[Reads]:
    """Yield every read, with mates that overlap merged.

    If most do not, `join` keeps them together. Unless mates are `expected`, the search ends if as
    many reads as memory holds show none.
    """
    held, waiting, fresh = list[Keyed](), 0, 0
    reads = bases = 0  # held; adding them up for each batch would be quadratic in small files
    with closing(Spill()) as spill:
        for batch in batches:
            held.append(_keyed(batch))
            fresh += len(batch.records.names)
            reads, bases = reads + len(held[-1].reads.starts), bases + len(held[-1].reads.bases)
            is_full = is_too_many(reads, bases)
            # A round goes through all that wait, so rounds grow with them.
            if not (expected and fresh >= max(waiting, _ROUND_READS)) and not is_full:
                continue
            if expected or _share_a_name(held):
                found = _match(Keyed.concatenate(held), tally, join)
                yield found.ready
                held, waiting, fresh = [found.waiting], len(found.waiting.keys), 0
                expected = expected or 2 * found.merged > found.pairs
            if not expected:
                held.reverse()
                while held:
                    yield held.pop().reads
                yield from (later.records.reads for later in batches)
                return
            if fills_memory(held * 2):
                spill.add(held.pop())
                waiting = 0
            reads, bases = waiting, sum(len(part.reads.bases) for part in held)
        last = [Keyed.concatenate(held)] if held else []
        if spill and last:
            spill.add(last.pop())
        for keyed in last or spill.drain():
            yield _match(keyed, tally, join, last=True).ready


def _share_a_name(parts: list[Keyed]) -> bool:
    keys = np.sort(np.concatenate([part.keys for part in parts]))
    return bool(keys[1:][keys[1:] == keys[:-1]].any())


def _keyed(batch: MateBatch) -> Keyed:
    reads = batch.records.reads
    keys, mate_numbers = parse_names(batch.records.names, batch.separator)
    # What is too short to merge, as an index is, must not take the place of the mate.
    keys[(reads.lengths < SHORTEST_FRAGMENT) | (reads.lengths > LONGEST_MATE)] = 0
    return Keyed(
        reads,
        keys,
        np.full_like(mate_numbers, batch.mate_number) if batch.mate_number else mate_numbers,
    )


def _match(keyed: Keyed, tally: Counter[str], join: bool, last: bool = False) -> _Pairing:
    """Pair the reads by name and merge the mates, leaving those without one to wait.

    After the `last` round nothing waits. Reads keep their order unless some are merged.
    """
    partners = np.full(len(keyed.keys), _WAITING)
    _pair_up(keyed.keys, keyed.mate_numbers, np.argsort(keyed.keys, kind="stable"), partners)
    if last:
        partners[partners == _WAITING] = _SINGLE
    firsts, singles = np.flatnonzero(partners >= 0), np.flatnonzero(partners == _SINGLE)
    waiting = keyed.take(np.flatnonzero(partners == _WAITING))
    if not len(firsts):
        return _Pairing(keyed.take(singles).reads, waiting, 0, 0)
    seconds = partners[firsts]
    mates = keyed.reads.take(firsts), keyed.reads.take(seconds)
    pairs, merged = merge_pairs(*mates)
    if join := join and 2 * merged < len(firsts) and _are_cycles(*mates):
        pairs = merge_pairs(*mates, join=True)[0]
        tally[JOINED] += len(firsts) - merged
    ready = Reads.concatenate([pairs, keyed.reads.take(singles)]) if len(singles) else pairs
    if merged:
        tally["merged_with_mate"] += merged
    elif not join:
        ready = ready.take(np.argsort(np.append(np.column_stack([firsts, seconds]), singles)))
    return _Pairing(ready, waiting, len(firsts), merged)


def _are_cycles(*mates: Reads) -> bool:
    """Tell whether most reads on each side have about one length.

    Mates are about as long as the sequencer ran; reads that merely share a name are not.
    """
    usual = [np.median(reads.lengths) for reads in mates]
    near = [np.mean(abs(r.lengths - n) <= n / 4) for r, n in zip(mates, usual, strict=True)]
    return bool(min(near) > 0.7)


@kernel
def _pair_up(
    keys: Keys, mate_numbers: NDArray[np.uint8], order: Indices, partners: Indices
) -> None:
    """Give each first mate the place of its second. `order` sorts `keys`, and is stable."""
    start = 0
    while start < len(order):
        end = start + 1
        while end < len(order) and keys[order[end]] == keys[order[start]]:
            end += 1
        alike, start = order[start:end], end
        one, other = alike[0], alike[-1]
        if keys[one] and len(alike) == 2 and not (mate_numbers[one] or mate_numbers[other]):
            partners[one], partners[other] = other, _SECOND
            continue
        # Joined runs may use a name again: its mates then pair off in turn.
        at = 0
        for record in alike:
            if not keys[record] or (
                len(alike) > 2 and not mate_numbers[record]
            ):  # no name, or a label
                partners[record] = _SINGLE
            elif mate_numbers[record] == 1:
                while at < len(alike) and mate_numbers[alike[at]] < 2:
                    at += 1
                if at < len(alike):
                    partners[record], partners[alike[at]] = alike[at], _SECOND
                    at += 1
