"""Learning a channel's sequence context and classes of read from scratch."""

from dataclasses import replace

import numpy as np

from dnacode.channel.fit import evidence, fit_channel, improved
from dnacode.channel.model import ChannelModel
from dnacode.channel.network import ContextNetwork
from dnacode.runner import Progress, no_progress
from dnacode.sequences import Clusters, Reads

_ROUNDS, _STEPS, _RATE = 8, 300, 4e-3
_TRANSITION = 2


def learn_channel(
    clusters: Clusters,
    references: Reads,
    classes: int = 2,
    seed: int = 0,
    progress: Progress = no_progress,
) -> ChannelModel:
    rng = np.random.default_rng(seed)
    both = _both_ways(clusters, references)
    model = _split(fit_channel(*both), classes, rng)
    for _ in range(4):
        model = improved(model, *both)[0]
    network = ContextNetwork.blank(classes, rng)
    model = replace(model, context=network)
    for done in range(_ROUNDS):
        progress("learning", done, _ROUNDS)
        model, counts = improved(model, *both)
        network = network.trained(counts, model.row_log_odds(), _STEPS, _RATE, rng)
        model = replace(model, context=network, context_strength=1.0)
    return model


def _both_ways(clusters: Clusters, references: Reads) -> tuple[Clusters, Reads]:
    """Either strand of the DNA may have been read, so a cluster turned round is as good a sample."""
    chosen, flip = np.tile(np.arange(len(clusters)), 2), np.repeat([False, True], len(clusters))
    return clusters.take(chosen, flip=flip), references.take(chosen, flip)


def _split(model: ChannelModel, classes: int, rng: np.random.Generator) -> ChannelModel:
    """Classes that start a little apart: a swap of A and G on one strand is C and T on the other."""
    log_odds = model.log_odds.repeat(classes, axis=0)
    for index in range(classes):
        log_odds[index, :, index % 2 :: 2, :, _TRANSITION] += 0.5
        log_odds[index, :, :, 0, 1:] += 0.4 * (index // 2 - (classes - 1) // 2 / 2)
    return replace(model, log_odds=log_odds, class_weights=np.full(classes, 1 / classes))
