"""Separate decoding with a cap on insertions, as Maarouf et al. run it (IV-B, IV-C and VII)."""

import numpy as np

from dnacode.channel.base import Channel
from dnacode.core.sequences import Bases, Clusters
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.joint import JointDecoder
from dnacode.decoders.probabilities import Probabilities
from dnacode.decoders.separate import multiply_into
from dnacode.inner.code import InnerCode

_READS_AT_ONCE = 4096


class CappedSeparateDecoder(Decoder):
    """BCJR on each read, with at most `max_insertions` before a base; then the product."""

    def __init__(self, code: InnerCode, channel: Channel, max_insertions: int = 2) -> None:
        super().__init__(code, channel)
        self._single = JointDecoder(code, channel, max_insertions=max_insertions)

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        probabilities, all_owners = priors.copy(), clusters.owners
        log_likelihood = np.zeros(len(clusters))
        for first in range(0, len(all_owners), _READS_AT_ONCE):
            owners = all_owners[first : first + _READS_AT_ONCE]
            reads = clusters.reads.take(first + np.arange(len(owners)))
            singles = Clusters(reads, np.arange(len(owners) + 1))
            found = self._single.decode(singles, offsets[owners], priors[owners])
            no_doubt = np.zeros(len(owners), np.float32)
            multiply_into(probabilities, owners, found.extrinsic(priors[owners]), no_doubt)
            np.add.at(log_likelihood, owners, found.log_likelihood)
        return Posteriors.from_marginals(probabilities, log_likelihood)
