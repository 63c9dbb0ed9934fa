"""Density against coverage: how often a file comes back, blind, from replayed nanopore errors.

`chosen` steps down to a density at which every run on the training split decodes. `confirmed` tries
that density on the test split with other seeds. `large` tries a file of many groups once at each
coverage, at a lower density: its addresses are longer, and its worst group decides.
"""

import json
from argparse import Namespace
from typing import Any

import numpy as np

from dnacode.core.runner import ThreadRunner
from dnacode.inner.catalogue import make_inner_code
from pipelines.presets import sequencer_for
from pipelines.record import peers, run_parts
from pipelines.trials import Trial, run_trial, run_trials, tally

Row = dict[str, Any]

# A preset, a coverage, the density from which to step down, and that tried for a large file.
_STARTS = [
    ("nanopore", 1.5, 1.08, 0.97),
    ("nanopore", 3, 1.44, 1.33),
    ("nanopore", 5, 1.64, 1.56),
    ("nanopore", 10, 1.78, 1.71),
    ("illumina", 5, 1.72, 1.64),
]
_STEP, _TRAINING_RUNS, _TEST_RUNS, _FRESH = 0.01, 8, 20, 1000
_BYTES, _LARGE_BYTES = 100_000, 10_000_000


def where_the_bits_go(trial: Trial) -> dict[str, float]:
    """Split the two bits of each base, by what became of them."""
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


def chosen(options: Namespace) -> list[Row]:
    """Find the highest density that decodes on every training run, less a step for luck."""
    rows, seeds = [], range(options.seed, options.seed + (1 if options.quick else _TRAINING_RUNS))
    for preset, coverage, density, _ in [("nanopore", 5, 1.25, 1.25)] if options.quick else _STARTS:
        sequencer, size = sequencer_for(preset, "train", coverage), _size(options, _BYTES)
        while not all(
            run_trial(size, sequencer, seed, preset=preset, density=density).recovered
            for seed in seeds
        ):
            density -= _STEP
        rows.append({"channel": preset, "coverage": coverage, "density": round(density - _STEP, 2)})
        print(rows[-1], flush=True)
    return rows


def confirmed(options: Namespace) -> list[Row]:
    runs = 1 if options.quick else _TEST_RUNS
    return [_measure(point, _size(options, _BYTES), runs, options) for point in _points(options)]


def large(options: Namespace) -> list[Row]:
    size = _size(options, _LARGE_BYTES)
    points = [{"channel": p, "coverage": c, "density": density} for p, c, _, density in _STARTS]
    return list(ThreadRunner().map(lambda point: _measure(point, size, 1, options), points))


def _size(options: Namespace, size: int) -> int:
    return 20_000 if options.quick else size


def _points(options: Namespace) -> list[Row]:
    return json.loads((options.results / "density.json").read_text())["results"]["chosen"]


def _measure(point: Row, size: int, runs: int, options: Namespace) -> Row:
    preset, coverage, first = point["channel"], point["coverage"], options.seed + _FRESH
    sequencer, seeds = sequencer_for(preset, "test", coverage), range(first, first + runs)
    trials = run_trials(size, sequencer, seeds, preset=preset, density=point["density"])
    shares = [where_the_bits_go(trial) for trial in trials if trial.report.groups]
    bits = {key: round(float(np.mean([one[key] for one in shares])), 3) for key in shares[0]}
    return tally(trials, channel=preset, coverage=coverage, bits_per_base=bits)


def plot(results: Row, options: Namespace) -> None:
    from matplotlib.figure import Figure

    best: dict[float, float] = {}
    for row in results["confirmed"]:
        if row["channel"] == "nanopore" and row["recovered"] >= 0.95 * row["trials"]:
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
    figure.savefig(options.figures / "density.png", dpi=110)


def main() -> None:
    run_parts(
        "density", __doc__, {part.__name__: part for part in (chosen, confirmed, large)}, plot
    )


if __name__ == "__main__":
    main()
