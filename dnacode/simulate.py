"""A simulated sequencing run: a pool in, shuffled reads out."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnacode.channel.base import Channel
from dnacode.channel.catalogue import load_channel
from dnacode.channel.paired import read_mates
from dnacode.channel.sample import sample_reads
from dnacode.errors import InputError, UsageError
from dnacode.output import StrPath, check_outputs, open_compressed
from dnacode.reads.files.fastq import format_fastq
from dnacode.reads.files.sources import read_batches
from dnacode.runner import Progress, no_progress
from dnacode.sequences import UNKNOWN, Indices, Reads

MAX_READS = 500_000_000
_BASES_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class Sequencing:
    """How a pool is sequenced. The same settings and strands always give the same reads."""

    coverage: float = 10.0  # mean reads, or pairs, for each strand of the pool
    channel: Channel | StrPath | None = None  # "nanopore", or "illumina" for pairs
    spread: float = 0.6  # standard deviation over mean of the strands' abundance
    dropout: float = 0.0  # the share of strands lost before sequencing
    both_orientations: bool = True
    pair_length: int | None = None  # cycles for each mate of an Illumina pair
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.coverage <= MAX_READS:
            raise UsageError(f"the coverage must be above 0 and finite, not {self.coverage}")
        if not 0 <= self.spread <= 10:
            raise UsageError(f"the spread must be from 0 to 10, not {self.spread}")
        if not 0 <= self.dropout < 1:
            raise UsageError(f"the dropout must be at least 0 and below 1, not {self.dropout}")
        if self.pair_length is not None and not 20 <= self.pair_length <= 1000:
            raise UsageError(f"a mate has 20 to 1,000 bases, not {self.pair_length}")
        if self.seed < 0:
            raise UsageError(f"the seed must not be negative, but is {self.seed}")


class RunSummary(NamedTuple):
    strands: int
    strands_unread: int
    reads: int  # or pairs


def simulate_reads(strands: Reads, sequencing: Sequencing | None = None) -> Reads:
    """The reads that `simulate_file` would write, with the mates of a pair next to each other."""
    sequencing = sequencing or Sequencing()
    rng = np.random.default_rng(sequencing.seed)
    batches = []
    for mates in _sequence(strands, _copies(len(strands), sequencing, rng), sequencing, rng):
        both = Reads.concatenate(mates)
        batches.append(both.take(np.arange(len(both)).reshape(len(mates), -1).T.ravel()))
    return Reads.concatenate(batches)


def simulate_file(
    pool: StrPath,
    output: StrPath,
    sequencing: Sequencing | None = None,
    *,
    second_output: StrPath | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> RunSummary:
    """Sequence a pool in any format of `encode`, and write FASTQ, compressed by extension.

    Second mates go to `second_output` if it is given, and are interleaved otherwise.
    """
    sequencing = sequencing or Sequencing()
    outputs = [output] if second_output is None else [output, second_output]
    if second_output is not None and sequencing.pair_length is None:
        raise UsageError("a second output file is only for pairs")
    check_outputs(outputs, force, inputs=[pool])
    strands = Reads.concatenate(list(read_batches([pool], Counter())))
    if not len(strands) or strands.bases.max() == UNKNOWN:
        raise InputError(f"{pool}: a pool's strands must be made of A, C, G and T alone")

    rng = np.random.default_rng(sequencing.seed)
    copies = _copies(len(strands), sequencing, rng)
    done, total = 0, int(copies.sum())
    with ExitStack() as stack:
        files = [stack.enter_context(open_compressed(path, force)) for path in outputs]
        for mates in _sequence(strands, copies, sequencing, rng):
            names = [f"run{sequencing.seed}_{done + at + 1}" for at in range(len(mates[0]))]
            ends = [""] if len(mates) == 1 else [" 1:N:0:1", " 2:N:0:1"]
            records = [
                format_fastq([name + end for name in names], reads)
                for end, reads in zip(ends, mates, strict=True)
            ]
            if len(files) < len(records):
                records = [list(map(str.__add__, *records))]
            for file, texts in zip(files, records, strict=True):
                file.write("".join(texts).encode())
            done += len(names)
            progress("Sequencing", done, total)
    return RunSummary(len(strands), int(np.count_nonzero(copies == 0)), total)


def _copies(count: int, sequencing: Sequencing, rng: np.random.Generator) -> Indices:
    """Poisson sampling of abundances that follow a gamma distribution."""
    if count * sequencing.coverage > MAX_READS:
        raise UsageError(f"that would be over {MAX_READS:,} reads; lower the coverage")
    variance = sequencing.spread**2
    abundance = rng.gamma(1 / variance, variance, count) if variance > 1e-9 else np.ones(count)
    abundance *= rng.random(count) >= sequencing.dropout
    if abundance.any():
        abundance /= abundance.mean()
    return rng.poisson(sequencing.coverage * abundance)


def _sequence(
    strands: Reads, copies: Indices, sequencing: Sequencing, rng: np.random.Generator
) -> Iterator[tuple[Reads, ...]]:
    """Batches of reads, or of first and second mates, all with quality scores."""
    channel = sequencing.channel or ("illumina" if sequencing.pair_length else "nanopore")
    if isinstance(channel, str | os.PathLike):
        channel = load_channel(channel)
    flat_quality = round(-10 * np.log10(max(1 - channel.independent().copy, 1e-4)))
    sources = np.repeat(np.arange(len(strands), dtype=np.uint32), copies)
    rng.shuffle(sources)
    longest = max(strands.lengths.max(initial=1), sequencing.pair_length or 1)
    step = max(_BASES_AT_ONCE // longest, 1)
    for first in range(0, len(sources), step):
        # The model describes reads as they are once turned forward, so they are turned last.
        reads = sample_reads(strands.take(sources[first : first + step]), channel, 1, rng).reads
        flips = (rng.random(len(reads)) < 0.5) & sequencing.both_orientations
        reads = reads.take(np.arange(len(reads)), flips)
        if sequencing.pair_length:
            yield read_mates(reads, sequencing.pair_length, rng)
        elif reads.qualities is None:
            yield (Reads(reads.bases, reads.starts, np.full_like(reads.bases, flat_quality)),)
        else:
            yield (reads,)
