"""The presets' tables of density against coverage, and a check of the coverage `encode` prints.

`tables` measures, at each coverage of a preset, the bits per base that the inner decoder's first
pass brings, and divides by what the outer code needs on top. A pool planned so decodes in a round
or two, and keeps what turbo rounds can add in reserve. Nanopore errors are replayed from the
training split; Illumina's are the shipped model's. Copy the rows into synthesis/presets.py.
"""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from dnacode.encode import PoolSummary
from dnacode.synthesis.presets import PRESETS
from pipelines.record import public_data, run_parts
from pipelines.replay import Replay
from pipelines.trials import Sequencer, run_trials, simulated, tally

_TABLE_STRANDS, _TABLE_SEEDS = 2500, 2
# What a first pass must bring, over the message, by the outer code's rate: the code's gap to
# capacity and the luck of coverage. On nanopore reads, turbo rounds make up for some of that.
_RATES = (0.08, 0.15, 0.3, 0.55, 0.8, 0.95)
_MARGINS = {
    "nanopore": (1.24, 1.17, 1.09, 1.03, 1.01, 1.005),
    "illumina": (1.28, 1.21, 1.13, 1.08, 1.045, 1.015),
}
# Bytes, bases a strand, and the coverage asked for, if any.
_PROMISES = ((300, 150, None), (6000, 80, 3.0), (15_000, 300, 2.0), (20_000, 150, 5.0))
_PROMISE_SEEDS = 20


def sequencer_for(preset: str, split: str, coverage: float | None) -> Sequencer:
    if preset == "illumina":
        return simulated(coverage, channel="illumina")
    replay = Replay(public_data() / "cnr" / split)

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
            bits = np.mean([trial.first_pass_bits_per_base for trial in trials])
            margin = np.interp(trials[0].pool.outer_rate, _RATES, _MARGINS[name])
            allowed = float(np.floor(100 * bits / margin) / 100)
            rows.append(tally(trials, preset=name, coverage=point.coverage, allowed=allowed))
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


def main() -> None:
    parts = {"tables": tables, "promises": promises}
    run_parts("presets", __doc__, parts)


if __name__ == "__main__":
    main()
