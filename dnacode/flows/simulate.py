"""A simulated sequencing run: a pool in, shuffled reads out."""

import os
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.catalogue import ChannelSpec, load_channel
from dnacode.channel.molecules import Synthesis, Tube
from dnacode.channel.paired import read_mates
from dnacode.channel.sample import sample_reads
from dnacode.core.arguments import check_fields, checks_types
from dnacode.core.conversions import Sequences, as_reads
from dnacode.core.display import Displayed, as_report
from dnacode.core.output import StrPath, check_outputs, open_compressed
from dnacode.core.runner import Progress, no_progress
from dnacode.core.sequences import UNKNOWN, Indices, Reads
from dnacode.errors import InputError, UsageError
from dnacode.qc.oligos import read_named_strands
from dnacode.qc.profile import RunProfile, load_profile
from dnacode.qc.replay import Replay
from dnacode.qc.sheets import tsv_cell
from dnacode.reads.files.sources import read_batches
from dnacode.reads.files.writing import open_reads_output
from dnacode.reads.primers import parse_primers

MAX_READS = 500_000_000
_BASES_A_PART = 1 << 27  # reads are shuffled within each part of a larger pool
_BASES_AT_ONCE = 1 << 21
_NOT_WITH_LIKE = ("channel", "molecules", "breaks", "synthesis", "tailed")
_COUNTLESS = 1e9  # molecules a strand, at which no two reads are of the same one


@dataclass(frozen=True)
class Sequencing:
    """How a pool is sequenced. The same settings and strands always give the same reads.

    Args:
        coverage: Mean reads, or pairs, for each strand; with `primers`, for each amplified strand.
            By default 10, or that of the run that it is `like`.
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
        like: A profile, or its file. Each strand then gets the reads and errors of a real one,
            in place of `spread`, `channel` and the molecules' own.

    >>> aged = Sequencing(30, spread=0.3, pair_length=150, molecules=10, breaks=0.023, tailed=True)
    >>> printed = Sequencing(50, molecules=200, synthesis=Synthesis.photolithographic())
    """

    coverage: float | None = None
    channel: ChannelSpec | None = None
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
    like: RunProfile | StrPath | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if self.like is None and self.coverage is None:
            object.__setattr__(self, "coverage", 10.0)
        for name in _NOT_WITH_LIKE if self.like is not None else ():
            if getattr(self, name):
                raise UsageError(f"a profile says what befell each strand; give no {name} with it")
        if self.coverage is not None and not 0 < self.coverage <= MAX_READS:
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

    def to_html(self) -> str:
        return Displayed.to_html(self)

    def _repr_html_(self) -> str:
        return Displayed._repr_html_(self)

    def to_json(self) -> dict[str, Any]:
        return as_report("simulate", self)


class _Batch(NamedTuple):
    mates: tuple[Reads, ...]  # reads, or first and second mates, all with quality scores
    strands: Indices
    turned: NDArray[np.bool_]


@checks_types
def simulate_reads(strands: Sequences, sequencing: Sequencing | None = None) -> Reads:
    """Give the reads that `simulate_file` would write, with a pair's mates next to each other.

    Args:
        strands: Strings, Biopython's records, or `Reads`.
        sequencing: The sample and the instrument; by default 10 nanopore reads a strand.

    >>> exact = Sequencing(30, "ids:0,0,0", both_orientations=False)
    >>> set(simulate_reads(["GATTACA" * 3], exact).texts())
    {'GATTACAGATTACAGATTACA'}
    """
    batches, strands = [], as_reads(strands)
    if (strands.bases == UNKNOWN).any():
        raise InputError("a pool's strands must be made of A, C, G and T alone")
    for mates, _, _ in _draws(strands, sequencing or Sequencing()).batches():
        both = Reads.concatenate(mates)
        batches.append(both.take(np.arange(len(both)).reshape(len(mates), -1).T.ravel()))
    return Reads.concatenate(batches)


