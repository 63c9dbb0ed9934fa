"""The molecules in a tube: the errors they were made with, and the pieces they broke into.

A molecule is never stored. Its number seeds all that happened to it, so every read of it finds
the same errors and the same breaks, and a tube of any size takes no memory.
"""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import splitmix
from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Bases, Indices, Reads, starts_of
from dnacode.errors import UsageError

# Beads keep no piece below the first length, every piece from the second, and a rising share
# in between (Gimpel et al., 2024).
SHORTEST_PIECE, _ALWAYS_KEPT = 20, 100
_MEAN_END_LOSS = 2.4  # bases, at an end that lost any
_SHORTEST_TAIL, _LONGEST_TAIL = 6, 8
_MOST_ATTEMPTS = 20_000
_ERRORS, _ENDS, _BREAKS, _TAIL = range(4)  # a molecule's streams of random numbers
_COPY, _SUBSTITUTE, _DELETE, _INSERT = range(4)


@dataclass(frozen=True)
class Synthesis:
    """The errors that a molecule is made with, and that all its reads therefore share.

    The defaults are those of a good commercial pool after PCR.

    Args:
        substitution: The chance that a run of wrong bases starts at a base.
        deletion: The same for a run of missing bases.
        insertion: The same for a run of added bases.
        run_on: The chance that an error goes on for one more base.
        end_loss: The chance that an end lacks some bases; it then lacks 2.4 on average.

    >>> Synthesis.photolithographic().deletion
    0.07
    """

    substitution: float = 0.0016
    deletion: float = 0.0006
    insertion: float = 0.0
    run_on: float = 0.16
    end_loss: float = 0.0

    def __post_init__(self) -> None:
        if not all(0 <= chance < 1 for chance in astuple(self)):
            raise UsageError(f"every chance must be at least 0 and below 1: {self}")
        if self.substitution + self.deletion + self.insertion >= 1:
            raise UsageError(f"the three error rates must sum to below 1: {self}")

    @classmethod
    def photolithographic(cls) -> "Synthesis":
        """Model light-directed synthesis, at the rates of Gimpel et al. (2024)."""
        return cls(substitution=0.021, deletion=0.07, insertion=0.014, end_loss=0.41)


class Picks(NamedTuple):
    """For each read, the stretch of a molecule that it is a copy of."""

    strands: Indices
    seeds: NDArray[np.uint64]  # one for each molecule
    firsts: Indices  # places on the strand as it was designed
    ends: Indices
    turned: NDArray[np.bool_]  # whether the stretch is of the molecule's reverse side


class Tube:
    """`counts[i]` double-stranded molecules of strand `i`, whose two sides break on their own.

    After PCR, the strands are present in the proportions of `shares`.
    """

    def __init__(
        self,
        strands: Reads,
        counts: Indices,
        shares: NDArray[np.float64],
        synthesis: Synthesis,
        breaks: float,
        seed: int,
    ) -> None:
        self.strands, self.synthesis, self.breaks = strands, synthesis, breaks
        self._counts, self._ladder, self._seed = counts, shares.cumsum(), np.uint64(seed)

    def pick(self, count: int, rng: np.random.Generator) -> Picks:
        """Pick `count` pieces of molecules at random, one for each read.

        PCR makes so many copies that each read is of any piece with the same chance.
        """
        lengths = self.strands.lengths
        picks = Picks(
            *_pick(self._counts, self._ladder, lengths, self.breaks, self._seed, count, rng)
        )
        if len(picks.strands) < count:
            raise UsageError(
                f"at {self.breaks} breaks a base, hardly any piece keeps the {SHORTEST_PIECE} "
                "bases that a library needs; give fewer breaks"
            )
        return picks

    def copies(self, picks: Picks, tailed: bool = False) -> Reads:
        """Copy the picked stretches with their molecules' errors, all in the forward direction."""
        chances = tuple(map(float, astuple(self.synthesis)))
        bases, lengths = _copies(self.strands.bases, self.strands.starts, picks, chances, tailed)
        return Reads(bases, starts_of(lengths))


_output = inline(splitmix.output)


@inline
def _draw(stream: np.uint64, number: int) -> np.uint64:
    return _output(stream, np.uint64(number))


