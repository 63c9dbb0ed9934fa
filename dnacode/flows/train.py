"""Fitting a channel model to a run, with its true strands or without them."""

import logging
from collections.abc import Sequence
from itertools import islice

import numpy as np

from dnacode.channel.align import log_odds
from dnacode.channel.catalogue import SHIPPED, shipped_model
from dnacode.channel.fit import class_shares, evidence, fit_channel, flat_model
from dnacode.channel.learn import learn_channel
from dnacode.channel.model import ChannelModel
from dnacode.channel.storage import save_model
from dnacode.core.arguments import checks_types
from dnacode.core.output import StrPath, as_paths, check_outputs
from dnacode.core.runner import Progress, no_progress
from dnacode.core.sequences import UNKNOWN, Clusters, Indices, Reads, starts_of
from dnacode.decoders.adapt import adapt_channel
from dnacode.decoders.beam.decoder import BeamDecoder
from dnacode.errors import InputError, UsageError
from dnacode.flows.reconstruct import checked_length
from dnacode.inner.marker import uncoded
from dnacode.qc.clusters import clusters_and_references
from dnacode.reads.files.clustered import read_clusters
from dnacode.reads.files.stream import name_of
from dnacode.reads.primers import Primers, parse_primers
from dnacode.reads.tidy import tidy_clusters

logger = logging.getLogger(__name__)

_MOST_BASES = 2_500_000
_MOST_READS = 32  # of a cluster: more strands teach more than more copies
_FEW_ERRORS, _FEW_STRANDS = 10_000, 100  # below these, no context is learnt
_HELD_BACK = 8  # one cluster in so many
_MOST_ROUNDS = 20
_REAL_GAIN = 1e-4  # nats a base
_LEAST_BELONGING = 0.2  # with a smaller share of reads like their strands, the files do not match


