"""The inner half of turbo decoding: what a group's piles say about each of its strands.

Separate decoding takes a twentieth of the beam decoder's time, and a narrow beam a third of a wide
one's. So the rounds use the cheapest that may do, and climb to a stronger one when they stall.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.decoders.base import Decoder, Probabilities, normalised
from dnacode.decoders.coverage import symbol_depths, to_depth
from dnacode.decoders.separate import SeparateDecoder
from dnacode.decoders.turbo import entropies
from dnacode.format.pool import Layout
from dnacode.reads.clustering.copies import molecules_of
from dnacode.recovery.addresses.matching import NOBODY
from dnacode.recovery.groups.assignment import Assignment
from dnacode.runner import Runner
from dnacode.sequences import Clusters, Indices

_MOST_COPIES = 64
_LEAST_DOUBT = 4e-4
_SETTLED_BITS = 1.0
# While rounds gain, a strand with this share of the mean doubt has too little to add.
_MINOR_DOUBT, _MOST_MINOR_BITS = 0.3, 10.0
_BASES_AT_ONCE = 40_000
_SAMPLE_BASES = 12_000
# The share of the open bits that a round settles.
_FAST, _SLOW, _FLAGGING = 0.5, 0.06, 0.04
_MOST_CHANCES, _WASTED_CHANCE = 10, 5  # for orphans; one that places hardly any counts as several


class Rung(NamedTuple):
    """One of the decoders to climb through, from the cheapest up."""

    decoder: Decoder
    depth: int  # the most reads that it is given over a base


class Strands:
    """Keeps each strand's beliefs between rounds, and renews only those still in doubt."""

    def __init__(
        self, layout: Layout, assignment: Assignment, copies: bool, runner: Runner
    ) -> None:
        """With `copies`, reads of one molecule are merged. `runner` shares out the decoding."""
        self._layout, self._assignment = layout, assignment
        self._copies, self._runner = copies, runner
        self._forget()

    def start_again(self) -> None:
        """Rounds that failed may have moved piles on false evidence, so undo all that they did."""
        self._assignment.start_again()
        self._forget()

    def _forget(self) -> None:
        code, count = self._layout.code, len(self._assignment.tickets)
        shape = (count, code.num_symbols, code.symbol_size)
        self._beliefs = np.full(shape, 1 / code.symbol_size, np.float32)
        self._unread = np.full(count, code.num_symbols)
        self._chances = 0 if code.num_states == 1 else _MOST_CHANCES

    @property
    def seen_bits(self) -> int:
        """What the strands that have reads would bring, if they were read perfectly."""
        return int(np.count_nonzero(self._assignment.tickets != NOBODY)) * self._layout.strand_bits

    def forecast(self, rung: Rung) -> float:
        """About how many bits a first pass would bring, judged from some of the strands."""
        seen = np.flatnonzero(self._assignment.tickets != NOBODY)
        if not len(seen):
            return 0.0
        # Evenly from the thinnest to the deepest, since depth decides.
        seen = seen[np.argsort(self._assignment.pieces()[seen], kind="stable")]
        step = -(-len(seen) * self._layout.code.length // _SAMPLE_BASES)
        some = np.sort(seen[step // 2 :: step])
        beliefs = self._weakened(self._decoded(rung, None, some)[0], some)
        return float((self._layout.strand_bits - entropies(beliefs)).mean() * len(seen))

    def first_beliefs(self, ladder: list[Rung], start: int) -> Probabilities:
        """(strand, symbol, value), from the reads alone, by rung `start`."""
        self._ladder, self._highest, self._open_bits = ladder, start, np.inf
        self._renew(ladder[start], None, np.ones(len(self._beliefs), bool))
        return self._weakened(self._beliefs)

    def next_beliefs(self, priors: Probabilities, open_bits: NDArray[np.float64]) -> Probabilities:
        """Extrinsic probabilities, given the outer code's and each strand's remaining doubt."""
        progress, self._open_bits = 1 - open_bits.sum() / self._open_bits, open_bits.sum()
        moved = np.zeros(len(open_bits), bool)
        if progress < _FAST:
            moved[self._assignment.reweigh(priors)] = True
        top = len(self._ladder) - 1
        if progress < _FLAGGING and self._highest >= min(top, 1) and self._chances < _MOST_CHANCES:
            posteriors = normalised(self._weakened(self._beliefs) * priors)
            adopting = self._assignment.adopt_orphans(priors, posteriors, self._unread)
            self._chances += 1 if len(adopting) > len(moved) / 1000 else _WASTED_CHANCE
            moved[adopting] = True

        if progress < _SLOW:
            self._highest = min(self._highest + 1, top)
        minor = min(_MINOR_DOUBT * open_bits.mean(), _MOST_MINOR_BITS) * (progress > _SLOW)
        due = moved | (open_bits > max(minor, _SETTLED_BITS))
        self._renew(self._ladder[self._highest], priors, due)
        return self._weakened(self._beliefs)

    def _renew(self, rung: Rung, priors: Probabilities | None, due: NDArray[np.bool_]) -> None:
        chosen = np.flatnonzero(due & (self._assignment.tickets != NOBODY))
        step = _BASES_AT_ONCE // self._layout.code.length + 1
        parts = [chosen[first : first + step] for first in range(0, len(chosen), step)]
        found = self._runner.map(partial(self._decoded, rung, priors), parts)
        for strands, (beliefs, unread) in zip(parts, found, strict=True):
            self._beliefs[strands], self._unread[strands] = beliefs, unread

    def _weakened(
        self, beliefs: Probabilities, strands: Indices | slice = slice(None)
    ) -> Probabilities:
        """A doubtful address weakens a strand's probabilities, rather than poisoning the code."""
        certainty = self._assignment.certainty[strands] * (1 - _LEAST_DOUBT)
        trust = certainty.astype(np.float32)[:, None, None]
        weakened = beliefs * trust
        weakened += (1 - trust) / np.float32(self._layout.code.symbol_size)
        return weakened

    def _decoded(
        self, rung: Rung, all_priors: Probabilities | None, strands: Indices
    ) -> tuple[Probabilities, Indices]:
        """Extrinsic probabilities, and how many symbols of each strand no read covers."""
        decoder, code = rung.decoder, self._layout.code
        clusters = self._reads(strands, rung.depth)
        if clusters.sizes.max() > decoder.reads_that_fit:
            clusters = clusters.first(decoder.reads_that_fit)
        offsets = self._layout.addressing.offsets(self._assignment.tickets[strands], code.length)
        priors = None if all_priors is None else all_priors[strands]
        found = decoder.decode(clusters, offsets, priors)
        beliefs = found.probabilities if priors is None else found.extrinsic(priors)
        depths = symbol_depths(clusters, code)
        if isinstance(decoder, SeparateDecoder):
            # Reads of one strand share errors, which a product would count several times.
            powers = depths.clip(1).astype(np.float32) ** np.float32(-0.25)
            beliefs = normalised(np.exp(np.log(beliefs) * powers[:, :, None]))
        return beliefs, (depths == 0).sum(axis=1)

    def _reads(self, strands: Indices, depth: int) -> Clusters:
        if not self._copies:
            return self._assignment.reads(strands, depth)
        return to_depth(molecules_of(self._assignment.reads(strands, _MOST_COPIES))[0], 2 * depth)
