"""A `BlackBoxCode`'s own decoder, in the place of ours."""

import threading

import numpy as np

from dnacode.channel.base import Channel
from dnacode.channel.transmit import transmit
from dnacode.core.sequences import Bases, Clusters, Indices
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.errors import UsageError
from dnacode.inner.black_box import WrappedCode

_TRIAL_FRAMES, _DEEPEST_TRIAL = 64, 12


class BlackBoxDecoder(Decoder):
    """Checks what the codec returns, and gives bare decisions the odds that they have earned.

    Those odds come from frames simulated on the channel, since a decoder never sees the truth.
    """

    code: WrappedCode

    def __init__(self, code: WrappedCode, channel: Channel) -> None:
        super().__init__(code, channel)
        self._lock = threading.Lock()
        self._error_rates: dict[int, tuple[float, float]] = {}  # by reads: of symbols and messages

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        result = Posteriors.from_marginals(priors.copy(), np.zeros(len(clusters)))
        read = np.flatnonzero(clusters.sizes)
        if not len(read):
            return result
        found, size = self._call(clusters.take(read), offsets[read]), self.code.symbol_size
        exact = None
        if found.ndim == 2:
            wrong, failed = self._rates(clusters.sizes[read]).T
            wrong = wrong[:, None, None]
            found = np.where(found[..., None] == np.arange(size), 1 - wrong, wrong / (size - 1))
            exact = 1 - failed
        beliefs = normalised(found.astype(np.float32) * priors[read])
        part = Posteriors.from_marginals(beliefs, np.zeros(len(read)))
        result.put(read, part if exact is None else part._replace(confidence=exact))
        return result

    def _call(self, clusters: Clusters, offsets: Bases) -> np.ndarray:
        code = self.code
        with self._lock:
            found = code.codec.decode(
                clusters, **{"offsets": offsets} if code.takes_offsets else {}
            )
        shape = len(clusters), code.num_symbols, code.symbol_size
        try:
            values = np.asarray(found, np.float32)
        except (ValueError, TypeError):
            values = np.zeros(0, np.float32)
        if values.shape == shape[:2] and np.isin(values, range(code.symbol_size)).all():
            return values
        if values.shape == shape and np.isfinite(values).all() and values.min() >= 0:
            return values
        raise UsageError(
            f"{code.name}: decode must give symbols below {code.symbol_size} in an array of shape "
            f"{shape[:2]}, or probabilities in one of shape {shape}"
        )

    def _rates(self, sizes: Indices) -> np.ndarray:
        """Look up the codec's symbol and frame error rates, simulating each new depth once."""
        code, depths = self.code, sizes.clip(max=_DEEPEST_TRIAL).tolist()
        for depth in set(depths) - self._error_rates.keys():
            rng = np.random.default_rng(depth)
            sent = rng.integers(
                code.symbol_size, size=(_TRIAL_FRAMES, code.num_symbols), dtype="u1"
            )
            letters = code.alphabet if code.takes_offsets else 1
            offsets = rng.integers(letters, size=(_TRIAL_FRAMES, code.length), dtype=np.uint8)
            clusters = transmit(code.encode(sent, offsets), self.channel, depth, rng)
            wrong = self._call(clusters, offsets) != sent
            failed = (wrong.any(axis=1).sum() + 1) / (_TRIAL_FRAMES + 2)
            # A pseudocount, of one wrong message; and a decision stays likelier than the rest.
            share = (wrong.sum() + code.num_symbols / 2) / (wrong.size + code.num_symbols)
            self._error_rates[depth] = min(share, 0.99 - 1 / code.symbol_size), failed
        return np.array([self._error_rates[depth] for depth in depths])
