"""Tuning Trellis BMA on validation clusters (Srinivasavaradhan et al., V)."""

from functools import cache

from dnacode.channel.base import Channel
from dnacode.core.sequences import Bases, Clusters
from dnacode.decoders.betas import Betas, Objective, paper_betas
from dnacode.decoders.trellis_bma import DOUBT, TrellisBmaDecoder
from dnacode.evaluation.metrics import bcjr_once_rate, hamming_errors
from dnacode.inner.code import InnerCode, Symbols

_GRID = {
    "backward": (0.0, 0.5, 1.0),
    "extrinsic": (0.02, 0.1, 0.5, 1.0, 5.0),
    "intrinsic": (0.0, 0.1, 0.5),
}
_OUTPUTS = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15)


def tune_betas(
    code: InnerCode,
    channel: Channel,
    clusters: Clusters,
    messages: Symbols,
    offsets: Bases | None = None,
    objective: Objective = "rate",
    rounds: int = 1,
    doubt: float = DOUBT,
) -> Betas:
    """Find the exponents with which Trellis BMA decodes these best (Srinivasavaradhan et al., V).

    Starts from the paper's and improves one at a time. Hard decisions do not depend on the output
    exponent, so that is always chosen for the rate.

    Args:
        code: The inner code that the reads are of.
        channel: What the decoder assumes of their errors.
        clusters: Validation clusters, all of about one size.
        messages: (cluster, symbol): what was sent.
        offsets: (cluster, base): what was added to the codewords.
        objective: The BCJR-once `rate`, or the `hamming` error.
        rounds: Passes over the exponents.
        doubt: The decoder's; 0 tunes the paper's algorithm.

    >>> import numpy as np
    >>> from dnacode import IdsChannel, make_inner_code, transmit
    >>> code, channel = make_inner_code("none", 40), IdsChannel(0.02, 0.02, 0.02)
    >>> rng = np.random.default_rng(0)
    >>> sent = rng.integers(4, size=(20, 40), dtype=np.uint8)
    >>> tune_betas(code, channel, transmit(sent, channel, 4, rng), sent).extrinsic > 0
    True
    """

    @cache
    def trial(betas: Betas) -> tuple[float, float]:
        """Score these exponents, and find the best output exponent for them."""
        decoder = TrellisBmaDecoder(code, channel, betas, doubt=doubt)
        evidence = decoder.evidence(clusters, offsets)
        rate, output = max(
            (bcjr_once_rate(evidence.tempered(output, decoder.doubt), messages, code), output)
            for output in _OUTPUTS
        )
        errors = hamming_errors(evidence.log_beliefs.argmax(axis=2), messages).mean()
        return rate if objective == "rate" else -float(errors), output

    best = paper_betas(code, int(clusters.sizes.max(initial=0)), objective)
    for name, values in list(_GRID.items()) * rounds:
        best = max([best, *(best._replace(**{name: value}) for value in values)], key=trial)
    return best._replace(output=trial(best)[1])
