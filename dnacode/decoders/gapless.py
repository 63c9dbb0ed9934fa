"""Decoding accurate reads without a trellis over drift: one of the strand's length is in step."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters, Indices, starts_of
from dnacode.decoders.base import Posteriors
from dnacode.decoders.probabilities import Probabilities
from dnacode.decoders.separate import SeparateDecoder
from dnacode.inner.code import Trellis

_LEAST_SUBSTITUTION = 1e-3
_MOST_FEWER, _LEAST_ODDS = 15, np.float32(1e-12)  # a value's votes and odds, against the leader's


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
        powers = np.maximum(odds ** -np.arange(_MOST_FEWER + 1, dtype=np.float32), _LEAST_ODDS)
        values = (0,) * code.symbol_size
        _multiply(code.trellis, values, inputs, offsets, powers, code.alphabet - 1, priors)
        rest = Clusters(reads.take(np.flatnonzero(~in_step)), starts_of(~in_step)[clusters.starts])
        return super()._decode(rest, offsets, priors)


@kernel
def _multiply(
    trellis: Trellis,
    values: tuple[int, ...],
    inputs: tuple[Bases, Indices, Indices, NDArray[np.bool_]],
    offsets: Bases,
    powers: NDArray[np.float32],
    mask: int,
    product: Probabilities,
) -> None:
    """Multiply each value's probability by `powers[n]`, if it has n votes fewer than the leader."""
    bases, starts, cluster_starts, in_step = inputs
    length, size, outputs = offsets.shape[1], len(values), trellis.output
    votes, scores = np.empty((4, length), np.int32), np.empty(size, np.int32)
    for cluster in range(len(product)):
        offset, chances = offsets[cluster], product[cluster]
        for letter in range(mask + 1):
            count = votes[letter]
            for place in range(length):
                count[place] = 0
            for row in range(cluster_starts[cluster], cluster_starts[cluster + 1]):
                read = bases[starts[row] : starts[row + 1]]
                for place in range(length * in_step[row]):
                    count[place] += read[place] == np.uint8((letter + offset[place]) & mask)
        for section in range(len(trellis.symbol)):
            first, stop = np.uint64(trellis.starts[section]), np.uint64(trellis.starts[section + 1])
            if trellis.symbol[section] < 0:
                continue
            symbol, best, total = np.uint64(trellis.symbol[section]), 0, np.float32(0)
            for value in range(size):
                score, at = 0, first
                while at < stop:
                    score += votes[outputs[section, 0, value, at - first], at]
                    at += np.uint64(1)
                scores[value], best = score, max(best, score)
            for value in range(size):
                chances[symbol, value] *= powers[np.uint64(min(best - scores[value], _MOST_FEWER))]
                total += chances[symbol, value]
            for value in range(size):
                chances[symbol, value] /= total