def train_channel(
    clusters: Clusters,
    references: Reads | None = None,
    *,
    length: int | None = None,
    primers: Primers | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> ChannelModel:
    """Train a model of how these reads differ from their strands.

    Without `references`, the strands are its own reconstructions, of `length` bases. It starts
    from the nearest shipped model, and learns a context only as far as that helps with clusters
    that were held back.
    """
    if references is not None and len(references) != len(clusters):
        raise InputError(
            f"{len(clusters):,} clusters but {len(references):,} references; "
            "they must match one to one, in order"
        )
    if not len(clusters.reads.bases):
        raise InputError("there are no reads to train on")
    chosen = _choose(clusters, 2 if references is None else 1, seed)
    clusters = clusters.take(chosen, _MOST_READS)
    if references is None:
        clusters = tidy_clusters(clusters, length, primers)
        length = checked_length(clusters, length)
        start = adapt_channel(clusters, length)
        clusters, references = _reconstructed(clusters, length, start)
    else:
        references = references.take(chosen)
        clusters = tidy_clusters(clusters, max(int(np.median(references.lengths)), 1), primers)
        clusters, references = _facing(clusters, references)
        fits = [evidence(shipped_model(name), clusters, references) for name in SHIPPED]
        start = shipped_model(SHIPPED[np.argmax(fits)])

    model = fit_channel(clusters, references, fit_channel(clusters, references, start))
    belonging = class_shares(model, clusters, references)[0].sum()
    if belonging < _LEAST_BELONGING * max(len(clusters.reads), 1):
        raise InputError(
            "the reads do not resemble their strands; check that clusters and references are in "
            "the same order, and that the reads are trimmed"
        )
    logger.info("Fitted to %d reads of %d strands.", round(belonging), len(clusters))
    errors = (1 - model.independent().copy) * len(clusters.reads.bases)
    if errors < _FEW_ERRORS or len(clusters) < _FEW_STRANDS:
        return model
    return _with_context(model, clusters, references, seed, progress)


@checks_types
def train_file(
    clusters: StrPath | Sequence[StrPath],
    output: StrPath,
    references: StrPath | None = None,
    *,
    length: int | None = None,
    primers: str | None = None,
    label: str | None = None,
    seed: int = 0,
    force: bool = False,
    progress: Progress = no_progress,
) -> ChannelModel:
    """Fit a channel model to reads, and write it as JSON (docs/channel-model.md).

    Args:
        clusters: A file or folder of clustered reads; with references, raw reads too.
        output: The model's file, for `load_channel`.
        references: The true strands, in any clusters' order; by default they are reconstructed.
        length: Of the strands, without references; by default it is estimated.
        primers: `FWD,REV`, to trim; by default any are discovered.
        label: The header key or BAM tag that names a read's cluster.
        seed: Draws the sample of clusters, and the network's first weights.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    >>> from pathlib import Path
    >>> strand = "ACGTTGCAAGCTTCGATCCAGTACGGATCTAGCATGACCT"
    >>> _ = Path("strands.txt").write_text(strand)
    >>> _ = Path("clusters.txt").write_text("\\n".join(["====", strand, strand, strand[1:]]))
    >>> train_file("clusters.txt", "model.json", "strands.txt").independent().copy > 0.9
    True
    """
    inputs = as_paths(clusters) + ([] if references is None else [references])
    check_outputs([output], force, inputs)
    flanks = None if primers is None else parse_primers(primers)
    if references is not None:
        groups, strands, raw = clusters_and_references(
            clusters, references, label, flanks, None, progress
        )
        groups, flanks = (_whole_reads(groups), None) if raw else (groups, flanks)
    elif len(inputs) == 1:
        groups, strands = read_clusters(inputs[0], label), None
    else:
        raise UsageError("several files of reads need --references; or run `dnacode cluster` first")
    try:
        model = train_channel(
            groups, strands, length=length, primers=flanks, seed=seed, progress=progress
        )
    except InputError as error:
        raise InputError(f"{' and '.join(map(name_of, inputs))}: {error}") from error
    save_model(model, output, force)
    return model


def _whole_reads(clusters: Clusters) -> Clusters:
    """Leave out the reads with unknown bases, unless most have some."""
    whole = ~_with_unknown(clusters.reads)
    if 2 * whole.sum() < len(whole):
        return clusters
    return Clusters(clusters.reads.take(np.flatnonzero(whole)), starts_of(whole)[clusters.starts])


def _choose(clusters: Clusters, least_reads: int, seed: int) -> Indices:
    """Choose clusters at random, up to the bases that are worth the time."""
    order = np.random.default_rng(seed).permutation(np.flatnonzero(clusters.sizes >= least_reads))
    if not len(order):
        raise InputError("without references, training needs clusters of two reads or more")
    bases = np.minimum(clusters.sizes[order], _MOST_READS) * clusters.reads.lengths.mean()
    return order[: np.searchsorted(bases.cumsum(), _MOST_BASES) + 1]


def _reconstructed(clusters: Clusters, length: int, model: ChannelModel) -> tuple[Clusters, Reads]:
    """Reconstruct the strands, and keep those probably right, or failing that the surer half."""
    decoded = BeamDecoder(uncoded(length), model).decode(clusters)
    sure = np.flatnonzero(decoded.confidence >= min(0.5, np.median(decoded.confidence)))
    if np.median(decoded.confidence) < 0.5:
        logger.warning("most clusters are too small to reconstruct well, so the model is rough")
    return clusters.take(sure), Reads.from_rows(decoded.messages[sure])


def _facing(clusters: Clusters, references: Reads) -> tuple[Clusters, Reads]:
    """Turn each read to run as its reference does, and fill unknown bases there from the reads."""
    tables, every = flat_model(shipped_model("nanopore")).tables, np.arange(len(clusters.reads))
    turned = Clusters(clusters.reads.take(every, np.ones(len(every), bool)), clusters.starts)
    flips = log_odds(tables, turned, references) > log_odds(tables, clusters, references)
    clusters = Clusters(clusters.reads.take(every, flips[:, 0]), clusters.starts)
    references = Reads(references.bases.copy(), references.starts)
    for length in np.unique(references.lengths[_with_unknown(references)]).tolist():
        chosen = np.flatnonzero(_with_unknown(references) & (references.lengths == length))
        places = references.starts[chosen, None] + np.arange(length)
        known = references.bases[places, None]
        priors = np.where(known == UNKNOWN, 0.25, known == np.arange(4)).astype(np.float32)
        decoder = BeamDecoder(uncoded(length), flat_model(shipped_model("nanopore")))
        references.bases[places] = decoder.decode(clusters.take(chosen), None, priors).messages
    return clusters, references


def _with_unknown(references: Reads) -> np.ndarray:
    unknown_before = np.concatenate([[0], np.cumsum(references.bases == UNKNOWN)])
    return np.diff(unknown_before[references.starts]) > 0


def _with_context(
    model: ChannelModel, clusters: Clusters, references: Reads, seed: int, progress: Progress
) -> ChannelModel:
    """Learn a context for as long as it helps with clusters that are held back."""
    held = np.arange(len(clusters)) % _HELD_BACK == 0
    lesson, exam = (
        (clusters.take(rows), references.take(rows))
        for rows in (np.flatnonzero(~held), np.flatnonzero(held))
    )
    gain = _REAL_GAIN * len(exam[0].reads.bases)
    best, to_beat, idle = model, evidence(model, *exam) + gain, 0
    for done, learnt in enumerate(islice(learn_channel(*lesson, model, seed), _MOST_ROUNDS)):
        progress("Learning the context", done + 1, _MOST_ROUNDS)
        fit, idle = evidence(learnt, *exam), idle + 1
        if fit > to_beat:
            best, to_beat, idle = learnt, fit + gain, 0
        if idle == 2:
            break
    return best
