"""Trace reconstruction: from clusters of noisy reads to the strands they came from."""

import logging
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.channel.catalogue import ChannelSpec, load_channel
from dnacode.core.arguments import checks_types
from dnacode.core.conversions import Sequences, as_clusters
from dnacode.core.display import Displayed, as_report
from dnacode.core.output import StrPath, check_outputs, open_output
from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads, to_text
from dnacode.decoders.adapt import adapt_channel, likeliest_length
from dnacode.decoders.catalogue import DecoderSpec, make_decoder
from dnacode.decoders.coverage import base_depths
from dnacode.errors import InputError, UsageError
from dnacode.format.units import TAG
from dnacode.inner.marker import uncoded
from dnacode.reads.clustering.mixtures import dissenting_shares
from dnacode.reads.files.clustered import read_clusters
from dnacode.reads.files.stream import name_of
from dnacode.reads.primers import Primers, parse_primers
from dnacode.reads.tidy import in_place, tidy_clusters
from dnacode.reads.trimming.remnants import find_remnant

logger = logging.getLogger(__name__)

_CLUSTERS_AT_ONCE = 64
_LEAST_NEAR = 0.1  # with a smaller share of reads near the length given, it must be a mistake
_IN_DOUBT = 0.5  # the confidence of a strand that may or may not still have a primer


class Reconstruction(NamedTuple):
    strands: Bases  # (cluster, base); an empty cluster's bases are all unknown
    confidence: NDArray[np.float64]  # (cluster): the probability that the whole strand is right
    reads: Indices  # (cluster): how many the decoder was given
    channel: Channel

    def to_html(self) -> str:
        return Displayed.to_html(self)

    def _repr_html_(self) -> str:
        return Displayed._repr_html_(self)

    def texts(self) -> list[str]:
        return Reads.from_rows(self.strands).texts()

    def to_json(self) -> dict[str, Any]:
        rows = zip(self.reads, self.confidence, self.texts(), strict=True)
        strands = [dict(zip(("reads", "confidence", "sequence"), row, strict=True)) for row in rows]
        return as_report("reconstruct", {"channel": self.channel.independent(), "strands": strands})


