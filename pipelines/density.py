"""Density against coverage: how often a file comes back, blind, from replayed nanopore errors."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dnacode.decode import NotRecoveredError, decode_reads
from dnacode.encode import encode_file
from dnacode.runner import ThreadRunner
from dnacode.simulate import Sequencing, simulate_file
from pipelines.record import parse_options, public_data, save_results
from pipelines.replay import Replay

# Coverage, and the densities tried there.
NANOPORE = {1.5: (1.02,), 3: (1.37,), 5: (1.58,), 10: (1.74,)}
ILLUMINA = {5: (1.6,)}
# The least coverage at which each recovered 20 kB, untuned; see docs/benchmarks.md.
PEERS = {"MGC+": ((7, 0.81), (10, 0.90)), "HEDGES": ((10, 0.83), (14, 1.12))}


def trial(
    replay: Replay | None, size: int, density: float, coverage: float, seed: int
) -> dict[str, Any]:
    """Without `replay`, the Illumina preset on its own simulated channel."""
    content = np.random.default_rng(seed).bytes(size)
    with TemporaryDirectory() as name:
        source, pool, reads, output = (
            Path(name, file) for file in ("a", "a.fasta", "a.fastq", "b")
        )
        source.write_bytes(content)
        preset = "nanopore" if replay else "illumina"
        summary = encode_file(source, pool, density=density, preset=preset)
        if replay:
            replay.write_run(pool, reads, coverage, seed)
        else:
            simulate_file(pool, reads, Sequencing(coverage, "illumina", seed=seed))
        start = time.thread_time()
        try:
            report = decode_reads(reads, output, threads=1)
        except NotRecoveredError as error:
            report = error.report
        seconds = time.thread_time() - start
        bases = summary.strands * summary.length
        return {
            "recovered": report.recovered and output.read_bytes() == content,
            "inner": summary.inner,
            "outer_rate": summary.outer_rate,
            "cpu_seconds": seconds,
            "header_share": summary.header_strands / summary.strands,
            "missing_share": report.strands.missing / summary.strands if report.strands else 1.0,
            "first_pass_bits_per_base": sum(group.bits_received for group in report.groups) / bases,
        }


def measure(
    replay: Replay | None, size: int, density: float, coverage: float, seeds: range
) -> dict[str, Any]:
    trials = list(
        ThreadRunner().map(lambda seed: trial(replay, size, density, coverage, seed), seeds)
    )
    means = (
        "outer_rate",
        "cpu_seconds",
        "header_share",
        "missing_share",
        "first_pass_bits_per_base",
    )
    row = {
        "channel": "nanopore" if replay else "illumina",
        "coverage": coverage,
        "density": density,
        "inner": trials[0]["inner"],
        "trials": len(seeds),
        "recovered": sum(one["recovered"] for one in trials),
        **{key: round(float(np.mean([one[key] for one in trials])), 4) for key in means},
    }
    print(row, flush=True)
    return row


def plot(rows: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    best: dict[float, float] = {}
    for row in rows:
        if row["channel"] == "nanopore" and row["recovered"] >= 0.95 * row["trials"]:
            best[row["coverage"]] = max(best.get(row["coverage"], 0), row["density"])
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(list(best), list(best.values()), "o-", linewidth=2, label="dnacode")
    for point in best.items():
        axes.annotate(f"{point[1]:.2f}", point, xytext=(4, -13), textcoords="offset points")
    for (name, points), marker in zip(PEERS.items(), "s^", strict=True):
        axes.plot(*zip(*points, strict=True), f"{marker}--", label=f"{name}, untuned")
    ticks = [1.5, 2, 3, 5, 7, 10, 14]
    axes.set(xscale="log", xlabel="Mean reads a strand", ylabel="Bits per base", ylim=(0.6, 2))
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    options = parse_options(__doc__)
    replay = Replay(public_data() / "cnr" / "test")
    if options.quick:
        rows = [measure(replay, 20_000, 1.25, 5, range(options.seed, options.seed + 1))]
    else:
        rows = [
            measure(source, 100_000, density, coverage, range(options.seed, options.seed + 20))
            for source, points in ((replay, NANOPORE), (None, ILLUMINA))
            for coverage, densities in points.items()
            for density in densities
        ]
    save_results(options.results / "density.json", options.seed, rows)
    plot(rows, options.figures / "density.png")


if __name__ == "__main__":
    main()