@inline
def _uniform(stream: np.uint64, number: int) -> float:
    """Draw a uniform number above 0 and below 1."""
    return (np.int64(_draw(stream, number) >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def _failures(uniform: float, chance: float) -> int:
    """Turn a uniform number into a geometric one: how many trials fail before one succeeds."""
    return int(min(np.log(uniform) / np.log1p(-chance), 1e9))


@inline
def _kept_piece(stream: np.uint64, length: int, breaks: float, wanted: int) -> tuple[int, int]:
    """Locate piece number `wanted` among those that the beads keep, or an empty one."""
    ramp = max(min(_ALWAYS_KEPT, length) - SHORTEST_PIECE + 1, 1)
    first = drawn = 0
    while first + SHORTEST_PIECE <= length:
        end = min(first + _failures(_uniform(stream, drawn), breaks), length)
        if _uniform(stream, drawn + 1) * ramp < end - first - SHORTEST_PIECE + 1:
            if wanted == 0:
                return first, end
            wanted -= 1
        first, drawn = end + 1, drawn + 2  # the base at a break is gone
    return 0, 0


@kernel
def _pick(
    counts: Indices,
    ladder: NDArray[np.float64],
    lengths: Indices,
    breaks: float,
    seed: np.uint64,
    count: int,
    rng: np.random.Generator,
) -> tuple[Indices, NDArray[np.uint64], Indices, Indices, NDArray[np.bool_]]:
    """Draw `count` pieces of molecules, or fewer if pieces are too rare to find."""
    strands, seeds = np.empty(count, np.int64), np.empty(count, np.uint64)
    firsts, ends = np.empty(count, np.int64), np.empty(count, np.int64)
    turned = np.empty(count, np.bool_)
    most_pieces = max(lengths.max() // SHORTEST_PIECE, 1)
    done = attempts = 0
    while done < count and attempts < _MOST_ATTEMPTS + 50 * most_pieces:
        strand = int(np.searchsorted(ladder, (1 - rng.random()) * ladder[-1]))
        own = _draw(_draw(seed, strand), int(rng.random() * counts[strand]))
        side = int(rng.random() * 2)
        first, end = 0, lengths[strand]
        if breaks > 0:
            # Asking for a piece that may not exist favours the molecules that have many.
            wanted = int(rng.random() * most_pieces)
            first, end = _kept_piece(_draw(_draw(own, _BREAKS), side), end, breaks, wanted)
        attempts += 1
        if end > first:
            strands[done], seeds[done], turned[done] = strand, own, side == 1
            firsts[done], ends[done] = first, end
            done, attempts = done + 1, 0
    return strands[:done], seeds[:done], firsts[:done], ends[:done], turned[:done]


@inline
def _lost_bases(stream: np.uint64, side: int, end_loss: float) -> int:
    if _uniform(stream, 2 * side) >= end_loss:
        return 0
    return 1 + _failures(_uniform(stream, 2 * side + 1), 1 / _MEAN_END_LOSS)


@inline
def _add_tail(out: Bases, used: int, stream: np.uint64, turned: bool) -> int:
    """Append a random tail of C and T, which reads as G and A on the reverse side."""
    length = _SHORTEST_TAIL + int(_uniform(stream, 0) * (_LONGEST_TAIL - _SHORTEST_TAIL + 1))
    for at in range(length):
        out[used + at] = 2 * (_uniform(stream, at + 1) < 0.5) + (not turned)
    return used + length


@kernel
def _copies(
    bases: Bases, starts: Indices, picks: Picks, chances: tuple[float, ...], tailed: bool
) -> tuple[Bases, Indices]:
    """Copy each picked stretch with its molecule's errors, and return bases and lengths."""
    substitution, deletion, insertion, run_on, end_loss = chances
    # A base gives at most two: an insertion, and itself.
    out = np.empty((2 * (picks.ends - picks.firsts) + _LONGEST_TAIL).sum(), np.uint8)
    lengths = np.empty(len(picks.strands), np.int64)
    used = 0
    for read in range(len(lengths)):
        strand = bases[starts[picks.strands[read]] : starts[picks.strands[read] + 1]]
        own, turned, began = picks.seeds[read], picks.turned[read], used
        errors, ends = _draw(own, _ERRORS), _draw(own, _ENDS)
        first = max(picks.firsts[read], _lost_bases(ends, 0, end_loss))
        end = min(picks.ends[read], len(strand) - _lost_bases(ends, 1, end_loss))
        tail = _draw(_draw(own, _TAIL), 2 * picks.firsts[read] + turned)
        if tailed and turned:
            used = _add_tail(out, used, tail, True)
        event = _COPY
        for place in range(end):  # from the start, since a run of errors may reach into the piece
            if event == _COPY or _uniform(errors, 3 * place) >= run_on:
                luck = _uniform(errors, 3 * place + 1)
                event = _COPY
                if luck < substitution:
                    event = _SUBSTITUTE
                elif luck < substitution + deletion:
                    event = _DELETE
                elif luck < substitution + deletion + insertion:
                    event = _INSERT
            if place < first or event == _DELETE:
                continue
            if event == _INSERT:
                out[used] = int(4 * _uniform(errors, 3 * place + 2))
                used += 1
            out[used] = strand[place]
            if event == _SUBSTITUTE:
                out[used] ^= 1 + int(3 * _uniform(errors, 3 * place + 2))
            used += 1
        if tailed and not turned:
            used = _add_tail(out, used, tail, False)
        lengths[read] = used - began
    return out[:used], lengths
