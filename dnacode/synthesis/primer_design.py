"""Designing PCR primers that work in one program, and that amplify nothing but their own pool."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist, extractOne

from dnacode import splitmix
from dnacode.errors import UsageError
from dnacode.format.index import INDEX_PRIMERS
from dnacode.format.units import TAG
from dnacode.reads.primers import Primers
from dnacode.sequences import reverse_complement, to_bases, to_text
from dnacode.synthesis.motifs import Motif
from dnacode.synthesis.primer_checks import melting_temperature
from dnacode.synthesis.scanners import PRIMER_LENGTH

MOST_PAIRS = 5000
MELTING_RANGE = (56.0, 58.0)  # °C; any two primers are thus matched
ADAPTERS = (
    "AATGATACGGCGACCACCGAGATCTACAC",  # Illumina P5
    "CAAGCAGAAGACGGCATACGAGAT",  # P7
    "ACACTCTTTCCCTACACGACGCTCTTCCGATCT",  # TruSeq, read 1
    "GTGACTGGAGTTCAGACGTGTGCTCTTCCGATCT",  # and read 2
    "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG",  # Nextera, read 1
    "GTCTCGTGGGCTCGGAGATGTGTATAAGAGACAG",  # and read 2
    "GTTCAGAGTTCTACAGTCCGACGATC",  # Illumina small RNA, 5'
    "TGGAATTCTCGGGTGCCAAGG",  # and 3'
    "AATGTACTTCGTTCAGTTACGTATTGCT",  # nanopore ligation
    "CCTGTACTTCGTTCAGTTACGTATTGCT",  # the same, kit 14
    "GTTTTCGCATTTATCGTGAAACGCTTTCGCGTTTTTCGTGCGCCGCTTCA",  # nanopore rapid
)

_WEAKEST_HAIRPIN = 0.0  # kcal/mol at 37 °C: no fold may be stable
_PAIRING, _END_PAIRING = 6, 4  # bases in a row that may not pair: anywhere, and at a 3' end
_SHARED_WITH_ADAPTER = 8
_UNIQUE_END = 10  # a primer's last bases are in no other primer
_DISTANCES = (8, 7, 6)  # the next is taken once primers become too hard to find
_PATIENCE = 150  # sound candidates in a row that were too near another primer
_MOST_MISSES = 100_000
_DRAWN_AT_ONCE = 4096


def design_primers(pairs: int = 1, seed: int = 0, avoid: Sequence[Motif] = ()) -> list[Primers]:
    """Pairs of 20-base primers that are unlike each other, the index's, and sequencers' adapters.

    The rules are in docs/archives.md. A longer list starts with the shorter one.

    Args:
        pairs: How many, at most 5,000.
        seed: Picks among the possible lists.
        avoid: Motifs, from `parse_motifs`, that no primer may hold.

    >>> (pair,) = design_primers()
    >>> len(pair.head), len(pair.tail)
    (20, 20)
    """
    if not 0 <= pairs <= MOST_PAIRS:
        raise UsageError(f"one order has at most {MOST_PAIRS:,} pairs of primers, not {pairs:,}")
    library, candidates = _Library(), _candidates(seed)
    designed: list[Primers] = []
    forward, misses = None, 0
    while len(designed) < pairs:
        primer, misses = next(candidates), misses + 1
        if misses > _MOST_MISSES:
            without = f" without {', '.join(map(str, avoid))}" if avoid else ""
            raise UsageError(f"only {len(designed):,} pairs of primers can be found{without}")
        if (
            not _pair_up(primer, primer)
            and not (forward and _pair_up(forward, primer))
            and library.has_no_part_of(primer)
            # Header strands have their tag right after the forward primer.
            and not any(m.found_in(primer if forward else primer + to_text(TAG)) for m in avoid)
            and MELTING_RANGE[0] <= round(melting_temperature(primer), 2) <= MELTING_RANGE[1]
            and library.is_far_from(primer)
            and not _folds(primer)
        ):
            library.add(primer)
            if forward:
                designed.append(Primers(forward, _turned(primer)))
            forward, misses = None if forward else primer, 0
    return designed


def as_ordered(pair: Primers) -> tuple[str, str]:
    """The forward and the reverse primer, each 5' to 3'."""
    return pair.head, pair.turned().head


def least_distance(primers: Sequence[str]) -> int:
    """The fewest edits that turn one primer into another, or into another's reverse complement."""
    turned = list(map(_turned, primers))
    return min(
        int(cdist([primer], [*primers[:at], *turned[:at]], scorer=Levenshtein.distance).min())
        for at, primer in enumerate(primers)
        if at
    )


