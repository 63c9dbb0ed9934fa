"""Searching a strand for many motifs, or for many primers, in one pass."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, inline
from dnacode.core.sequences import Bases, Indices, reverse_complement, starts_of, to_bases
from dnacode.synthesis.motifs import BASES_OF, Motif

PRIMER_LENGTH = 20

_WORD_BITS = 63
_FIRSTS, _LASTS = 4, 5  # columns after the four bases'
_LOW_BITS = 0x1555555555555555
# A stretch with at most four mismatches has one of its five blocks exactly right.
_BLOCKS, _BLOCK_BITS = 5, 8
_BLOCK_VALUES = 1 << _BLOCK_BITS


@lru_cache(maxsize=4)
def motif_table(motifs: tuple[Motif, ...]) -> NDArray[np.int64]:
    """Build shift-and automata (Baeza-Yates and Gonnet, 1992), as many to a row as fit in a word.

    A bit stands for a letter of a motif. The columns mark the letters that each base matches,
    then each motif's first letter, then its last.
    """
    rows: list[list[int]] = []
    used = _WORD_BITS
    # A strand without a long motif's start is without the motif.
    for site in (site[:_WORD_BITS] for motif in motifs for site in motif.directions()):
        if used + len(site) > _WORD_BITS:
            rows.append([0] * 6)
            used = 0
        for at, letter in enumerate(site, used):
            for base in BASES_OF[letter]:
                rows[-1]["ACGT".index(base)] |= 1 << at
        rows[-1][_FIRSTS] |= 1 << used
        used += len(site)
        rows[-1][_LASTS] |= 1 << used - 1
    return np.array(rows, np.int64).reshape(-1, 6)


@borrowing
def holds_motif(table: NDArray[np.int64], head: Bases, insert: Bases, tail: Bases) -> bool:
    for row in range(len(table)):
        matched = seen = 0
        for part in (head, insert, tail):
            for at in range(len(part)):
                matched = (matched << 1 | table[row, _FIRSTS]) & table[row, part[at]]
                seen |= matched
        if seen & table[row, _LASTS]:
            return True
    return False


class PrimerTable(NamedTuple):
    """Primers of `PRIMER_LENGTH` bases in both directions, as numbers, filed under each block."""

    starts: Indices  # by block and its value
    patterns: NDArray[np.int64]


@lru_cache(maxsize=4)
def primer_table(primers: tuple[str, ...]) -> PrimerTable:
    rows = to_bases("".join(primers)).reshape(len(primers), PRIMER_LENGTH)
    patterns = np.vstack([rows, reverse_complement(rows)]) @ 4 ** np.arange(PRIMER_LENGTH)[::-1]
    blocks = np.arange(_BLOCKS)[:, None]
    keys = (blocks * _BLOCK_VALUES + (patterns >> blocks * _BLOCK_BITS) % _BLOCK_VALUES).ravel()
    starts = starts_of(np.bincount(keys, minlength=_BLOCKS * _BLOCK_VALUES))
    return PrimerTable(starts, np.tile(patterns, _BLOCKS)[np.argsort(keys, kind="stable")])


@borrowing
def holds_primer(table: PrimerTable, head: Bases, insert: Bases, tail: Bases) -> bool:
    """Tell whether a primer could bind in or across the insert.

    It could if a stretch of the insert agrees with it in four bases of five, or one that crosses
    either of the insert's edges is that primer.
    """
    if len(table.patterns) == 0:
        return False
    window, end = 0, -len(head)  # places count from the insert's start
    for part in (head, insert, tail):
        for at in range(len(part)):
            window = (window << 2 | part[at]) & (1 << 2 * PRIMER_LENGTH) - 1
            end += 1
            first = end - PRIMER_LENGTH
            if first < -len(head) or end <= 0 or first >= len(insert):
                continue
            allowed = _BLOCKS - 1 if first >= 0 and end <= len(insert) else 0
            for block in range(allowed + 1):
                key = block * _BLOCK_VALUES + (window >> block * _BLOCK_BITS & _BLOCK_VALUES - 1)
                for entry in range(table.starts[key], table.starts[key + 1]):
                    if differ_at_most(window, table.patterns[entry], allowed):
                        return True
    return False


@inline
def differ_at_most(first: int, second: int, bases: int) -> bool:
    """Tell whether two stretches differ in at most so many `bases`.

    They are given as numbers, two bits a base.
    """
    different = first ^ second
    different = (different | different >> 1) & _LOW_BITS
    for _ in range(bases):
        different &= different - 1
    return different == 0
