"""The decoder interface: clusters of reads in, symbol probabilities out."""

import sys
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.core.sequences import Bases, Clusters
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode, Symbols


class Posteriors(NamedTuple):
    """What a decoder believes about each cluster. An empty cluster gets its priors back.

    Attributes:
        probabilities: (cluster, symbol, value), priors included.
        log_likelihood: (cluster): ln P(reads), or the decoder's estimate.
        messages: (cluster, symbol): the decoder's decision.
        confidence: (cluster): the probability that all of it is right.
        steps: (cluster): nodes visited, where they are counted.
        erased: (cluster): whether a search ran out of steps.

    >>> found = Posteriors.from_marginals(np.float32([[[0.25, 0.75], [1, 0]]]), np.zeros(1))
    >>> found.messages.tolist(), found.confidence.tolist()
    ([[1, 0]], [0.75])
    """

    probabilities: Probabilities
    log_likelihood: NDArray[np.float64]
    messages: Symbols
    confidence: NDArray[np.float64]
    steps: NDArray[np.int64] | None = None
    erased: NDArray[np.bool_] | None = None

    @classmethod
    def from_marginals(
        cls, probabilities: Probabilities, log_likelihood: NDArray[np.float64]
    ) -> "Posteriors":
        """Decide symbol by symbol."""
        # Value by value, since numpy reduces a short last axis slowly.
        best, messages = probabilities[:, :, 0].copy(), np.zeros(probabilities.shape[:2], np.uint8)
        for value in range(1, probabilities.shape[2]):
            chances = probabilities[:, :, value].copy()
            np.maximum(messages, (chances > best) * np.uint8(value), out=messages)
            np.maximum(best, chances, out=best)
        return cls(probabilities, log_likelihood, messages, best.prod(axis=1, dtype=np.float64))

    def put(self, rows: NDArray[np.int64] | NDArray[np.bool_], part: "Posteriors") -> None:
        """Overwrite these clusters' results, as far as both have them."""
        for whole, piece in zip(self, part, strict=True):
            if whole is not None and piece is not None:
                whole[rows] = piece

    def extrinsic(self, priors: Probabilities) -> Probabilities:
        """Divide out `priors`, leaving what the reads added to them."""
        return normalised(self.probabilities / priors.clip(1e-30))


class Decoder(ABC):
    """Holds a code and a channel. One that cannot work with them raises `UsageError` when made.

    `decode` keeps no state, so threads may share a decoder. `make_decoder` gives one by name.
    This is the inner decoder of Maarouf et al., II-B.

    >>> from dnacode import IdsChannel, make_decoder, make_inner_code
    >>> decoder = make_decoder("separate", make_inner_code("none", 4), IdsChannel(0.01, 0.01, 0.01))
    >>> decoder.decode(Clusters.from_texts([["GATC"]])).messages.tolist()
    [[2, 0, 3, 1]]
    """

    reads_that_fit = sys.maxsize
    """A cluster with more reads than this is refused."""

    def __init__(self, code: InnerCode, channel: Channel) -> None:
        alphabet = channel.independent().alphabet
        if alphabet != code.alphabet:
            raise UsageError(f"{code.name} has {code.alphabet} letters, the channel {alphabet}")
        self.code = code
        self.channel = channel

    def decode(
        self, clusters: Clusters, offsets: Bases | None = None, priors: Probabilities | None = None
    ) -> Posteriors:
        """Decode a batch of clusters whose reads all run in the strand's direction.

        `offsets` broadcast to (cluster, base) and `priors` to (cluster, symbol, value).
        """
        return self._decode(clusters, *self._filled(len(clusters), offsets, priors))

    def _filled(
        self, count: int, offsets: Bases | None, priors: Probabilities | None
    ) -> tuple[Bases, Probabilities]:
        code = self.code
        shape = (count, code.num_symbols, code.symbol_size)
        all_offsets = np.broadcast_to(0 if offsets is None else offsets, (count, code.length))
        all_priors = np.broadcast_to(1 / code.symbol_size if priors is None else priors, shape)
        return np.array(all_offsets, np.uint8, order="C"), np.array(
            all_priors, np.float32, order="C"
        )

    @abstractmethod
    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        """Implement `decode`, with `offsets` and `priors` as whole contiguous arrays."""