class _Library:
    """What a new primer must be unlike."""

    def __init__(self) -> None:
        adapters = [way for text in (*ADAPTERS, to_text(TAG)) for way in (text, _turned(text))]
        self._adapter_parts = set().union(*(_stretches(a, _SHARED_WITH_ADAPTER) for a in adapters))
        self._texts = sorted(set().union(*(_stretches(a, PRIMER_LENGTH) or {a} for a in adapters)))
        self._parts: set[str] = set()
        self._ends: set[str] = set()
        self._distances, self._refused = list(_DISTANCES), 0
        for primer in INDEX_PRIMERS.split(","):
            self.add(primer)

    def add(self, primer: str) -> None:
        self._texts += [primer, _turned(primer)]
        self._parts |= _stretches(primer, _UNIQUE_END) | _stretches(_turned(primer), _UNIQUE_END)
        self._ends |= {primer[-_UNIQUE_END:], _turned(primer[-_UNIQUE_END:])}
        self._refused = 0

    def has_no_part_of(self, primer: str) -> bool:
        return (
            primer[-_UNIQUE_END:] not in self._parts
            and self._ends.isdisjoint(_stretches(primer, _UNIQUE_END))
            and self._adapter_parts.isdisjoint(_stretches(primer, _SHARED_WITH_ADAPTER))
        )

    def is_far_from(self, primer: str) -> bool:
        if self._refused >= _PATIENCE and len(self._distances) > 1:
            self._distances, self._refused = self._distances[1:], 0
        too_near = self._distances[0] - 1
        far = not extractOne(
            primer, self._texts, scorer=Levenshtein.distance, score_cutoff=too_near
        )
        self._refused += not far
        return far


def _candidates(seed: int) -> Iterator[str]:
    """45 to 55% G and C, one or two of them clamping the 3' end, and no run or repeat."""
    shifts = 2 * np.arange(PRIMER_LENGTH, dtype=np.uint64)
    for first in count(0, _DRAWN_AT_ONCE):
        numbers = splitmix.draw(seed % 2**64, first + np.arange(_DRAWN_AT_ONCE))
        rows = (numbers[:, None] >> shifts & np.uint64(3)).astype(np.uint8)
        strong = (rows == 1) | (rows == 2)
        balanced = abs(strong.sum(axis=1) - PRIMER_LENGTH // 2) <= 1
        clamped = strong[:, -1] & (strong[:, -5:].sum(axis=1) <= 3) & ~strong[:, -3:].all(axis=1)
        texts = map(to_text, rows[balanced & clamped])
        yield from (text for text in texts if not re.search(r"(.)\1{3}|(..)\2{2}", text))


def _pair_up(first: str, second: str) -> bool:
    """Whether two primers, or two copies of one, could form a dimer."""
    target = _turned(second)
    return (
        first[-_END_PAIRING:] in target
        or target[:_END_PAIRING] in first
        or any(stretch in target for stretch in _stretches(first, _PAIRING))
    )


def _folds(primer: str) -> bool:
    from seqfold import dg

    energy = dg(primer)
    return math.isfinite(energy) and energy < _WEAKEST_HAIRPIN  # infinite if nothing can pair


def _stretches(text: str, length: int) -> set[str]:
    return {text[at : at + length] for at in range(len(text) - length + 1)}


def _turned(text: str) -> str:
    return to_text(reverse_complement(to_bases(text)))
