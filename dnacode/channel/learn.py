"""Learning a channel's sequence context and its classes of read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dnacode.channel.fit import fit_channel, improved
from dnacode.channel.model import ChannelModel
from dnacode.channel.network import ContextNetwork
from dnacode.core.sequences import Clusters, Reads

_CLASSES = 4  # each strand of the DNA, read well or badly
_STEPS, _RATE = 700, 4e-3
_TRANSITION = 2
_STRAND_NUDGE, _QUALITY_NUDGE = 0.5, 0.4  # log odds; classes that start equal would stay equal


def learn_channel(
    clusters: Clusters, references: Reads, start: ChannelModel | None = None, seed: int = 0
) -> Iterator[ChannelModel]:
    """Yield the model after each round of Baum-Welch, without end.

    A round takes a few seconds. It goes on from `start` if that has a context. About 16 rounds suit
    15,000 reads from scratch. With few strands later rounds overfit, so judge them on reads that
    were held back.
    """
    rng = np.random.default_rng(seed)
    # Either strand of the DNA may have been read, so a cluster turned round is as good a sample.
    chosen, flip = np.tile(np.arange(len(clusters)), 2), np.repeat([False, True], len(clusters))
    both = clusters.take(chosen, flip=flip), references.take(chosen, flip)
    if start is not None and start.context is not None:
        model, network, rate = start, start.context.scaled(start.context_strength), _RATE / 4
    else:
        model = _split(fit_channel(*both, start))
        for _ in range(4):
            model = improved(model, *both)[0]
        network, rate = ContextNetwork.blank(len(model.class_weights), rng), _RATE
    model = replace(model, context=network, context_strength=1.0)
    while True:
        model, counts = improved(model, *both)
        network = network.scaled(model.context_strength)
        network = network.trained(counts, model.row_log_odds(), _STEPS, rate, rng)
        model = replace(model, context=network, context_strength=1.0)
        yield model


def _split(model: ChannelModel) -> ChannelModel:
    """Split the model into classes that start a little apart.

    A swap of A and G reads as C and T on the other strand.
    """
    log_odds = model.log_odds[:1].repeat(_CLASSES, axis=0)
    for index in range(_CLASSES):
        log_odds[index, :, index % 2 :: 2, :, _TRANSITION] += _STRAND_NUDGE
        log_odds[index, :, :, 0, 1:] += _QUALITY_NUDGE * (index // 2 - 0.5)
    return replace(model, log_odds=log_odds, class_weights=np.full(_CLASSES, 1 / _CLASSES))
