"""Decoders that first merge a cluster into one sequence, then decode that as a single read."""

from abc import abstractmethod

import numpy as np

from dnacode.channel.base import Channel, IdsChannel
from dnacode.core.sequences import Bases, Clusters, Reads
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.probabilities import Probabilities
from dnacode.decoders.selection import check_max_reads, plausible_reads
from dnacode.decoders.separate import SeparateDecoder
from dnacode.inner.code import InnerCode

# Errors that reads share stay in the consensus, so more reads than this do not make it surer.
_SUREST_AT = 16
# Errors fall as the reads to this power, less so much for each error a base: a rule of thumb.
_POWER, _POWER_LOST = 1.75, 4.4


class ConsensusDecoder(Decoder):
    """The likelihood is that of the consensus, not of the reads.

    With `rescale`, a consensus is expected to have fewer errors than a read. Without, the papers
    are followed: it is decoded like any read, and of an uncoded strand it is itself the decision.
    """

    def __init__(
        self, code: InnerCode, channel: Channel, max_reads: int | None = 128, rescale: bool = True
    ) -> None:
        super().__init__(code, channel)
        check_max_reads(max_reads)
        self.max_reads = max_reads
        self._verbatim = not rescale and code.name == "none" and code.num_symbols == code.length
        self._by_size = {
            reads: SeparateDecoder(code, consensus_channel(channel, reads) if rescale else channel)
            for reads in range(1, _SUREST_AT + 1)
        }

    @abstractmethod
    def consensus(self, clusters: Clusters) -> Reads:
        """Reconstruct one sequence for each cluster."""

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        clusters, likelihoods = plausible_reads(clusters, self.code, self.channel, self.max_reads)
        probabilities, sizes = priors.copy(), np.minimum(clusters.sizes, _SUREST_AT)
        decisions = []
        for size in np.unique(sizes[sizes > 0]).tolist():
            chosen = np.flatnonzero(sizes == size)
            group = clusters.take(chosen)
            merged = group.reads if size == 1 else self.consensus(group)
            singles = Clusters(merged, np.arange(len(chosen) + 1))
            found = self._by_size[size].decode(singles, offsets[chosen], priors[chosen])
            probabilities[chosen] = found.probabilities
            likelihoods[chosen] += found.log_likelihood
            if self._verbatim and size > 1:
                whole = np.flatnonzero(merged.lengths == self.code.length)
                decisions.append((chosen[whole], merged.take(whole).bases))
        result = Posteriors.from_marginals(probabilities, likelihoods)
        for rows, bases in decisions:
            strands = bases.reshape(len(rows), self.code.length)
            result.messages[rows] = (strands - offsets[rows]) % self.code.alphabet
        return result


def consensus_channel(channel: Channel, reads: int) -> Channel:
    """Estimate, by a rule of thumb, the errors left in a consensus.

    Two reads cannot outvote each other. Beyond that errors fall as a power of the number of reads,
    and more slowly the noisier they are.
    """
    if reads <= 2:
        return channel
    rates = channel.independent()
    share = (2 / reads) ** max(_POWER - _POWER_LOST * (1 - rates.copy), 0)
    # A consensus that is out of step for a while shows wrong letters, whatever the reads do.
    substitution = max(rates.substitution, min(rates.insertion + rates.deletion, rates.copy) / 4)
    return IdsChannel(
        rates.insertion * share, rates.deletion * share, substitution * share, rates.alphabet
    )
