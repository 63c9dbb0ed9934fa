"""The default decoder, which picks another by the code and the size of each cluster."""

import numpy as np

from dnacode.channel.base import Channel
from dnacode.decoders.base import Decoder, Posteriors, Probabilities
from dnacode.decoders.beam import BeamDecoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.inner.code import InnerCode
from dnacode.sequences import Bases, Clusters


class AutoDecoder(Decoder):
    """BCJR for a lone read, where it is exact and many times faster; the beam for the rest.

    `options` go to `BeamDecoder`.
    """

    def __init__(self, code: InnerCode, channel: Channel, **options: int) -> None:
        super().__init__(code, channel)
        self._single = SeparateDecoder(code, channel)
        self._beam = BeamDecoder(code, channel, **options)

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        result = Posteriors.from_marginals(priors.copy(), np.zeros(len(clusters)))
        for decoder, suits in (self._single, clusters.sizes == 1), (self._beam, clusters.sizes > 1):
            if suits.any():
                chosen = np.flatnonzero(suits)
                part = decoder.decode(clusters.take(chosen), offsets[chosen], priors[chosen])
                for whole, piece in zip(result[:4], part, strict=False):
                    whole[chosen] = piece
        return result
