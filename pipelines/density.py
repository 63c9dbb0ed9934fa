"""Density against coverage: how often a file comes back, blind, from replayed nanopore errors."""

from pathlib import Path
from typing import Any

import numpy as np

from dnacode.inner.catalogue import make_inner_code
from pipelines.presets import sequencer_for
from pipelines.record import parse_options, peers, save_results
from pipelines.trials import Trial, run_trials, tally

# Coverage, and the density tried there.
POINTS: dict[str, dict[float, float]] = {
    "nanopore": {1.5: 1.08, 3: 1.43, 5: 1.63, 10: 1.77},
    "illumina": {5: 1.7},
}


def where_the_bits_go(trial: Trial) -> dict[str, float]:
    """The two bits of each base, by what became of them."""
    pool, strands = trial.pool, trial.report.strands
    data = 1 - pool.header_strands / pool.strands
    carried = trial.report.groups[0].bits_needed / pool.outer_rate * len(trial.report.groups)
    carried /= pool.strands * pool.length
    pilots = 2 * data * (1 - make_inner_code(pool.inner, pool.length).rate / 2)
    read = carried * (strands.seen / (strands.seen + strands.missing) if strands else 0)
    return {
        "header": 2 * (1 - data),
        "addresses": 2 * data - pilots - carried,
        "pilots": pilots,
        "unread_strands": carried - read,
        "first_pass_doubt": read - trial.first_pass_bits_per_base,
        "gap_less_turbo_gain": trial.first_pass_bits_per_base - pool.density,
        "file": pool.density,
    }


def measure(
    preset: str, size: int, density: float, coverage: float, seeds: range
) -> dict[str, Any]:
    sequencer = sequencer_for(preset, "test", coverage)
    trials = run_trials(size, sequencer, seeds, preset=preset, density=density)
    shares = [where_the_bits_go(trial) for trial in trials if trial.report.groups]
    bits = {key: round(float(np.mean([one[key] for one in shares])), 3) for key in shares[0]}
    return tally(trials, channel=preset, coverage=coverage, bits_per_base=bits)


def plot(rows: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    best: dict[float, float] = {}
    for row in rows:
        if row["channel"] == "nanopore" and row["recovered"] >= 0.9 * row["trials"]:
            best[row["coverage"]] = max(best.get(row["coverage"], 0), row["density"])
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(list(best), list(best.values()), "o-", linewidth=2, label="dnacode")
    for point in best.items():
        axes.annotate(f"{point[1]:.2f}", point, xytext=(4, -13), textcoords="offset points")
    codecs = peers()["replayed_nanopore"]["codecs"]
    for (name, points), marker in zip(codecs.items(), "s^", strict=True):
        least, densities = ([point[key] for point in points] for key in ("recovers_at", "density"))
        axes.plot(least, densities, f"{marker}--", label=f"{name}, untuned")
    ticks = [1.5, 2, 3, 5, 7, 10, 14]
    axes.set(xscale="log", xlabel="Mean reads a strand", ylabel="Bits per base", ylim=(0.6, 2))
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    options = parse_options(__doc__)
    if options.quick:
        rows = [measure("nanopore", 20_000, 1.25, 5, range(options.seed, options.seed + 1))]
    else:
        rows = [
            measure(preset, 100_000, density, coverage, range(options.seed, options.seed + 20))
            for preset, points in POINTS.items()
            for coverage, density in points.items()
        ]
    save_results(options.results / "density.json", options.seed, rows)
    plot(rows, options.figures / "density.png")


if __name__ == "__main__":
    main()