@checks_types
def reconstruct_clusters(
    clusters: Clusters | Iterable[Sequences],
    length: int | None = None,
    *,
    decoder: DecoderSpec = "auto",
    channel: ChannelSpec | None = None,
    max_reads: int | None = None,
    primers: Primers | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Reconstruction:
    """Reconstruct the likeliest strand of `length` bases for each cluster.

    Only its first `max_reads` reads are used. Reads are trimmed, turned and, if they are only parts
    of strands, placed by their overlaps. Clusters share nothing but what is estimated from them all
    (docs/reconstruction.md).

    Args:
        clusters: One for each strand, or a list of strings or records for each; any may be empty.
        length: Of the strands, between any primers; by default it is estimated.
        decoder: As for `make_decoder`.
        channel: By default a shipped model is chosen and adapted to the reads.
        max_reads: By default all are offered to the decoder.
        primers: To trim; by default any are discovered.
        threads: All cores by default; they change only the time.
        progress: Is told each stage's name, steps done and steps in all.

    Returns:
        `strands`, (cluster, base); each one's `confidence` and `reads`; and the `channel`.

    >>> clusters = Clusters.from_texts([["GATTACAGCT", "GATACAGCT", "GATTACAGGCT"]])
    >>> to_text(reconstruct_clusters(clusters, 10).strands[0])
    'GATTACAGCT'
    """
    if (length is not None and length < 1) or (max_reads is not None and max_reads < 1):
        raise UsageError("the length and the number of reads must be positive")
    ends_known = length is not None or primers is not None
    clusters = tidy_clusters(as_clusters(clusters).first(max_reads), length, primers, parts=True)
    placed = in_place(clusters, length, likeliest_length)
    clusters, length = placed or (clusters, checked_length(clusters, length))
    if channel is None:
        channel = model = adapt_channel(clusters, length, threads=threads)
        logger.info("Channel model: %s.", model.describe())
    channel = load_channel(channel)
    chosen = make_decoder(decoder, uncoded(length), channel)

    def step(first: int) -> tuple[Bases, NDArray[np.float64]]:
        rows = np.arange(first, min(first + _CLUSTERS_AT_ONCE, len(clusters)))
        posteriors = chosen.decode(some := clusters.take(rows))
        # The decoder takes a cluster's reads to be of one strand.
        dissent = dissenting_shares(some, Reads.from_rows(posteriors.messages))
        return posteriors.messages, posteriors.confidence * (1 - dissent)

    strands, confidence = np.empty((len(clusters), length), np.uint8), np.empty(len(clusters))
    firsts = range(0, len(clusters), _CLUSTERS_AT_ONCE)
    for first, (decided, sure) in zip(firsts, ThreadRunner(threads).map(step, firsts), strict=True):
        end = first + len(decided)
        strands[first:end], confidence[first:end] = decided, sure
        progress("Reconstructing", end, len(clusters))
    empty = np.diff(clusters.reads.starts[clusters.starts]) == 0
    strands[empty], confidence[empty] = UNKNOWN, 0
    if clusters.reads.marks is not None:
        unread = base_depths(clusters, length) == 0
        strands[unread], confidence[unread.any(axis=1)] = UNKNOWN, 0
    if not ends_known and (remnant := find_remnant(Reads.from_rows(strands), TAG)):
        logger.warning("%s; pass --primers if it is, or else --length", remnant)
        confidence[remnant.strands] *= _IN_DOUBT
    return Reconstruction(strands, confidence, clusters.sizes, channel)


@checks_types
def reconstruct_file(
    clusters: StrPath,
    output: StrPath,
    length: int | None = None,
    *,
    decoder: DecoderSpec = "auto",
    channel: ChannelSpec | None = None,
    max_reads: int | None = None,
    primers: str | None = None,
    label: str | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> Reconstruction:
    """Run `reconstruct_clusters` from a file to FASTA, with a record for each cluster, in order.

    Args:
        clusters: A file or folder of clustered reads (docs/reads.md).
        output: A FASTA file, or `-`.
        length: Of the strands, between any primers; by default it is estimated.
        decoder: As for `make_decoder`.
        channel: As for `load_channel`; by default a shipped model is chosen and adapted.
        max_reads: Use only each cluster's first so many.
        primers: `FWD,REV`, to trim; by default any are discovered.
        label: The header key or BAM tag that names a read's cluster.
        threads: All cores by default; they change only the time.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    >>> from pathlib import Path
    >>> _ = Path("clusters.txt").write_text("====\\nGATTACAGCT\\nGATACAGCT\\nGATTACAGGCT\\n")
    >>> _ = reconstruct_file("clusters.txt", "strands.fasta", 10)
    >>> Path("strands.fasta").read_text().split()[-1]
    'GATTACAGCT'
    """
    model_file = channel if isinstance(channel, str | os.PathLike) else clusters
    check_outputs([output], force, inputs=[clusters, model_file])
    model = None if channel is None else load_channel(channel)
    flanks = None if primers is None else parse_primers(primers)
    groups = read_clusters(clusters, label)
    try:
        result = reconstruct_clusters(
            groups,
            length,
            decoder=decoder,
            channel=model,
            max_reads=max_reads,
            primers=flanks,
            threads=threads,
            progress=progress,
        )
    except InputError as error:
        raise InputError(f"{name_of(clusters)}: {error}") from error
    # Rounded down, so that no strand claims more than it has.
    confidence = np.floor(result.confidence * 1e4) / 1e4
    with open_output(output, force) as file:
        for index, strand in enumerate(result.strands):
            header = f"reads={result.reads[index]} confidence={confidence[index]:.4f}"
            file.write(f">cluster_{index + 1} {header}\n{to_text(strand)}\n".encode())
    return result


def checked_length(clusters: Clusters, length: int | None) -> int:
    """Check that the reads can be of strands of `length`, or estimate it if it is None."""
    lengths = clusters.reads.lengths
    if length is None:
        if not lengths.any():
            raise InputError("there are no reads to tell the strands' length from")
        length = likeliest_length(clusters)
        logger.info("Strands seem to have %d bases.", length)
    elif len(lengths) and np.mean(abs(lengths - length) <= 4 + length // 8) < _LEAST_NEAR:
        raise InputError(
            f"the reads have about {np.median(lengths):.0f} bases, too far from strands of "
            f"{length}; check the length, or give --primers if the reads still have them"
        )
    return length
