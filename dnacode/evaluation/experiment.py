"""Measuring a code and a decoder on real clusters (docs/evaluating.md)."""

import logging
import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from dnacode.channel.catalogue import load_channel
from dnacode.decoders.base import Decoder, Posteriors, Probabilities
from dnacode.decoders.catalogue import make_decoder
from dnacode.evaluation import metrics
from dnacode.evaluation.across import OuterMessage
from dnacode.evaluation.dataset import Dataset
from dnacode.evaluation.error_profile import measure_errors
from dnacode.evaluation.offsets import offsets_for, random_messages
from dnacode.evaluation.results import Evaluation, Experiment, OuterSummary, Row
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import Symbols
from dnacode.outer.choice import OuterChoice
from dnacode.reads.clustering.distance import SAME_STRAND
from dnacode.runner import Progress, Runner, ThreadRunner, no_progress
from dnacode.sequences import Bases, Clusters

logger = logging.getLogger(__name__)

_CLUSTERS_AT_ONCE = 64
_CONFIDENT = 0.99


def evaluate_dataset(
    dataset: Dataset,
    experiment: Experiment | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """Decode each cluster from its first few reads, and score the result against its strand.

    An offset makes each strand a codeword of the inner code (Srinivasavaradhan et al., III).

    Args:
        dataset: From `load_dataset`, or clusters beside strands of shape (cluster, base).
        experiment: The codes, decoder, channel and numbers of reads.
        threads: All cores by default; they change only the time.
        progress: Is told each stage's name, steps done and steps in all.

    >>> strands = np.array([[0, 1, 2, 3, 0, 1]], np.uint8)
    >>> dataset = Dataset(Clusters.from_texts([["ACGTAC", "ACTAC", "ACGTAC"]]), strands)
    >>> evaluate_dataset(dataset, Experiment((3,), decoder="joint")).rows[0].exact.value
    1.0
    """
    experiment = experiment or Experiment()
    clusters, strands, sources = dataset
    code = make_inner_code(experiment.inner, strands.shape[1])
    decoder = make_decoder(experiment.decoder, code, load_channel(experiment.channel))
    rng = np.random.default_rng(experiment.seed)
    outer = summary = None
    if experiment.outer is not None:
        choice = OuterChoice(experiment.outer, experiment.outer_rate)
        outer = OuterMessage(choice, code, len(clusters), rng)
        shape = outer.code.length, outer.code.dimension, outer.code.field_size
        summary = OuterSummary(outer.codewords, *shape, outer.bits, outer.bits / strands.size)
    messages = outer.symbols if outer else random_messages(code, len(clusters), rng)
    offsets = offsets_for(code, messages, strands)

    errors = measure_errors(clusters, strands)
    if np.sum(errors) > SAME_STRAND * code.length:
        logger.warning(
            "the reads hardly resemble their references; check that both are in the same order, "
            "and that the reads are trimmed and forward"
        )
    blind = _BlindDecoder(decoder, offsets, ThreadRunner(threads), progress)
    for reads in experiment.reads:
        blind.warm_up(clusters, reads)
    rows = []
    for reads in experiment.reads:
        chosen, stage = clusters.first(reads), f"Reads a cluster: {reads or 'all'}"
        posteriors, seconds = blind.decode(chosen, stage)
        row = _score(posteriors, messages, blind, reads, float(chosen.sizes.mean()), seconds)
        if outer:
            again = partial(blind.decode_again, chosen, f"{stage}, turbo")
            row = row._replace(recovery=outer.recover(posteriors, again, experiment.turbo))
        rows.append(row)
    sizes = np.bincount(clusters.sizes).tolist()
    return Evaluation(experiment, sources, code.length, code.rate, sizes, errors, summary, rows)


@dataclass(frozen=True)
class _BlindDecoder:
    """All that the decoder is given. The references and messages stay outside."""

    decoder: Decoder
    offsets: Bases
    runner: Runner
    progress: Progress

    def warm_up(self, clusters: Clusters, reads: int | None) -> None:
        """Keeps compilation out of the times, and has a decode that is too large refused early."""
        by_size = np.unique(clusters.sizes, return_index=True)[1]
        extremes = np.union1d(by_size[:2], by_size[-1:])
        self.decoder.decode(clusters.take(extremes, reads), self.offsets[extremes])

    def decode(
        self, clusters: Clusters, stage: str, priors: Probabilities | None = None
    ) -> tuple[Posteriors, float]:
        """The posteriors, and the CPU seconds that they took."""

        def step(first: int) -> tuple[Posteriors, float]:
            rows = np.arange(first, min(first + _CLUSTERS_AT_ONCE, len(clusters)))
            batch = (
                clusters.take(rows),
                self.offsets[rows],
                None if priors is None else priors[rows],
            )
            started = time.thread_time()
            return self.decoder.decode(*batch), time.thread_time() - started

        parts, seconds = [], 0.0
        for part, spent in self.runner.map(step, range(0, len(clusters), _CLUSTERS_AT_ONCE)):
            parts.append(part)
            seconds += spent
            self.progress(stage, min(len(parts) * _CLUSTERS_AT_ONCE, len(clusters)), len(clusters))
        fields = {
            name: np.concatenate(pieces)
            for name, *pieces in zip(Posteriors._fields, *parts, strict=True)
            if all(piece is not None for piece in pieces)
        }
        return Posteriors(**fields), seconds

    def decode_again(self, clusters: Clusters, stage: str, priors: Probabilities) -> Posteriors:
        return self.decode(clusters, stage, priors)[0]


def _score(
    posteriors: Posteriors,
    messages: Symbols,
    blind: _BlindDecoder,
    reads: int | None,
    mean_reads: float,
    seconds: float,
) -> Row:
    code, decided = blind.decoder.code, posteriors.messages
    exact = metrics.exact_matches(decided, messages)
    strands = code.encode(decided, blind.offsets), code.encode(messages, blind.offsets)
    rates = metrics.bcjr_once_rates(posteriors.probabilities, messages, code)
    confident = posteriors.confidence >= _CONFIDENT
    return Row(
        reads=reads,
        mean_reads=mean_reads,
        exact=metrics.proportion(exact),
        hamming=metrics.mean(metrics.hamming_errors(decided, messages), 0, 1),
        edit=metrics.mean(metrics.edit_errors(*strands), 0, 1),
        air=metrics.mean(rates, most=code.rate),
        confident=int(confident.sum()),
        confident_exact=int((confident & exact).sum()),
        seconds=seconds,
        mean_steps=None if posteriors.steps is None else float(posteriors.steps.mean()),
        erased=None if posteriors.erased is None else int(posteriors.erased.sum()),
        recovery=None,
    )
