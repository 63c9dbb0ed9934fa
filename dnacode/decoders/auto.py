"""The default decoder, which picks another by each cluster's reads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.channel.model import ChannelModel
from dnacode.core.sequences import Bases, Clusters
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.beam.decoder import BeamDecoder
from dnacode.decoders.probabilities import Probabilities
from dnacode.decoders.separate import SeparateDecoder
from dnacode.inner.code import InnerCode


class AutoDecoder(Decoder):
    """BCJR for a lone read, where it is exact and many times faster; the beam for the rest.

    BCJR cannot use quality scores, so a lone read that has them goes to the beam too.
    `options` go to `BeamDecoder`.
    """

    def __init__(self, code: InnerCode, channel: Channel, **options: Any) -> None:
        super().__init__(code, channel)
        self._single = SeparateDecoder(code, channel)
        self._beam = BeamDecoder(code, channel, **options)

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        result = Posteriors.from_marginals(priors.copy(), np.zeros(len(clusters)))
        plain = (clusters.sizes == 1) & ~self._scored(clusters)
        for decoder, suits in (self._single, plain), (self._beam, ~plain & (clusters.sizes > 0)):
            if suits.any():
                chosen = np.flatnonzero(suits)
                part = decoder.decode(clusters.take(chosen), offsets[chosen], priors[chosen])
                result.put(chosen, part)
        return result

    def _scored(self, clusters: Clusters) -> NDArray[np.bool_]:
        """Tell whether each cluster's quality scores vary, and mean something to the channel."""
        scores, channel = clusters.reads.qualities, self.channel
        if scores is None or not isinstance(channel, ChannelModel) or channel.qualities is None:
            return np.zeros(len(clusters), bool)
        bounds = clusters.reads.starts[clusters.starts]
        changes = np.flatnonzero(scores[1:] != scores[:-1]) + 1
        return np.searchsorted(changes, bounds[1:]) > np.searchsorted(changes, bounds[:-1], "right")
