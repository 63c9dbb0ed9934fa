"""A simulated sequencing run: a pool in, shuffled reads out."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from dnacode.core.arguments import checks_types
from dnacode.core.conversions import Sequences, as_reads
from dnacode.core.display import Displayed, as_report
from dnacode.core.output import StrPath, check_outputs, open_compressed
from dnacode.core.runner import Progress, no_progress
from dnacode.core.sequences import UNKNOWN, Reads
from dnacode.errors import InputError, UsageError
from dnacode.flows.draws import draws_for
from dnacode.flows.sequencing import Sequencing
from dnacode.qc.oligos import read_named_strands
from dnacode.qc.sheets import tsv_cell
from dnacode.reads.files.sources import read_batches
from dnacode.reads.files.writing import open_reads_output

_BASES_A_PART = 1 << 27  # reads are shuffled within each part of a larger pool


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
    for mates, _, _ in draws_for(strands, sequencing or Sequencing()).batches():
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
            run = draws_for(strands, replace(sequencing, seed=sequencing.seed + (number << 64)))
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