@checks_types
def simulate_file(
    pool: StrPath,
    output: StrPath,
    sequencing: Sequencing | None = None,
    *,
    second_output: StrPath | None = None,
    truth: StrPath | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> RunSummary:
    """Sequence a pool in any format of `encode`, and write the reads.

    Args:
        pool: The order, or any file of strands.
        output: Its extension picks FASTA, SAM, BAM, CRAM or else FASTQ, and any compression.
        sequencing: The sample and the instrument; by default 10 nanopore reads a strand.
        second_output: For second mates, which are interleaved without it.
        truth: For a table of each read's name, strand and direction.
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
    like = [sequencing.like] if isinstance(sequencing.like, str | os.PathLike) else []
    check_outputs([*outputs, truth], force, inputs=[pool, *like])
    parts = _parts(pool, sequencing.primers is None, named=truth is not None)
    parts = chain([next(parts)], parts)  # a bad pool is refused before anything is written
    wanted = unread = done = 0
    with ExitStack() as stack:
        writers = [stack.enter_context(open_reads_output(path, force)) for path in outputs]
        table = None if truth is None else stack.enter_context(open_compressed(truth, force))
        if table:
            table.write(b"read_id\treference\tstrand\n")
        for number, (labels, strands) in enumerate(parts):
            run = _draws(strands, replace(sequencing, seed=sequencing.seed + (number << 64)))
            for batch in run.batches():
                names = [
                    f"run{sequencing.seed}_{done + at + 1}" for at in range(len(batch.strands))
                ]
                mates = dict(enumerate(batch.mates, len(batch.mates) - 1))
                shares = [mates] if len(writers) == 1 else [{1: mates[1]}, {2: mates[2]}]
                for write, share in zip(writers, shares, strict=True):
                    write(names, share)
                if table:
                    rows = zip(names, batch.strands.tolist(), batch.turned.tolist(), strict=True)
                    lines = (f"{name}\t{labels[at]}\t{'+-'[turned]}\n" for name, at, turned in rows)
                    table.write("".join(lines).encode(errors="replace"))
                done += len(names)
                progress("Sequencing", done, None if number else run.total)
            wanted += int(run.wanted.sum())
            unread += int((run.wanted & run.unread).sum())
            del run, strands
    return RunSummary(wanted, unread, done)


def _parts(pool: StrPath, split: bool, named: bool) -> Iterator[tuple[list[str], Reads]]:
    """Yield the strands and any names. If it may be `split`, a large pool comes in parts."""

    def checked(batches: list[Reads]) -> Reads:
        strands = Reads.concatenate(batches)
        batches.clear()
        if not len(strands) or strands.bases.max() == UNKNOWN:
            raise InputError(f"{pool}: a pool's strands must be made of A, C, G and T alone")
        return strands

    if named:
        labels, strands = read_named_strands(pool)
        filled = np.flatnonzero(strands.lengths)
        yield [tsv_cell(labels[at]) for at in filled], checked([strands.take(filled)])
        return
    held: list[Reads] = []
    for batch in read_batches([pool], Counter()):
        if split and sum(len(some.bases) for some in held) > _BASES_A_PART:
            yield [], checked(held)
        held.append(batch)
    yield [], checked(held)


def _draws(strands: Reads, sequencing: Sequencing) -> "_Draws":
    like = sequencing.like
    if like is None:
        return _ModelDraws(strands, sequencing)
    return _ProfileDraws(
        strands, sequencing, like if isinstance(like, RunProfile) else load_profile(like)
    )


class _Draws(ABC):
    """One run's random choices, in the order that fixes its reads for a seed."""

    total: int

    def __init__(self, strands: Reads, sequencing: Sequencing) -> None:
        self.strands, self.sequencing = strands, sequencing
        self.rng = np.random.default_rng(sequencing.seed)
        self.wanted = _amplified(strands, sequencing.primers)
        self.unread = np.ones(len(strands), bool)
        longest = max(strands.lengths.max(initial=1), sequencing.pair_length or 1)
        self.step = max(_BASES_AT_ONCE // longest, 1)

    @abstractmethod
    def batches(self) -> Iterator[_Batch]: ...

    def _shuffled(self, copies: Indices) -> Iterator[Indices]:
        """Yield the strand of each read, a batch at a time."""
        sources = np.repeat(np.arange(len(self.strands), dtype=np.uint32), copies)
        self.rng.shuffle(sources)
        for first in range(0, len(sources), self.step):
            yield sources[first : first + self.step].astype(np.int64)

    def _batch(
        self, reads: Reads, strands: Indices, errors: float, turned: NDArray[np.bool_] | None = None
    ) -> _Batch:
        """Turn forward reads, and read them as pairs or give them scores."""
        sequencing, rng = self.sequencing, self.rng
        flips = rng.random(len(reads)) < 0.5 if turned is None else turned
        flips = flips & sequencing.both_orientations
        reads = reads.take(np.arange(len(reads)), flips)
        self.unread[strands] = False
        if sequencing.pair_length:
            return _Batch(read_mates(reads, sequencing.pair_length, rng), strands, flips)
        if reads.qualities is None:
            score = round(-10 * np.log10(min(max(errors, 1e-4), 1)))
            reads = Reads(reads.bases, reads.starts, np.full_like(reads.bases, score))
        return _Batch((reads,), strands, flips)


class _ModelDraws(_Draws):
    """Abundance from a gamma distribution, and errors from a channel."""

    def __init__(self, strands: Reads, sequencing: Sequencing) -> None:
        super().__init__(strands, sequencing)
        rng = self.rng
        abundance = _abundance(len(strands), sequencing, rng)
        expected = (sequencing.coverage or 0) * _after_pcr(abundance, self.wanted, sequencing.leak)
        _check_total(expected.sum())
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

    def batches(self) -> Iterator[_Batch]:
        sequencing = self.sequencing
        usual = "illumina" if sequencing.pair_length else "nanopore"
        channel = load_channel(sequencing.channel or usual)
        for templates, strands, turned in self._templates():
            # The model describes reads as they are once turned forward, so they are turned last.
            reads = sample_reads(templates, channel, 1, self.rng).reads
            yield self._batch(reads, strands, 1 - channel.independent().copy, turned)

    def _templates(self) -> Iterator[tuple[Reads, Indices, NDArray[np.bool_] | None]]:
        """Yield what goes into the sequencer, its strands, and its sides if those are settled."""
        if self.tube is None:
            yield from (
                (self.strands.take(some), some, None) for some in self._shuffled(self.copies)
            )
            return
        for first in range(0, self.total, self.step):
            picks = self.tube.pick(min(self.step, self.total - first), self.rng)
            yield self.tube.copies(picks, self.sequencing.tailed), picks.strands, picks.turned


class _ProfileDraws(_Draws):
    """Each strand has the reads of a real one: all of them, some, or each several times."""

    def __init__(self, strands: Reads, sequencing: Sequencing, profile: RunProfile) -> None:
        super().__init__(strands, sequencing)
        rng, self.errors = self.rng, sum(profile.error_rates)
        self.replay = Replay(profile, strands, rng)
        counts = profile.counts[self.replay.donors] * (
            rng.random(len(strands)) >= sequencing.dropout
        )
        shares = _after_pcr(counts.astype(float), self.wanted, sequencing.leak)
        total = (sequencing.coverage or profile.coverage) * self.wanted.sum()
        _check_total(total)
        scale = total * shares / (shares[self.wanted].sum() or np.inf) / counts.clip(1)
        self.copies = counts * scale.astype(np.int64) + rng.binomial(counts, scale % 1)
        self.total = int(self.copies.sum())

    def batches(self) -> Iterator[_Batch]:
        made = np.zeros(len(self.strands), np.int64)
        for strands in self._shuffled(self.copies):
            order, numbers = np.argsort(strands, kind="stable"), made[strands]
            numbers[order] += np.arange(len(order)) - np.searchsorted(
                strands[order], strands[order]
            )
            np.add.at(made, strands, 1)
            yield self._batch(self.replay.reads(strands, numbers), strands, self.errors)


def _check_total(reads: float) -> None:
    if reads > MAX_READS:
        raise UsageError(f"that would be over {MAX_READS:,} reads; lower the coverage")


def _abundance(count: int, sequencing: Sequencing, rng: np.random.Generator) -> NDArray[np.float64]:
    """Draw each strand's abundance from a gamma distribution, with a mean of 1."""
    variance = sequencing.spread**2
    abundance = rng.gamma(1 / variance, variance, count) if variance > 1e-9 else np.ones(count)
    abundance *= rng.random(count) >= sequencing.dropout
    return abundance / abundance.mean() if abundance.any() else abundance


def _amplified(strands: Reads, primers: str | None) -> NDArray[np.bool_]:
    """Tell which strands hold both primers' sites, facing each other."""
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
    """Scale abundances so that wanted strands have a mean of 1, and others `leak` of the whole."""
    if wanted.all():
        return abundance
    scaled = np.zeros(len(abundance))
    for part, share in ((wanted, 1.0), (~wanted, leak / (1 - leak))):
        if abundance[part].any():
            scaled[part] = abundance[part] * (share * wanted.sum() / abundance[part].sum())
    return scaled
