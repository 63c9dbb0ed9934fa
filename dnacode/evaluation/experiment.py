"""Measuring a code and a decoder on real clusters (docs/evaluating.md)."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dnacode.channel.catalogue import load_channel
from dnacode.core.arguments import checks_types
from dnacode.core.runner import Progress, Runner, ThreadRunner, no_progress
from dnacode.core.sequences import Bases, Clusters, Indices, spans
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.catalogue import make_decoder
from dnacode.decoders.probabilities import Probabilities
from dnacode.errors import UsageError
from dnacode.evaluation import metrics
from dnacode.evaluation.across import OuterMessage
from dnacode.evaluation.dataset import Dataset
from dnacode.evaluation.error_profile import measure_errors
from dnacode.evaluation.metrics import Scores
from dnacode.evaluation.offsets import offsets_for, random_messages
from dnacode.evaluation.replayed import replay_edits
from dnacode.evaluation.results import Evaluation, Experiment, OuterSummary, Row
from dnacode.evaluation.scheme import code_for
from dnacode.inner.code import InnerCode
from dnacode.outer.choice import OuterChoice
from dnacode.reads.clustering.comparing.distance import SAME_STRAND

logger = logging.getLogger(__name__)

_CLUSTERS_AT_ONCE = 64
_CONFIDENT = 0.99


@checks_types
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
    return next(evaluate_with_scores(dataset, [experiment or Experiment()], threads, progress))[0]


def evaluate_with_scores(
    dataset: Dataset, experiments: Sequence[Experiment], threads: int | None, progress: Progress
) -> Iterator[tuple[Evaluation, list[Scores]]]:
    """Evaluate each experiment in turn, once all are known to work, and keep each row's scores."""
    clusters, strands, sources = dataset = dataset.as_arrays()
    errors, sizes = measure_errors(clusters, strands), np.bincount(clusters.sizes).tolist()
    if np.sum(errors) > SAME_STRAND * strands.shape[1]:
        logger.warning(
            "the reads hardly resemble their references; check that both are in the same order, "
            "and that the reads are trimmed and forward"
        )
    runner = ThreadRunner(threads)
    for trial in [_Trial(dataset, each, runner, progress) for each in experiments]:
        rows, scores = zip(*map(trial.score, trial.experiment.reads), strict=True)
        code = trial.blind.decoder.code
        facts = sources, code.length, code.rate, sizes, errors, trial.summary
        yield Evaluation(trial.experiment, *facts, list(rows), trial.replayed), list(scores)


class _Trial:
    """One experiment's messages, and the reads and offsets that carry them."""

    def __init__(
        self, dataset: Dataset, experiment: Experiment, runner: Runner, progress: Progress
    ) -> None:
        self.experiment, (self.clusters, strands, _) = experiment, dataset
        code = code_for(experiment.inner, experiment.decoder, strands.shape[1])
        decoder = make_decoder(experiment.decoder, code, load_channel(experiment.channel))
        rng = np.random.default_rng(experiment.seed)
        self.outer = self.summary = None
        if experiment.outer is not None:
            choice = OuterChoice(experiment.outer, experiment.outer_rate)
            self.outer = outer = OuterMessage(choice, code, len(strands), rng)
            shape = outer.code.length, outer.code.dimension, outer.code.field_size
            self.summary = OuterSummary(
                outer.codewords, *shape, outer.bits, outer.bits / strands.size
            )
            self.messages = outer.symbols
        elif not code.takes_offsets and _is_uncoded(code, strands):
            self.messages = strands
        else:
            self.messages = random_messages(code, len(strands), rng)
        offsets = offsets_for(code, self.messages, strands)
        self.replayed = not code.takes_offsets and bool(offsets.any())
        if self.replayed:
            self.clusters = replay_edits(self.clusters, strands, code.encode(self.messages))
            offsets[:] = 0
        self.blind = _BlindDecoder(decoder, offsets, runner, progress)
        for reads in experiment.reads:
            if experiment.exactly and (reads or 0) > self.clusters.sizes.max():
                raise UsageError(f"no cluster has {reads} reads to cut a subcluster from")
            self.blind.warm_up(self.clusters, reads)

    def score(self, reads: int | None) -> tuple[Row, Scores]:
        stage, blind = f"Reads a cluster: {reads or 'all'}", self.blind
        chosen, messages, groups = self.clusters.first(reads), self.messages, None
        if self.experiment.exactly and reads:
            chosen, groups = subclusters(self.clusters, reads)
            messages, blind = messages[groups], replace(blind, offsets=blind.offsets[groups])
        posteriors, seconds = blind.decode(chosen, stage)
        code, decided = blind.decoder.code, posteriors.messages
        exact = metrics.exact_matches(decided, messages)
        strands = code.encode(decided, blind.offsets), code.encode(messages, blind.offsets)
        hamming, edit = metrics.hamming_errors(decided, messages), metrics.edit_errors(*strands)
        air = metrics.bcjr_once_rates(posteriors.probabilities, messages, code)
        confident, recovery = posteriors.confidence >= _CONFIDENT, None
        if self.outer:
            again = partial(blind.decode_again, chosen, f"{stage}, turbo")
            recovery = self.outer.recover(posteriors, again, self.experiment.turbo)
        return Row(
            reads=reads,
            mean_reads=float(chosen.sizes.mean()),
            exact=metrics.proportion(exact, groups),
            hamming=metrics.mean(hamming, 0, 1, groups),
            edit=metrics.mean(edit, 0, 1, groups),
            air=metrics.mean(air, most=code.rate, groups=groups),
            confident=int(confident.sum()),
            confident_exact=int((confident & exact).sum()),
            seconds=seconds,
            mean_steps=None if posteriors.steps is None else float(posteriors.steps.mean()),
            erased=None if posteriors.erased is None else int(posteriors.erased.sum()),
            recovery=recovery,
            clusters=len(chosen),
        ), Scores({"exact": exact, "hamming": hamming, "edit": edit, "air": air}, groups)


def subclusters(clusters: Clusters, size: int) -> tuple[Clusters, Indices]:
    """Cut each cluster into runs of `size` reads, drop what is left, and say whose each run is."""
    counts = clusters.sizes // size
    reads = clusters.reads.take(spans(clusters.starts[:-1], counts * size))
    owners = np.repeat(np.arange(len(clusters)), counts)
    return Clusters(reads, np.arange(len(owners) + 1) * size), owners


def _is_uncoded(code: InnerCode, strands: Bases) -> bool:
    """Tell whether the real strands are their own messages, as for plain trace reconstruction."""
    fits = (code.num_symbols, code.symbol_size) == (strands.shape[1], 4)
    return fits and np.array_equal(code.encode(strands), strands)


@dataclass(frozen=True)
class _BlindDecoder:
    """All that the decoder is given. The references and messages stay outside."""

    decoder: Decoder
    offsets: Bases
    runner: Runner
    progress: Progress

    def warm_up(self, clusters: Clusters, reads: int | None) -> None:
        """Decode the smallest and largest clusters once, before anything is timed.

        This keeps compilation out of the times, and has a decode that is too large refused early.
        """
        by_size = np.unique(clusters.sizes, return_index=True)[1]
        extremes = np.union1d(by_size[:2], by_size[-1:])
        self.decoder.decode(clusters.take(extremes, reads), self.offsets[extremes])

    def decode(
        self, clusters: Clusters, stage: str, priors: Probabilities | None = None
    ) -> tuple[Posteriors, float]:
        """Decode the clusters, and return the posteriors and the CPU seconds that they took."""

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
