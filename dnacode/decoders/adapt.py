"""Choosing a channel model for reads whose strands are unknown, and fitting it to them.

A model is judged by how likely it makes the clusters, summed over all strands. Unlike its fit to
reconstructions, that owes nothing to the model which made them.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from dnacode.channel.base import Channel
from dnacode.channel.catalogue import SHIPPED, shipped_model
from dnacode.channel.fit import fit_channel, flat_model
from dnacode.channel.model import ChannelModel
from dnacode.core.runner import ThreadRunner
from dnacode.core.sequences import Clusters, Reads, spans, starts_of
from dnacode.decoders.base import Posteriors
from dnacode.decoders.beam.decoder import BeamDecoder
from dnacode.inner.marker import uncoded

_SAMPLE_BASES = 120_000
_DEEP = 8  # reads, with which a reconstruction is nearly always right
_WORTH_CHANGING = 0.002  # nats a base, on clusters that the fit has not seen
_PARTS = 4  # of the clusters, to share among threads

_Examined = tuple[float, ChannelModel]  # with its log likelihood of those clusters


def adapt_channel(
    clusters: Clusters, length: int, guess: Channel | None = None, threads: int | None = 1
) -> ChannelModel:
    """Choose or fit the best model for these clusters of strands of `length` bases.

    It takes about a second. The reads of a cluster must be trimmed and run the same way. Lone reads
    show only how their lengths vary, which is enough to choose among the shipped models. A `guess`
    without context is where fitting starts, if there is one. `threads` change only the time.
    """
    sample = _sample(clusters, length, _SAMPLE_BASES)
    if not len(sample):
        mostly_exact = 2 * np.sum(clusters.reads.lengths == length) > len(clusters.reads)
        return shipped_model("illumina" if mostly_exact else "nanopore")
    each, shipped = ThreadRunner(threads).map, list(map(shipped_model, SHIPPED))
    few = _sample(sample, length, _SAMPLE_BASES // 8)
    start = shipped[np.argmax(list(each(lambda m: _fit(flat_model(m), few, length), shipped)))]

    lesson, exam = (sample.take(np.arange(half, len(sample), 2)) for half in (0, 1))
    first = start if guess is None else flat_model(guess)
    parts = map(lesson.take, np.array_split(np.arange(len(lesson)), min(len(lesson), _PARTS)))
    strands = Reads.concatenate(list(each(lambda part: _strands(first, part, length), parts)))
    # An error that most of a few reads share passes for the truth, so sharing looks too low.
    least_sharing = start.sharing if np.median(sample.sizes) < _DEEP - 2 else 0.0

    def examined(model: ChannelModel) -> _Examined:
        model = replace(model, sharing=max(model.sharing, least_sharing))
        return _fit(model, exam, length), model

    def without_context() -> _Examined:
        model = fit_channel(lesson, strands, flat_model(guess or start))
        return examined(fit_channel(lesson, _strands(model, lesson, length), model))

    def with_context() -> _Examined:
        if start.context is not None and (model := fit_channel(lesson, strands, start)).context:
            return examined(model)
        return -np.inf, start

    fits: list[Callable[[], _Examined]] = [without_context, with_context, partial(examined, start)]
    plain, full, kept = each(lambda fitted: fitted(), fits)
    fit, model = max(plain, full, key=itemgetter(0))
    if fit > kept[0] + _WORTH_CHANGING * len(exam.reads.bases) + 5:
        return model
    return start if sample.reads.qualities is None else replace(start, qualities=plain[1].qualities)


def likeliest_length(clusters: Clusters) -> int:
    """Estimate the strands' length by maximum likelihood.

    The reads miss it on average if they lose more than they gain.
    """
    guess = max(int(np.median(clusters.reads.lengths)), 1)
    sample = _sample(clusters, guess, _SAMPLE_BASES // 4)
    if not len(sample):
        return guess
    fit = partial(_fit, flat_model(shipped_model("nanopore")), sample)
    best = fit(guess)
    for step in 1, -1:
        while guess + step > 0 and (rival := fit(guess + step)) > best:
            guess, best = guess + step, rival
    return guess


def _sample(clusters: Clusters, length: int, bases: int) -> Clusters:
    """Sample clusters from all over the batch, deep ones first, with about `bases` bases in all."""
    depths = np.minimum(clusters.sizes, _DEEP)
    order = np.random.default_rng(0).permutation(np.flatnonzero(depths > 1))
    order = order[np.argsort(-depths[order], kind="stable")]
    # A shallow cluster takes as long to decode as one of four reads.
    count = np.searchsorted(np.cumsum(np.maximum(depths[order], 4)) * length, bases) + 1
    chosen, kept = order[:count], depths[order[:count]]
    # From all through each cluster, since clustering puts its best reads first.
    owners, turns = np.repeat(chosen, kept), spans(0 * kept, kept)
    places = (2 * turns + 1) * clusters.sizes[owners] // (2 * depths[owners])
    return Clusters(clusters.reads.take(clusters.starts[owners] + places), starts_of(kept))


def _decode(model: ChannelModel, clusters: Clusters, length: int) -> Posteriors:
    """Decode without quality scores, whose likelihood is too rough to judge a model by."""
    bare = Clusters(replace(clusters.reads, qualities=None), clusters.starts)
    return BeamDecoder(uncoded(length), model, width=16).decode(bare)


def _fit(model: ChannelModel, clusters: Clusters, length: int) -> float:
    return float(_decode(model, clusters, length).log_likelihood.sum())


def _strands(model: ChannelModel, clusters: Clusters, length: int) -> Reads:
    return Reads.from_rows(_decode(model, clusters, length).messages)
