"""The mutual-information rate of an inner code (Maarouf et al., VI-B)."""

import numpy as np

from dnacode.channel.base import Channel
from dnacode.decoders.joint import JointDecoder
from dnacode.evaluation.concatenated import Link
from dnacode.evaluation.metrics import Estimate, mean
from dnacode.inner.code import InnerCode


def mutual_information_rate(
    code: InnerCode,
    channel: Channel,
    strands: int,
    rng: np.random.Generator,
    reads: int = 1,
    random_offset: bool = True,
) -> Estimate:
    """Bits per base open to an outer code that iterates with the inner decoder.

    It is the mean of log P(reads | message) - log P(reads) over `strands` uniform messages. Each
    term is one forward pass of the joint decoder, whose cost is exponential in `reads`.
    """
    decoder = JointDecoder(code, channel, reads)
    messages = rng.integers(code.symbol_size, size=(strands, code.num_symbols), dtype=np.uint8)
    frames = Link(decoder, code.symbol_size, reads, random_offset).send(messages, rng)
    known = np.eye(code.symbol_size, dtype=np.float32)[messages]
    nats = decoder.log_likelihood(*frames, known) - decoder.log_likelihood(*frames)
    return mean(nats / np.log(2) / code.length)
