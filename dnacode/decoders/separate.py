"""Separate decoding (Maarouf et al., IV-B): BCJR on each read, then multiply the results."""

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters, Indices
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.bcjr.batches import Bcjr, Trials
from dnacode.decoders.probabilities import Probabilities
from dnacode.inner.code import InnerCode

_READS_AT_ONCE = 4096


class SeparateDecoder(Decoder):
    """Exact for one read, and linear in the number of reads.

    With several reads the likelihood is the product of the reads' own, which ignores that they
    share a message.
    """

    def __init__(self, code: InnerCode, channel: Channel) -> None:
        super().__init__(code, channel)
        self._bcjr = Bcjr(code, channel)

    def log_likelihood(
        self, clusters: Clusters, offsets: Bases | None = None, priors: Probabilities | None = None
    ) -> NDArray[np.float64]:
        """Compute the likelihoods of `decode`, at less than half the cost."""
        owners = clusters.owners
        trials = Trials(np.arange(len(owners)), owners, owners)
        offsets, priors = self._filled(len(clusters), offsets, priors)
        per_read = self._bcjr.log_likelihoods(clusters.reads, offsets, priors, trials)
        return np.bincount(owners, per_read, len(clusters)).astype(np.float64)

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        probabilities, all_owners = priors.copy(), clusters.owners
        log_likelihood = np.zeros(len(clusters))
        for first in range(0, len(all_owners), _READS_AT_ONCE):
            owners = all_owners[first : first + _READS_AT_ONCE]
            trials = Trials(first + np.arange(len(owners)), owners, owners)
            extrinsics, per_read = self._bcjr.extrinsics(clusters.reads, offsets, priors, trials)
            multiply_into(probabilities, owners, extrinsics, np.zeros(len(owners), np.float32))
            np.add.at(log_likelihood, owners, per_read)
        return Posteriors.from_marginals(probabilities, log_likelihood)


@kernel
def multiply_into(
    product: Probabilities, rows: Indices, factors: Probabilities, doubts: NDArray[np.float32]
) -> None:
    """Multiply row `rows[i]` by factor `i`, of which a share `doubts[i]` is made uniform."""
    size = factors.shape[2]
    for index in range(len(rows)):
        target, factor = product[rows[index]], factors[index]
        trust, uniform = np.float32(1) - doubts[index], doubts[index] / np.float32(size)
        for symbol in range(len(factor)):
            total = np.float32(0)
            for value in range(size):
                weight = target[symbol, value] * (factor[symbol, value] * trust + uniform)
                # Never zero, so that later reads can still outvote earlier ones.
                target[symbol, value] = max(weight, np.float32(1e-30))
                total += target[symbol, value]
            scale = np.float32(1) / total
            for value in range(size):
                target[symbol, value] *= scale
