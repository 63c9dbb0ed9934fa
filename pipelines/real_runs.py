"""Whole files through ETH Zurich's ten real runs, replayed from each of three sub-pools."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dnacode import (
    NotRecoveredError,
    QcReport,
    RunProfile,
    Sequencing,
    UsageError,
    decode_reads,
    encode_file,
    load_profile,
    qc_reads,
    simulate_file,
)
from pipelines.record import peers, public_data, run_parts

SIZE, LENGTH, TRIALS = 19_456, 126, 10
DENSITIES = [round(1.3 + 0.04 * step, 2) for step in range(15)]

Sequencer = Callable[[Path, Path, int], object]
"""Writes the reads of a pool to a file, with a seed."""


class Bench:
    """One file, its pool at each density, and a folder to work in."""

    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self._content = folder, np.random.default_rng(seed).bytes(SIZE)
        (folder / "file").write_bytes(self._content)
        self.pool = cache(self._pool)

    def _pool(self, density: float) -> Path | None:
        """Encode in the most strands that give at least `density`, if that can be done."""
        path, strands = self.folder / f"{density}.fasta", int(8 * SIZE / LENGTH / density)
        try:
            encode_file(
                self.folder / "file", path, preset="illumina", length=LENGTH, strands=strands
            )
        except UsageError:
            return None
        return path

    def recovers(self, sequencer: Sequencer, density: float, seed: int) -> bool:
        reads, output = self.folder / "reads.fastq", self.folder / "output"
        if (pool := self.pool(density)) is None:
            return False
        sequencer(pool, reads, seed)
        try:
            decode_reads(reads, output, threads=1, force=True)
        except NotRecoveredError:
            return False
        return output.read_bytes() == self._content

    def edge(self, sequencer: Sequencer, start: float, seeds: range) -> float | None:
        """Climb from `start` while another seed recovers, then descend until all `seeds` do."""
        rung = min(int(np.searchsorted(DENSITIES, start)), len(DENSITIES) - 1)
        for higher in DENSITIES[rung + 1 :]:
            if not self.recovers(sequencer, higher, seeds.stop):
                break
            rung += 1
        for density in DENSITIES[rung::-1]:
            if all(self.recovers(sequencer, density, seed) for seed in seeds):
                return density
        return None


def measured(folder: Path, sub_pool: str, run: str) -> tuple[QcReport, RunProfile]:
    """Check a real run. Its profile loses its model, so that strands meet donors at random."""
    data, path = public_data() / "eth-pools" / sub_pool, folder / "profile.json"
    if not data.is_dir():
        sys.exit(f"{data} is missing; see data/README.md.")
    reads, design = data / f"{run}.txt.xz", data / "references.fasta"
    report = qc_reads(reads, design, profile=path, threads=1, force=True)
    return report, replace(load_profile(path), model=None)


def like(profile: RunProfile) -> Sequencer:
    return lambda pool, reads, seed: simulate_file(
        pool, reads, Sequencing(like=profile, seed=seed), force=True
    )


def figures(report: QcReport) -> dict[str, float]:
    rates = {key: getattr(report.errors, key) for key in ("insertion", "deletion", "substitution")}
    return {"missing": round(report.strands.missing / report.strands.total, 4), **rates}


def measure(sub_pool: str, options: argparse.Namespace) -> list[dict[str, Any]]:
    theirs, rows = peers()["real_runs"], []
    density = theirs["sub_pools"][sub_pool]["density"]
    seeds = range(options.seed, options.seed + (1 if options.quick else TRIALS))
    with TemporaryDirectory() as name:
        bench = Bench(Path(name), options.seed)
        for run in theirs["runs"][1:2] if options.quick else theirs["runs"]:
            report, profile = measured(bench.folder, sub_pool, run)
            recovered = sum(bench.recovers(like(profile), density, seed) for seed in seeds)
            replayed = qc_reads(bench.folder / "reads.fastq", bench.pool(density), threads=1)
            # A little below what the strands that are left could carry.
            start = 1.76 * (1 - profile.missing) - 2 * report.errors.total
            row = {
                "run": run,
                "density": density,
                "trials": len(seeds),
                "recovered": recovered,
                "highest_density": bench.edge(like(profile), start, seeds),
                "densest_pool": max(filter(bench.pool, DENSITIES)),
                "real": figures(report),
                "replayed": figures(replayed),
            }
            print(sub_pool, row, flush=True)
            rows.append(row)
    return rows


def main() -> None:
    run_parts(
        "real_runs",
        __doc__,
        {key: partial(measure, key) for key in peers()["real_runs"]["sub_pools"]},
    )


if __name__ == "__main__":
    main()
