"""Drawing reads from a channel without context.

`sample.py` draws from the full model. This sampler stays beside it because it draws exactly the
average channel that the papers' decoders assume, and because every stored curve's seed names
its stream of random numbers.
"""

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, ERRED, INSERT, SUBSTITUTE, Channel
from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters, Reads, starts_of


def transmit(
    strands: Bases, channel: Channel, copies: int | NDArray[np.int64], rng: np.random.Generator
) -> Clusters:
    """Draw a cluster of `copies` reads for each row of `strands`, through `channel.bursts()`.

    Args:
        strands: (strand, base).
        channel: Its bursts are drawn, but not its context or quality scores.
        copies: One number, or one for each strand.
        rng: Draws the errors.

    >>> from dnacode import IdsChannel
    >>> strands, rng = np.array([[0, 1, 2, 3]], np.uint8), np.random.default_rng(0)
    >>> transmit(strands, IdsChannel(0, 0, 0), 2, rng).reads.texts()
    ['ACGT', 'ACGT']
    """
    sizes = np.broadcast_to(copies, len(strands))
    events, substitutes = channel.bursts()
    sent = np.repeat(strands.astype(np.uint8), sizes, axis=0)
    bases, lengths = _transmit(sent, events.cumsum(axis=1), substitutes.cumsum(axis=1), rng)
    return Clusters(Reads(bases, starts_of(lengths)), starts_of(sizes))


@kernel
def _transmit(
    sent: Bases,
    events: NDArray[np.float64],
    substitutes: NDArray[np.float64],
    rng: np.random.Generator,
) -> tuple[Bases, NDArray[np.int64]]:
    out = np.empty(sent.size + 16, np.uint8)
    lengths = np.zeros(len(sent), np.int64)
    used = 0
    for read in range(len(sent)):
        first, at, state = used, 0, CALM
        while at < sent.shape[1]:
            if used == len(out):
                out = np.concatenate((out, out))
            event = _pick(events[state], rng.random())
            if event == INSERT:
                out[used] = int(rng.random() * len(substitutes))
            elif event == SUBSTITUTE:
                out[used] = _pick(substitutes[sent[read, at]], rng.random())
            else:
                out[used] = sent[read, at]
            used += event in (INSERT, SUBSTITUTE, COPY)
            at += event != INSERT
            state = CALM if event == COPY else ERRED
        lengths[read] = used - first
    return out[:used].copy(), lengths


@kernel
def _pick(cumulative: NDArray[np.float64], uniform: float) -> int:
    choice = 0
    while choice < len(cumulative) - 1 and uniform >= cumulative[choice]:
        choice += 1
    return choice
