"""A simulated sequencing run: a pool in, shuffled reads out."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.channel.catalogue import load_channel
from dnacode.channel.molecules import Synthesis, Tube
from dnacode.channel.paired import read_mates
from dnacode.channel.sample import sample_reads
from dnacode.errors import InputError, UsageError
from dnacode.output import StrPath, check_outputs
from dnacode.reads.files.sources import read_batches
from dnacode.reads.files.writing import open_reads_output
from dnacode.reads.primers import parse_primers
from dnacode.runner import Progress, no_progress
from dnacode.sequences import UNKNOWN, Reads

MAX_READS = 500_000_000
_BASES_AT_ONCE = 1 << 21
_COUNTLESS = 1e9  # molecules a strand, at which no two reads are of the same one


@dataclass(frozen=True)
class Sequencing:
    """How a pool is sequenced. The same settings and strands always give the same reads.

    Args:
        coverage: Mean reads, or pairs, for each strand; with `primers`, for each amplified strand.
        channel: The errors of each read. By default "nanopore", or "illumina" for pairs.
        spread: Standard deviation over mean of the strands' abundance.
        dropout: The share of strands lost before sequencing.
        both_orientations: Whether half the reads are reverse-complemented.
        pair_length: Cycles for each mate of an Illumina pair; none for single reads.
        seed: Of all random choices.
        molecules: Mean molecules a strand. Reads are PCR copies of these, and share their errors
            and breaks. By default every read is of another molecule.
        breaks: The chance of a break at each base, on each side of each molecule. Pieces under
            20 bases are lost, and a falling share of those up to 100.
        synthesis: The errors of each molecule. By default `Synthesis()` with `molecules`, and
            none without.
        tailed: Whether each piece gains 6 to 8 bases of C and T at its 3' end, as in a library
            made from single strands.
        primers: `FWD,REV`, to amplify only the strands that lie between this pair.
        leak: With `primers`, the share of reads that are of the other strands.

    >>> aged = Sequencing(30, spread=0.3, pair_length=150, molecules=10, breaks=0.023, tailed=True)
    >>> printed = Sequencing(50, molecules=200, synthesis=Synthesis.photolithographic())
    """

    coverage: float = 10.0
    channel: Channel | StrPath | None = None
    spread: float = 0.6
    dropout: float = 0.0
    both_orientations: bool = True
    pair_length: int | None = None
    seed: int = 0
    molecules: float | None = None
    breaks: float = 0.0
    synthesis: Synthesis | None = None
    tailed: bool = False
    primers: str | None = None
    leak: float = 0.05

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
        if self.molecules is not None and not 0 < self.molecules <= _COUNTLESS:
            raise UsageError(
                f"the molecules must be above 0 and at most {_COUNTLESS:,.0f}, not {self.molecules}"
            )
        if not 0 <= self.breaks < 1:
            raise UsageError(f"the breaks must be at least 0 and below 1, not {self.breaks}")
        if not 0 <= self.leak < 1:
            raise UsageError(f"the leak must be at least 0 and below 1, not {self.leak}")
        if self.primers is not None:
            parse_primers(self.primers)


class RunSummary(NamedTuple):
    strands: int  # with primers, those that they amplify
    strands_unread: int
    reads: int  # or pairs


def simulate_reads(strands: Reads, sequencing: Sequencing | None = None) -> Reads:
    """The reads that `simulate_file` would write, with the mates of a pair next to each other."""
    batches = []
    for mates in _Draws(strands, sequencing or Sequencing()).batches():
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
    """Sequence a pool in any format of `encode`, and write the reads.

    Args:
        pool: The order, or any file of strands.
        output: Its extension picks FASTA, SAM, BAM, CRAM or else FASTQ, and any compression.
        sequencing: The sample and the instrument; by default 10 nanopore reads a strand.
        second_output: For second mates, which are interleaved without it.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    >>> from pathlib import Path
    >>> _ = Path("pool.txt").write_text("ACGTTGCAAGCTTCGATCCAGTACGGATCTAGCATGACCT\\n" * 4)
    >>> simulate_file("pool.txt", "reads.fastq", Sequencing(coverage=5)).strands
    4
    """
    sequencing = sequencing or Sequencing()
    outputs = [output] if second_output is None else [output, second_output]
    if second_output is not None and sequencing.pair_length is None:
        raise UsageError("a second output file is only for pairs")
    check_outputs(outputs, force, inputs=[pool])
    strands = Reads.concatenate(list(read_batches([pool], Counter())))
    if not len(strands) or strands.bases.max() == UNKNOWN:
        raise InputError(f"{pool}: a pool's strands must be made of A, C, G and T alone")

    run, done = _Draws(strands, sequencing), 0
    with ExitStack() as stack:
        writers = [stack.enter_context(open_reads_output(path, force)) for path in outputs]
        for batch in run.batches():
            names = [f"run{sequencing.seed}_{done + at + 1}" for at in range(len(batch[0]))]
            mates = dict(enumerate(batch, len(batch) - 1))
            shares = [mates] if len(writers) == 1 else [{1: mates[1]}, {2: mates[2]}]
            for write, share in zip(writers, shares, strict=True):
                write(names, share)
            done += len(names)
            progress("Sequencing", done, run.total)
    return RunSummary(int(run.wanted.sum()), int((run.wanted & run.unread).sum()), run.total)


class _Draws:
    """One run's random choices, in the order that fixes its reads for a seed."""

    def __init__(self, strands: Reads, sequencing: Sequencing) -> None:
        self.strands, self.sequencing = strands, sequencing
        self.rng = rng = np.random.default_rng(sequencing.seed)
        self.wanted = _amplified(strands, sequencing.primers)
        self.unread = np.ones(len(strands), bool)
        abundance = _abundance(len(strands), sequencing, rng)
        expected = sequencing.coverage * _after_pcr(abundance, self.wanted, sequencing.leak)
        if expected.sum() > MAX_READS:
            raise UsageError(f"that would be over {MAX_READS:,} reads; lower the coverage")
        self.copies = rng.poisson(expected)
        self.total = int(self.copies.sum())
        self.tube = None
        if sequencing.molecules or sequencing.breaks or sequencing.synthesis or sequencing.tailed:
            counts = rng.poisson((sequencing.molecules or _COUNTLESS) * abundance)
            usual = Synthesis() if sequencing.molecules else Synthesis(0, 0, 0)
            synthesis, seed = sequencing.synthesis or usual, int(rng.integers(1 << 63))
            shares = _after_pcr(counts.astype(float), self.wanted, sequencing.leak)
            self.tube = Tube(strands, counts, shares, synthesis, sequencing.breaks, seed)
            self.total *= bool(shares.any())

    def batches(self) -> Iterator[tuple[Reads, ...]]:
        """Reads, or first and second mates, all with quality scores."""
        sequencing, rng = self.sequencing, self.rng
        channel = sequencing.channel or ("illumina" if sequencing.pair_length else "nanopore")
        if isinstance(channel, str | os.PathLike):
            channel = load_channel(channel)
        flat_quality = round(-10 * np.log10(max(1 - channel.independent().copy, 1e-4)))
        for templates, turned in self._templates():
            # The model describes reads as they are once turned forward, so they are turned last.
            reads = sample_reads(templates, channel, 1, rng).reads
            flips = rng.random(len(reads)) < 0.5 if turned is None else turned
            reads = reads.take(np.arange(len(reads)), flips & sequencing.both_orientations)
            if sequencing.pair_length:
                yield read_mates(reads, sequencing.pair_length, rng)
            elif reads.qualities is None:
                yield (Reads(reads.bases, reads.starts, np.full_like(reads.bases, flat_quality)),)
            else:
                yield (reads,)

    def _templates(self) -> Iterator[tuple[Reads, NDArray[np.bool_] | None]]:
        """What goes into the sequencer, and which side of each is read, if that is settled."""
        longest = max(self.strands.lengths.max(initial=1), self.sequencing.pair_length or 1)
        step = max(_BASES_AT_ONCE // longest, 1)
        if self.tube is None:
            sources = np.repeat(np.arange(len(self.strands), dtype=np.uint32), self.copies)
            self.rng.shuffle(sources)
            self.unread = self.copies == 0
            for first in range(0, self.total, step):
                yield self.strands.take(sources[first : first + step]), None
            return
        for first in range(0, self.total, step):
            picks = self.tube.pick(min(step, self.total - first), self.rng)
            self.unread[picks.strands] = False
            yield self.tube.copies(picks, self.sequencing.tailed), picks.turned


def _abundance(count: int, sequencing: Sequencing, rng: np.random.Generator) -> NDArray[np.float64]:
    """From a gamma distribution, with a mean of 1."""
    variance = sequencing.spread**2
    abundance = rng.gamma(1 / variance, variance, count) if variance > 1e-9 else np.ones(count)
    abundance *= rng.random(count) >= sequencing.dropout
    return abundance / abundance.mean() if abundance.any() else abundance


def _amplified(strands: Reads, primers: str | None) -> NDArray[np.bool_]:
    """Which strands hold both primers' sites, facing each other."""
    if primers is None:
        return np.ones(len(strands), bool)
    pair = parse_primers(primers)
    sites = re.compile("|".join(f"{way.head}.*{way.tail}" for way in (pair, pair.turned())))
    found = np.array([sites.search(text) is not None for text in strands.texts()], bool)
    if not found.any():
        raise UsageError(
            f"no strand of the pool lies between the primers {pair}; give each 5' to 3', as it "
            "is ordered"
        )
    return found


def _after_pcr(
    abundance: NDArray[np.float64], wanted: NDArray[np.bool_], leak: float
) -> NDArray[np.float64]:
    """Scaled so that the wanted strands have a mean of 1, and the others `leak` of the whole."""
    if wanted.all():
        return abundance
    scaled = np.zeros(len(abundance))
    for part, share in ((wanted, 1.0), (~wanted, leak / (1 - leak))):
        if abundance[part].any():
            scaled[part] = abundance[part] * (share * wanted.sum() / abundance[part].sum())
    return scaled
