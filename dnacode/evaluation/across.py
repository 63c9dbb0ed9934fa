"""Outer codewords that run across clusters, as they run across the strands of a pool."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dnacode.decoders.base import Posteriors, Probabilities, normalised
from dnacode.errors import UsageError
from dnacode.evaluation.offsets import random_messages
from dnacode.inner.code import InnerCode
from dnacode.outer.catalogue import longest_codeword, make_outer_code

_LEAST_PRIOR = np.float32(1e-4)  # the inner decoder must stay able to overrule the outer one
_LEAST_GAIN = 0.002  # in the priors' mean certainty, for another turbo iteration to be worth it


class Recovery(NamedTuple):
    recovered: bool  # every codeword passed its checks and gave the message that was sent
    codewords_recovered: int
    turbo_iterations: int


class OuterMessage:
    """A random message, encoded, and dealt out as `symbols` of shape (cluster, symbol)."""

    def __init__(
        self, family: str, rate: float, inner: InnerCode, clusters: int, rng: np.random.Generator
    ) -> None:
        if not 0 < rate < 1:
            raise UsageError(f"the outer rate must lie between 0 and 1, not {rate}")
        slots = clusters * inner.num_symbols
        self.codewords = math.ceil(slots / longest_codeword(family))
        length = slots // self.codewords
        dimension = math.ceil(rate * length - 1e-9)
        self.code = make_outer_code(family, length, dimension, inner.symbol_size)
        self.bits = self.codewords * dimension * inner.symbol_bits
        self._sent = rng.integers(
            inner.symbol_size, size=(self.codewords, dimension), dtype=np.uint8
        )

        # Each codeword takes an equal share of every cluster, so that all fare alike.
        dealt = rng.permuted(np.arange(slots).reshape(clusters, -1), axis=1).ravel()
        self._places = rng.permuted(dealt[: self.codewords * length].reshape(length, -1).T, axis=1)
        self.symbols = random_messages(inner, clusters, rng)  # a few slots are left over
        self.symbols.ravel()[self._places] = self.code.encode(self._sent)

    def recover(
        self,
        first_pass: Posteriors,
        decode_again: Callable[[Probabilities], Posteriors],
        max_iterations: int,
    ) -> Recovery:
        """Decode, going back to the inner decoder with priors for as long as that gains."""
        size, evidence = self.code.field_size, first_pass.probabilities
        priors = np.full_like(evidence, 1 / size)
        decided = np.zeros_like(self._sent)
        pending, certainty = np.arange(self.codewords), 0.0
        for iteration in range(max_iterations + 1):
            result = self.code.decode(evidence.reshape(-1, size)[self._places[pending]])
            decided[pending] = result.messages
            beliefs = np.array(result.extrinsic)
            if result.verified.any():
                settled = self.code.encode(result.messages[result.verified])
                beliefs[result.verified] = np.eye(size)[settled]
            priors.reshape(-1, size)[self._places[pending]] = normalised(beliefs + _LEAST_PRIOR)
            pending = pending[~result.verified]
            gain = priors.max(axis=2).mean() - certainty
            if not len(pending) or gain < _LEAST_GAIN or iteration == max_iterations:
                break
            certainty += gain
            evidence = decode_again(priors).extrinsic(priors)

        right = np.all(decided == self._sent, axis=1)
        right[pending] = False
        return Recovery(bool(right.all()), int(right.sum()), iteration)
