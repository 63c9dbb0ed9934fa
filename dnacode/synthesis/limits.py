"""What makes a strand fit to synthesise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import splitmix
from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import Bases, reverse_complement, to_bases
from dnacode.errors import UsageError
from dnacode.synthesis.motifs import Motif
from dnacode.synthesis.scanners import (
    PrimerTable,
    differ_at_most,
    holds_motif,
    holds_primer,
    motif_table,
    primer_table,
)

_COMPARED_BASES = 31


@dataclass(frozen=True)
class Limits:
    """The longest run of one base, the range of GC content in per cent, and what to keep out."""

    max_run: int = 4
    min_gc: int = 40
    max_gc: int = 60
    motifs: tuple[Motif, ...] = ()
    primers: tuple[str, ...] = ()  # of all the pools that share the tube

    def __post_init__(self) -> None:
        if self.max_run < 3:
            raise UsageError("runs cannot be held below 3 bases")
        if not (0 <= self.min_gc <= 48 and 52 <= self.max_gc <= 100):
            raise UsageError("the GC range must lie within 0-100 and include 48-52")


class Screen(NamedTuple):
    """`Limits` for inserts of one length between one pair of primers."""

    max_run: int
    min_gc: int  # in bases
    max_gc: int
    head_run: tuple[int, int]  # the base that the first primer ends on, and how often
    tail_run: tuple[int, int]
    look_alikes: NDArray[np.int64]  # (pattern): its bases as a number, and their count
    head: Bases
    tail: Bases
    motifs: NDArray[np.int64]
    primers: PrimerTable

    @classmethod
    def of(cls, limits: Limits, length: int, head: str = "", tail: str = "") -> "Screen":
        flanks = to_bases(head), to_bases(tail)
        low, high = _gc_counts(limits, length)
        whole_low, whole_high = _gc_counts(limits, length + len(head) + len(tail))
        flank_gc = sum(map((head + tail).count, "GC"))
        # The whole oligo keeps to the range too, unless its primers leave no room for that.
        both = max(low, whole_low - flank_gc), min(high, whole_high - flank_gc)
        if both[1] - both[0] >= (high - low) // 4:
            low, high = both
        # Priming starts at a primer's 3' end, which is the end next to the insert.
        inner_ends = flanks[0][-_COMPARED_BASES:], flanks[1][:_COMPARED_BASES]
        patterns = [
            (int("".join(map(str, pattern)), 4), len(pattern))
            for end in inner_ends
            if len(end)
            for pattern in (end, reverse_complement(end))
        ]
        runs = _opening_run(flanks[0][::-1]), _opening_run(flanks[1])
        look_alikes = np.array(patterns, np.int64).reshape(-1, 2)
        tables = motif_table(limits.motifs), primer_table(limits.primers)
        return cls(limits.max_run, low, high, *runs, look_alikes, *flanks, *tables)


def acceptance_of(screen: Screen, length: int) -> int:
    """Count how many of 1024 random inserts pass."""
    inserts = random_inserts(screen, length)
    return int(passing(screen, inserts).sum()) * 1024 // len(inserts)


def random_inserts(screen: Screen, length: int) -> Bases:
    """Draw the inserts by which a screen is judged; always the same ones."""
    samples = 1024 if len(screen.primers.patterns) else 4096  # an order has many pools to sample
    bits = splitmix.stream(3, samples * -(-length // 8)).astype("<u8").view(np.uint8)
    return (bits.reshape(samples, -1)[:, :length] & 3).astype(np.uint8)


def _gc_counts(limits: Limits, length: int) -> tuple[int, int]:
    return -(-limits.min_gc * length // 100), limits.max_gc * length // 100


def _opening_run(bases: Bases) -> tuple[int, int]:
    if len(bases) == 0:
        return -1, 0
    return int(bases[0]), int(np.cumprod(bases == bases[0]).sum())


@borrowing
def _passes(screen: Screen, insert: Bases) -> bool:
    previous, run = screen.head_run
    gc = 0
    for at in range(len(insert)):
        base = int(insert[at])
        run = run * (base == previous) + 1
        if run > screen.max_run:
            return False
        previous = base
        gc += (base == 1) | (base == 2)
    if previous == screen.tail_run[0] and run + screen.tail_run[1] > screen.max_run:
        return False
    if not screen.min_gc <= gc <= screen.max_gc:
        return False
    for row in range(len(screen.look_alikes)):
        if _holds_look_alike(insert, screen.look_alikes[row, 0], screen.look_alikes[row, 1]):
            return False
    if holds_motif(screen.motifs, screen.head, insert, screen.tail):
        return False
    return not holds_primer(screen.primers, screen.head, insert, screen.tail)


@borrowing
def _holds_look_alike(insert: Bases, pattern: int, length: int) -> bool:
    """Tell whether some stretch agrees with the pattern in four bases of five."""
    window, mask = 0, (1 << 2 * length) - 1
    for at in range(len(insert)):
        window = (window << 2 | insert[at]) & mask
        if differ_at_most(window, pattern, length // 5) and at >= length - 1:
            return True
    return False


@kernel
def passing(screen: Screen, inserts: Bases) -> NDArray[np.bool_]:
    passed = np.empty(len(inserts), np.bool_)
    for row in range(len(inserts)):
        passed[row] = _passes(screen, inserts[row])
    return passed
