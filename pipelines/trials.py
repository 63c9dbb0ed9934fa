"""One file through encode, some sequencing and decode, for the pipelines that count successes."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from dnacode import NotRecoveredError, Sequencing, decode_reads, encode_file, simulate_file
from dnacode.core.runner import ThreadRunner
from dnacode.report.orders import PoolSummary
from dnacode.report.recovery import RecoveryReport

Sequencer = Callable[[Path, PoolSummary, int], list[Path]]
"""From a pool's FASTA, its summary and a seed, to files of reads in the same folder."""


class Trial(NamedTuple):
    recovered: bool
    cpu_seconds: float
    pool: PoolSummary
    report: RecoveryReport

    @property
    def first_pass_bits_per_base(self) -> float:
        bits = sum(group.bits_received for group in self.report.groups)
        return bits / (self.pool.strands * self.pool.length)


def run_trial(size: int, sequencer: Sequencer, seed: int, **options: Any) -> Trial:
    """Encode `size` random bytes with `options`, and decode them with none, on this thread."""
    content = np.random.default_rng(seed).bytes(size)
    with TemporaryDirectory() as name:
        source, pool, output = (Path(name, file) for file in ("a", "a.fasta", "b"))
        source.write_bytes(content)
        summary = encode_truly(source, pool, **options)
        reads = sequencer(pool, summary, seed)
        start = time.thread_time()
        try:
            report = decode_reads(reads, output, threads=1)
        except NotRecoveredError as error:
            report = error.report
        seconds = time.thread_time() - start
        return Trial(report.recovered and output.read_bytes() == content, seconds, summary, report)


def run_trials(
    size: int, sequencer: Sequencer, seeds: Iterable[int], **options: Any
) -> list[Trial]:
    return list(ThreadRunner().map(lambda seed: run_trial(size, sequencer, seed, **options), seeds))


def encode_truly(source: Path, pool: Path, **options: Any) -> PoolSummary:
    """Encode at the density asked, asking for more while a small file gets spare strands."""
    summary, wanted = encode_file(source, pool, force=True, **options), options.get("density")
    while wanted and summary.density < wanted:
        options["density"] *= max(wanted / summary.density, 1.0005)
        summary = encode_file(source, pool, force=True, **options)
    return summary


def simulated(run: Sequencing) -> Sequencer:
    """Make a sequencer from our own simulator, by default at the coverage that `encode` prints."""

    def sequence(pool: Path, summary: PoolSummary, seed: int) -> list[Path]:
        reads = pool.with_suffix(".fastq")
        simulate_file(
            pool, reads, replace(run, coverage=run.coverage or summary.coverage, seed=seed)
        )
        return [reads]

    return sequence


def tally(trials: list[Trial], **conditions: Any) -> dict[str, Any]:
    """Summarise the trials as a row of results, and print it."""
    seconds = [trial.cpu_seconds for trial in trials]
    row = {
        **conditions,
        "density": round(min(trial.pool.density for trial in trials), 3),
        "inner": trials[0].pool.inner,
        "trials": len(trials),
        "recovered": sum(trial.recovered for trial in trials),
        "cpu_seconds": round(float(np.mean(seconds)), 1),
        "most_cpu_seconds": round(max(seconds), 1),
    }
    print(row, flush=True)
    return row
