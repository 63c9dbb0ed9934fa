"""The presets' tables of density against coverage, and a check of the coverage `encode` prints.

`tables` decodes each point of each preset, and gives the margin that `decode` finds there. The
points in synthesis/presets.py are set so that a few per cent are left. `promises` then decodes
other files, from other reads, at the printed coverage.
"""

from argparse import Namespace
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dnacode import RunProfile, Sequencing, load_profile, qc_reads
from dnacode.report.orders import PoolSummary
from dnacode.synthesis.presets import PRESETS
from pipelines.record import public_data, run_parts
from pipelines.replay import Replay
from pipelines.trials import Sequencer, run_trial, run_trials, simulated, tally

_TABLE_STRANDS, _TABLE_SEEDS = 2500, 1
_Q20_ERRORS_KEPT = 0.3
# Bytes, bases a strand, and the coverage asked for, if any.
_PROMISES = ((300, 150, None), (6000, 80, 3.0), (15_000, 300, 2.0), (20_000, 150, 5.0))
_PROMISE_SEEDS, _LARGE_BYTES = 20, 20_000_000


@cache
def _replay(split: str, errors_kept: float) -> Replay:
    return Replay(public_data() / "cnr" / split, errors_kept)


@cache
def real_profile(sub_pool: str, run: str) -> RunProfile:
    """Profile one of ETH Zurich's real runs."""
    data = public_data() / "eth-pools" / sub_pool
    with TemporaryDirectory() as folder:
        path = Path(folder, "profile.json")
        qc_reads(data / f"{run}.txt.xz", data / "references.fasta", profile=path, threads=1)
        return load_profile(path)


def sequencer_for(preset: str, split: str, coverage: float | None) -> Sequencer:
    """Give the reads that a preset rests on; `split` is "train" or "test"."""
    if preset == "illumina":
        return simulated(Sequencing(coverage, "illumina"))
    if preset == "low-fidelity":
        sub_pool = "aeon_high" if split == "train" else "fountain_high"
        like = replace(real_profile(sub_pool, "worst-25"), model=None)
        return simulated(Sequencing(coverage, like=like))
    replay = _replay(split, _Q20_ERRORS_KEPT if preset == "nanopore-q20" else 1.0)

    def sequence(pool: Path, summary: PoolSummary, seed: int) -> list[Path]:
        reads = pool.with_suffix(".fastq")
        replay.write_run(pool, reads, coverage or summary.coverage, seed)
        return [reads]

    return sequence


def tables(options: Namespace) -> list[dict[str, Any]]:
    seed, quick = options.seed, options.quick
    rows = []
    for name, preset in PRESETS.items():
        for point in preset.points[4:5] if quick else preset.points:
            size = int((1000 if quick else _TABLE_STRANDS) * 150 * point.density / 8)
            seeds = range(seed, seed + (1 if quick else _TABLE_SEEDS))
            sequencer = sequencer_for(name, "train", point.coverage)
            trials = run_trials(size, sequencer, seeds, preset=name, density=point.density)
            margins = [trial.report.margin.loss if trial.report.margin else 0 for trial in trials]
            margin = round(float(np.mean(margins)), 3)
            rows.append(tally(trials, preset=name, coverage=point.coverage, margin=margin))
    return rows


def promises(options: Namespace) -> list[dict[str, Any]]:
    seed, quick = options.seed, options.quick
    rows = []
    for name in PRESETS:
        sequencer = sequencer_for(name, "test", None)
        for size, length, coverage in _PROMISES[:1] if quick else _PROMISES:
            seeds = range(seed, seed + (1 if quick else _PROMISE_SEEDS))
            trials = run_trials(
                size, sequencer, seeds, preset=name, length=length, coverage=coverage
            )
            printed = round(trials[0].pool.coverage, 2)
            rows.append(tally(trials, preset=name, bytes=size, length=length, coverage=printed))
    return rows


def large(options: Namespace) -> list[dict[str, Any]]:
    """Decode one file of many groups at the printed coverage, since the worst group decides."""
    rows, size = [], 3000 if options.quick else _LARGE_BYTES
    for name in "nanopore", "illumina":
        trial = run_trial(size, sequencer_for(name, "test", None), options.seed, preset=name)
        rows.append(tally([trial], preset=name, bytes=size, coverage=round(trial.pool.coverage, 2)))
    return rows


def main() -> None:
    parts = {"tables": tables, "promises": promises, "large": large}
    run_parts("presets", __doc__, parts)


if __name__ == "__main__":
    main()
