"""Outer codewords that run across clusters, as they run across the strands of a pool."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dnacode.decoders.base import Posteriors
from dnacode.decoders.probabilities import Probabilities
from dnacode.decoders.turbo import Schedule, turbo_rounds
from dnacode.evaluation.slots import Placement, Slots
from dnacode.inner.code import InnerCode
from dnacode.outer.choice import OuterChoice

_ITERATIONS = 100
_PATIENCE = 2


class Recovery(NamedTuple):
    recovered: bool  # every codeword passed its checks and gave the message that was sent
    codewords_recovered: int
    turbo_iterations: int


class OuterMessage:
    """A random message, encoded, and dealt out as `symbols` of shape (cluster, symbol)."""

    def __init__(
        self, outer: OuterChoice, inner: InnerCode, clusters: int, rng: np.random.Generator
    ) -> None:
        self._slots = slots = Slots(inner, outer.field_size or inner.symbol_size)
        size, room = slots.field_size, clusters * len(slots)
        self.code = code = outer.fit(room, size)
        self.codewords = room // code.length
        self.bits = self.codewords * code.dimension * (size.bit_length() - 1)
        self._sent = rng.integers(size, size=(self.codewords, code.dimension), dtype=np.uint8)

        # Each codeword takes an equal share of every cluster, so that all fare alike.
        dealt = rng.permuted(np.arange(room).reshape(clusters, -1), axis=1).ravel()
        places = dealt[: self.codewords * code.length].reshape(code.length, -1).T
        self._placement = Placement(rng.permuted(places, axis=1), clusters, len(slots))
        words = rng.integers(size, size=(clusters, len(slots)), dtype=np.uint8)  # some stay spare
        words.ravel()[self._placement.places] = code.encode(self._sent)
        self.symbols = slots.packed(words)

    def recover(
        self,
        first_pass: Posteriors,
        decode_again: Callable[[Probabilities], Posteriors],
        max_iterations: int,
    ) -> Recovery:
        """Decode, going back to the inner decoder with priors for as long as that gains."""
        slots = self._slots

        def inner_step(priors: Probabilities, _open_bits: object) -> Probabilities:
            return slots.extrinsic(decode_again(slots.joined(priors)).probabilities, priors)

        schedule = Schedule(max_iterations + 1, _PATIENCE, _ITERATIONS, _ITERATIONS, resume=False)
        beliefs = slots.extrinsic(first_pass.probabilities, None)
        rounds = turbo_rounds(self.code, self._placement, beliefs, inner_step, schedule)
        (last,) = deque(rounds, maxlen=1)
        right = last.result.verified & np.all(last.result.messages == self._sent, axis=1)
        return Recovery(bool(right.all()), int(right.sum()), last.number - 1)
