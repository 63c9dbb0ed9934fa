"""Trellis BMA (Srinivasavaradhan et al., IV-B): one trellis a read, kept in step by consensus."""

from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.channel.base import Channel
from dnacode.core.sequences import Bases, Clusters, Indices
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.betas import Betas, Objective, Source, paper_betas
from dnacode.decoders.multitrace.bma_passes import Band, agree
from dnacode.decoders.multitrace.section import make_model, make_room, strands_of
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.decoders.selection import check_max_reads, drift_margin, plausible_reads
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode

DOUBT = 0.15
_MOST_BYTES = 1 << 30


class ReadBeliefs(NamedTuple):
    """What the reads say before the output exponent and the priors are applied."""

    log_beliefs: Probabilities  # (cluster, symbol, value): summed over the reads
    log_likelihood: NDArray[np.float64]  # (cluster): the sum of the reads' own
    reads: Indices  # (cluster): how many were used

    def tempered(self, exponent: ArrayLike, doubt: float) -> Probabilities:
        """Compute extrinsic probabilities, for one output exponent or one for each cluster."""
        powers = self.log_beliefs - self.log_beliefs.max(axis=2, keepdims=True)
        powers *= np.asarray(exponent, np.float32).reshape(-1, 1, 1)
        share = (doubt * (self.reads > 1) / np.maximum(self.reads, 1)).astype(np.float32)
        share = share[:, None, None]
        return (1 - share) * normalised(np.exp(np.maximum(powers, -60))) + share / powers.shape[2]


class TrellisBmaDecoder(Decoder):
    """Linear in the number of reads, of which it uses up to `max_reads`.

    Without `betas`, each cluster gets the paper's best for its size, by `objective`, on reads from
    that `source`. A consensus that has slipped is sure of wrong symbols, so a share `doubt` / K
    of what K > 1 reads say is made uniform. The paper has no such term.
    """

    def __init__(
        self,
        code: InnerCode,
        channel: Channel,
        betas: Betas | None = None,
        *,
        objective: Objective = "rate",
        source: Source = "real",
        doubt: float = DOUBT,
        max_reads: int | None = 64,
    ) -> None:
        super().__init__(code, channel)
        check_max_reads(max_reads)
        if objective not in get_args(Objective) or source not in get_args(Source):
            raise UsageError("the objective is rate or hamming, and the source real or simulated")
        if not all(0 <= beta <= 100 for beta in betas or ()) or not 0 <= doubt <= 1:
            raise UsageError("betas must be from 0 to 100, and doubt from 0 to 1")
        self.betas = None if betas is None else Betas(*map(float, betas))
        self.objective, self.source, self.doubt = objective, source, doubt
        self._model = make_model(code, channel)
        rates = channel.independent()
        margin = drift_margin(code.length, rates.insertion + rates.deletion)
        self._band = Band(margin, 2 * margin + 2 * code.trellis.output.shape[3] + 1)
        self._cells = self._band.width * self._model.phases
        read_bytes = 4 * self._cells * code.num_states * (len(code.trellis.symbol) + 2)
        fit = _MOST_BYTES // read_bytes
        if fit == 0:
            raise UsageError(f"{code.name} at {code.length} bases is too large for Trellis BMA")
        self.max_reads = min(max_reads or fit, fit)

    def evidence(
        self, clusters: Clusters, offsets: Bases | None = None, priors: Probabilities | None = None
    ) -> ReadBeliefs:
        """Run the costly part of `decode`, which the output exponent does not affect."""
        offsets, priors = self._filled(len(clusters), offsets, priors)
        clusters, likelihoods = plausible_reads(clusters, self.code, self.channel, self.max_reads)
        sizes = clusters.sizes
        betas = {size: self._betas(size) for size in set(sizes.tolist())}
        shape = (sizes.max(initial=0), len(self.code.trellis.symbol) + 2)
        layers = np.empty((*shape, self._cells * self.code.num_states), np.float32)
        space, beliefs = make_room(self._cells), np.zeros_like(priors)
        for index, strand in strands_of(clusters, offsets, priors):
            likelihoods[index] += agree(
                self._model, space, strand, self._band, betas[sizes[index]], layers, beliefs[index]
            )
        return ReadBeliefs(beliefs, likelihoods, sizes)

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        evidence = self.evidence(clusters, offsets, priors)
        exponents = [self._betas(size).output for size in range(evidence.reads.max(initial=0) + 1)]
        extrinsic = evidence.tempered(np.take(exponents, evidence.reads), self.doubt)
        return Posteriors.from_marginals(normalised(priors * extrinsic), evidence.log_likelihood)

    def _betas(self, reads: int) -> Betas:
        return self.betas or paper_betas(self.code, reads, self.objective, self.source)
