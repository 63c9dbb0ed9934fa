"""Whole messages recovered from real nanopore clusters, with each family of code."""

from dataclasses import replace
from typing import Any

from dnacode.evaluation.dataset import Dataset, load_dataset
from dnacode.evaluation.experiment import evaluate_dataset
from dnacode.evaluation.results import Experiment
from pipelines.record import parse_options, public_data, save_results

# The rates were chosen on the training clusters.
EXPERIMENTS = [
    Experiment((2,), "marker:10", outer="ldpc", outer_rate=0.7),
    Experiment((2,), "marker:10", outer="polar", outer_rate=0.8),
    Experiment((1,), "tvc2", outer="ldpc", outer_rate=0.9),
    Experiment((2,), "conv", outer="ldpc", outer_rate=0.88),
    Experiment((2,), "marker:10", outer="ldpc", outer_rate=0.88),
    Experiment((2,), "none", outer="ldpc", outer_rate=0.7),
]
_MESSAGES = 5


def measure(dataset: Dataset, experiment: Experiment, seeds: range) -> dict[str, Any]:
    """Count the messages that an experiment recovers from real reads.

    Each seed sends another message through the same reads.
    """
    runs = [evaluate_dataset(dataset, replace(experiment, seed=seed)).to_json() for seed in seeds]
    rows = [run["results"][0] for run in runs]
    return {
        **{name: runs[0]["parameters"][name] for name in ("inner", "outer", "outer_rate")},
        "reads": rows[0]["reads"],
        "clusters": rows[0]["clusters"],
        "message_bits": runs[0]["outer"]["message_bits"],
        "density": round(runs[0]["outer"]["density"], 3),
        "air": round(sum(row["air"] for row in rows) / len(rows), 3),
        "messages": len(rows),
        "messages_recovered": sum(row["recovered"] for row in rows),
        "most_turbo_iterations": max(row["turbo_iterations"] for row in rows),
    }


def main() -> None:
    options = parse_options(__doc__)
    folder = public_data() / "cnr" / "test"
    dataset = load_dataset(folder / "Clusters.txt", folder / "Centers.txt")
    seeds = range(options.seed, options.seed + (1 if options.quick else _MESSAGES))
    results = []
    for experiment in EXPERIMENTS[:4] if options.quick else EXPERIMENTS:
        results.append(measure(dataset, experiment, seeds))
        print(results[-1], flush=True)
    save_results(options.results / "real_recovery.json", options.seed, results)


if __name__ == "__main__":
    main()
