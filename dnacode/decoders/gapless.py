"""Decoding accurate reads without a trellis over drift: one of the strand's length is in step."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, starts_of
from dnacode.decoders.base import Posteriors, Probabilities
from dnacode.decoders.separate import SeparateDecoder
from dnacode.inner.code import Trellis

_LEAST_SUBSTITUTION = 1e-3


class GaplessDecoder(SeparateDecoder):
    """Separate decoding that takes a read of the strand's length to have only substitutions.

    That is sound where hardly any read has both an insertion and a deletion. Other reads, and all
    reads of a code with state, go to BCJR. The likelihood is that of those reads alone.
    """

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        reads, code = clusters.reads, self.code
        in_step = (reads.lengths == code.length) & ~reads.open_ended & (code.num_states == 1)
        wrong = max(self.channel.independent().substitution, _LEAST_SUBSTITUTION)
        odds = np.float32((1 - wrong) / wrong * (code.alphabet - 1))
        inputs = reads.bases, reads.starts, clusters.starts, in_step
        _multiply(code.trellis, inputs, offsets, odds, code.alphabet - 1, priors)
        rest = Clusters(reads.take(np.flatnonzero(~in_step)), starts_of(~in_step)[clusters.starts])
        return super()._decode(rest, offsets, priors)


@kernel
def _multiply(
    trellis: Trellis,
    inputs: tuple[Bases, Indices, Indices, NDArray[np.bool_]],
    offsets: Bases,
    odds: np.float32,
    mask: int,
    product: Probabilities,
) -> None:
    """Multiply each symbol's probabilities by `odds` for every read base that agrees."""
    bases, starts, cluster_starts, in_step = inputs
    length, size = offsets.shape[1], product.shape[2]
    votes = np.empty((length, UNKNOWN + 1), np.int32)
    powers = np.empty(16, np.float32)  # for so many votes fewer than the leader's
    for fewer in range(len(powers)):
        powers[fewer] = max(odds ** np.float32(-fewer), np.float32(1e-12))
    scores = np.empty(size, np.int32)
    for cluster in range(len(product)):
        for place in range(length):
            for letter in range(UNKNOWN + 1):
                votes[place, letter] = 0
        for read in range(cluster_starts[cluster], cluster_starts[cluster + 1]):
            for place in range(length * in_step[read]):
                votes[place, bases[np.uint64(starts[read] + place)]] += 1
        for section in range(len(trellis.symbol)):
            symbol, first, best = trellis.symbol[section], trellis.starts[section], 0
            if symbol < 0:
                continue
            for value in range(size):
                score = 0
                for place in range(first, trellis.starts[section + 1]):
                    sent = (
                        trellis.output[section, 0, value, place - first] + offsets[cluster, place]
                    )
                    score += votes[place, sent & mask]
                scores[value], best = score, max(best, score)
            total = np.float32(0)
            for value in range(size):
                product[cluster, symbol, value] *= powers[min(best - scores[value], 15)]
                total += product[cluster, symbol, value]
            for value in range(size):
                product[cluster, symbol, value] /= total
