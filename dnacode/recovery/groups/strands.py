"""The inner half of turbo decoding: what a group's clusters say about each of its strands."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dnacode.core.runner import Runner
from dnacode.core.sequences import Clusters, Indices
from dnacode.decoders.coverage import symbol_depths, to_depth
from dnacode.decoders.probabilities import Probabilities, entropies, normalised
from dnacode.format.pool import Layout
from dnacode.reads.clustering.copies import molecules_of
from dnacode.recovery.addresses.matching import NOBODY
from dnacode.recovery.groups.assignment import Assignment
from dnacode.recovery.ladder import Inner

_MOST_COPIES = 64
_LEAST_DOUBT = 4e-4
_SETTLED_BITS, _REFUTING_BITS = 1.0, 12.0
# While rounds gain, a strand with this share of the mean doubt has too little to add.
_MINOR_DOUBT, _MOST_MINOR_BITS = 0.3, 10.0
_BASES_AT_ONCE = 40_000
_SAMPLE_BASES = 12_000
# The share of the open bits that a round settles.
_FAST, _SLOW, _FLAGGING = 0.5, 0.06, 0.04
_MOST_CHANCES, _WASTED_CHANCE = 10, 5  # for orphans; one that places hardly any counts as several


class Strands:
    """Keeps each strand's beliefs between rounds, and renews only those still in doubt."""

    def __init__(
        self,
        layout: Layout,
        assignment: Assignment,
        decoders: Sequence[Callable[[], Inner]],
        copies: bool,
        runner: Runner,
    ) -> None:
        """Start from uniform beliefs. With `copies`, reads of one molecule are merged.

        Each of `decoders` is made, and takes over, when the rounds stall with the one before.
        """
        self._layout, self.assignment = layout, assignment
        self._copies, self._runner = copies, runner
        self._inner, self._stronger, self._open_bits = decoders[0](), list(decoders[1:]), np.inf
        code, count = self._layout.code, len(self.assignment.tickets)
        shape = (count, code.num_symbols, code.symbol_size)
        self._beliefs = np.full(shape, 1 / code.symbol_size, np.float32)
        self._unread = np.full(count, code.num_symbols)
        self._chances = 0 if code.num_states == 1 else _MOST_CHANCES

    @property
    def has_untried_means(self) -> bool:
        """Whether a stronger decoder, or a first chance for orphans, is still to come."""
        return bool(self._stronger) or self._chances == 0

    def forecast(self) -> float:
        """Estimate how many bits the first pass will bring, from some of the strands."""
        seen = np.flatnonzero(self.assignment.tickets != NOBODY)
        if not len(seen):
            return 0.0
        # Evenly from the thinnest to the deepest, since depth decides.
        seen = seen[np.argsort(self.assignment.pieces()[seen], kind="stable")]
        step = -(-len(seen) * self._layout.code.length // _SAMPLE_BASES)
        some = np.sort(seen[step // 2 :: step])
        beliefs = self._weakened(self._decoded(None, some)[0], some)
        return float((self._layout.strand_bits - entropies(beliefs)).mean() * len(seen))

    def first_beliefs(self) -> Probabilities:
        """Give (strand, symbol, value), from the reads alone."""
        self._renew(None, np.ones(len(self._beliefs), bool))
        return self._weakened(self._beliefs)

    def beliefs_given(self, priors: Probabilities, strands: Indices) -> Probabilities:
        """Give extrinsic probabilities for some strands under their `priors`, and keep nothing."""
        every = np.empty_like(self._beliefs)
        every[strands] = priors
        return self._weakened(self._decoded(every, strands)[0], strands)

    def next_beliefs(self, priors: Probabilities, open_bits: NDArray[np.float64]) -> Probabilities:
        """Renew the extrinsic probabilities, from the outer code's and each strand's doubt."""
        progress, self._open_bits = 1 - open_bits.sum() / self._open_bits, open_bits.sum()
        moved = np.zeros(len(open_bits), bool)
        if progress < _FAST:
            moved[self.assignment.reweigh(priors)] = True
        if progress < _FLAGGING and self._chances < _MOST_CHANCES:
            posteriors = normalised(self._weakened(self._beliefs) * priors)
            adopting = self.assignment.adopt_orphans(priors, posteriors, self._unread)
            self._chances += 1 if len(adopting) > len(moved) / 1000 else _WASTED_CHANCE
            moved[adopting] = True

        # A narrow beam can put a deep strand out of step and be sure of it.
        refuted = _conflicts(self._beliefs, priors) > _REFUTING_BITS
        if progress < _SLOW and self._stronger:
            self._inner = self._stronger.pop(0)()
        minor = min(_MINOR_DOUBT * open_bits.mean(), _MOST_MINOR_BITS) * (progress > _SLOW)
        due = moved | refuted | (open_bits > max(minor, _SETTLED_BITS))
        self._renew(priors, due)
        return self._weakened(self._beliefs)

    def _renew(self, priors: Probabilities | None, due: NDArray[np.bool_]) -> None:
        chosen = np.flatnonzero(due & (self.assignment.tickets != NOBODY))
        step = _BASES_AT_ONCE // self._layout.code.length + 1
        parts = [chosen[first : first + step] for first in range(0, len(chosen), step)]
        found = self._runner.map(partial(self._decoded, priors), parts)
        for strands, (beliefs, unread) in zip(parts, found, strict=True):
            self._beliefs[strands], self._unread[strands] = beliefs, unread

    def _weakened(
        self, beliefs: Probabilities, strands: Indices | slice = slice(None)
    ) -> Probabilities:
        """Mix beliefs with uniform ones, lest a doubtful address poison the outer code."""
        certainty = self.assignment.certainty[strands] * (1 - _LEAST_DOUBT)
        trust = certainty.astype(np.float32)[:, None, None]
        weakened = beliefs * trust
        weakened += (1 - trust) / np.float32(self._layout.code.symbol_size)
        return weakened

    def _decoded(
        self, all_priors: Probabilities | None, strands: Indices
    ) -> tuple[Probabilities, Indices]:
        """Decode these strands to extrinsic probabilities, and count their unread symbols."""
        (decoder, depth, tempered), code = self._inner, self._layout.code
        clusters = self._reads(strands, depth)
        if clusters.sizes.max() > decoder.reads_that_fit:
            clusters = clusters.first(decoder.reads_that_fit)
        offsets = self._layout.addressing.offsets(self.assignment.tickets[strands], code.length)
        priors = None if all_priors is None else all_priors[strands]
        found = decoder.decode(clusters, offsets, priors)
        beliefs = found.probabilities if priors is None else found.extrinsic(priors)
        depths = symbol_depths(clusters, code)
        if tempered:
            # Reads of one strand share errors, which a product would count several times.
            powers = depths.clip(1).astype(np.float32) ** np.float32(-0.25)
            beliefs = normalised(np.exp(np.log(beliefs) * powers[:, :, None]))
        return beliefs, (depths == 0).sum(axis=1)

    def _reads(self, strands: Indices, depth: int) -> Clusters:
        if not self._copies:
            return self.assignment.reads(strands, depth)
        return to_depth(molecules_of(self.assignment.reads(strands, _MOST_COPIES))[0], 2 * depth)


def _conflicts(beliefs: Probabilities, priors: Probabilities) -> NDArray[np.float64]:
    """Give the bits by which the outer code speaks against the worst stretch of each strand."""
    agreement = np.log2(beliefs.shape[2] * np.einsum("svq,svq->sv", beliefs, priors))
    sums = np.cumsum(agreement, axis=1)
    return (np.maximum.accumulate(sums, axis=1).clip(0) - sums).max(axis=1)
