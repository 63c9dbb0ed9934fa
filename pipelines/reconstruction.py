"""Trace reconstruction: accuracy, calibration and speed on real reads, and on random strands."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.channel.catalogue import load_channel
from dnacode.channel.fit import fit_channel
from dnacode.channel.transmit import transmit
from dnacode.core.output import open_output
from dnacode.core.sequences import Clusters, Reads
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.catalogue import make_decoder
from dnacode.evaluation import metrics
from dnacode.evaluation.dataset import Dataset, load_dataset
from dnacode.evaluation.experiment import evaluate_dataset
from dnacode.evaluation.offsets import offsets_for, random_messages
from dnacode.evaluation.results import Experiment
from dnacode.flows.reconstruct import reconstruct_clusters
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import Symbols
from pipelines.channel_models import nanopore_run
from pipelines.record import has_references, parse_options, public_data, save_results

Row = dict[str, Any]

READS = (2, 3, 4, 6, 10, None)
RIVALS = ("beam", "joint", "trellis-bma", "bmala", "msa", "separate")
INDEPENDENT = IdsChannel(0.017, 0.02, 0.022)
CONFIDENCE_BINS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99, 1)


def score(decoder: Decoder, posteriors: Posteriors, messages: Symbols) -> Row:
    right = metrics.exact_matches(posteriors.messages, messages)
    sure = posteriors.confidence >= 0.99
    return {
        "clusters": len(right),
        "exact": int(right.sum()),
        "hamming": float(metrics.hamming_errors(posteriors.messages, messages).mean()),
        "air": metrics.bcjr_once_rate(posteriors.probabilities, messages, decoder.code),
        "confident": int(sure.sum()),
        "confident_exact": int((sure & right).sum()),
    }


def race(decoder: Decoder, clusters: Clusters) -> tuple[Posteriors, list[str], Row]:
    """Time our decoder against abPOA.

    Ours and abPOA take turns on small batches, so that both meet the same load.
    """
    from pyabpoa import msa_aligner

    aligner, parts, consensus, seconds = msa_aligner(), [], [], np.zeros(2)
    decoder.decode(clusters.take([0]))
    for first in range(0, len(clusters), 64):
        batch = clusters.take(np.arange(first, min(first + 64, len(clusters))))
        texts = [Reads.from_arrays(batch[row]).texts() for row in range(len(batch))]
        times = [time.thread_time()]
        parts.append(decoder.decode(batch))
        times.append(time.thread_time())
        consensus += [aligner.msa(reads, True, False).cons_seq[0] for reads in texts]
        seconds += np.diff([*times, time.thread_time()])
    whole = Posteriors(*(np.concatenate([part[field] for part in parts]) for field in range(4)))
    ours, theirs = (seconds / len(clusters) * 1e3).tolist()
    return whole, consensus, {"ms": ours, "abpoa_ms": theirs, "time_ratio": ours / theirs}


def real_reads(dataset: Dataset, counts: tuple[int | None, ...]) -> tuple[list[Row], list[Row]]:
    """Score real clusters: a row for each number of reads, and for each range of confidence."""
    clusters, strands, _ = dataset
    code = make_inner_code("none", strands.shape[1])
    decoder, truth = make_decoder("auto", code, load_channel("nanopore")), Reads.from_rows(strands)
    rows, confidence, right = [], [], []
    for count in counts:
        posteriors, consensus, times = race(decoder, clusters.first(count))
        adapted = reconstruct_clusters(clusters, code.length, max_reads=count, threads=1)
        others = {
            "exact_without_channel": int(metrics.exact_matches(adapted.strands, strands).sum()),
            "abpoa_exact": sum(a == b for a, b in zip(consensus, truth.texts(), strict=True)),
        }
        rows.append(
            {"reads": count or "all", **score(decoder, posteriors, strands), **others, **times}
        )
        confidence.append(posteriors.confidence)
        right.append(metrics.exact_matches(posteriors.messages, strands))
    return rows, reliability(np.concatenate(confidence), np.concatenate(right))


def in_subclusters(dataset: Dataset, counts: tuple[int, ...]) -> list[Row]:
    """Count as TReconLM's authors do: every subcluster of exactly so many reads."""
    experiment = Experiment(counts, exactly=True)
    return evaluate_dataset(dataset, experiment, threads=1).to_json()["results"]


def reliability(confidence: np.ndarray, right: np.ndarray) -> list[Row]:
    bins = np.digitize(confidence, CONFIDENCE_BINS[1:-1])
    return [
        {
            "from": CONFIDENCE_BINS[index],
            "strands": int((bins == index).sum()),
            "mean_confidence": float(confidence[bins == index].mean()),
            "exact": int(right[bins == index].sum()),
        }
        for index in np.unique(bins)
    ]


def real_coded(dataset: Dataset, counts: tuple[int, ...], rng: np.random.Generator) -> list[Row]:
    code = make_inner_code("marker:10", dataset.strands.shape[1])
    decoder = make_decoder("auto", code, load_channel("nanopore"))
    messages = random_messages(code, len(dataset.strands), rng)
    offsets = offsets_for(code, messages, dataset.strands)
    decoded = {count: decoder.decode(dataset.clusters.first(count), offsets) for count in counts}
    return [{"reads": count, **score(decoder, decoded[count], messages)} for count in counts]


def with_qualities(data: Path) -> list[Row]:
    """Score decoding with and without quality scores.

    It takes the strands of a MinION run that have two reads, with a model fitted to its lone reads.
    """
    if not has_references(data, "nanopore-raw"):
        return []
    clusters, strands = nanopore_run(data)
    lone, paired = np.flatnonzero(clusters.sizes == 1), np.flatnonzero(clusters.sizes > 1)
    model = fit_channel(clusters.take(lone), strands.take(lone), load_channel("nanopore"))
    truth, rows = strands.take(paired).bases.reshape(len(paired), -1), []
    for name, channel in ("used", model), ("ignored", replace(model, qualities=None)):
        decoder = make_decoder("auto", make_inner_code("none", truth.shape[1]), channel)
        found = score(decoder, decoder.decode(clusters.take(paired, 2)), truth)
        rows.append({"quality_scores": name, **found})
    return rows


def random_strands(size: int, counts: tuple[int, ...], rng: np.random.Generator) -> list[Row]:
    """Score the rival decoders on simulated reads of random strands.

    Every decoder knows the channel, and gets the same reads.
    """
    code, rows = make_inner_code("none", 110), []
    strands = random_messages(code, size, rng)
    for count in counts:
        clusters = transmit(strands, INDEPENDENT, count, rng)
        for name in RIVALS:
            if name != "joint" or count == 2:
                decoder = make_decoder(name, code, INDEPENDENT)
                found = score(decoder, decoder.decode(clusters), strands)
                rows.append({"reads": count, "decoder": name, **found})
    return rows


def plot(results: dict[str, list[Row]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    real, simulated, calibration = figure.subplots(1, 3)
    labels = [str(row["reads"]) for row in results["real"]]
    for key, name in ("exact", "beam"), ("abpoa_exact", "abPOA"):
        shares = [100 * row[key] / row["clusters"] for row in results["real"]]
        real.plot(labels, shares, marker="o", label=name)
    for name in RIVALS:
        rows = [row for row in results["random"] if row["decoder"] == name]
        shares = [100 * row["exact"] / row["clusters"] for row in rows]
        if len(rows) > 1:
            simulated.plot([str(row["reads"]) for row in rows], shares, marker="o", label=name)
    for axes, title in (real, "Real nanopore reads"), (simulated, "Random strands, simulated"):
        axes.set(title=title, xlabel="Reads a cluster", ylabel="Exact strands, %")
        axes.legend(loc=(0.56, 0.1))
    bins = results["calibration"]
    calibration.plot([0, 1], [0, 1], color="grey", ls=":")
    claimed = [row["mean_confidence"] for row in bins]
    calibration.plot(claimed, [row["exact"] / row["strands"] for row in bins], marker="o")
    calibration.set(title="Calibration, real reads", xlabel="Confidence", ylabel="Share exact")
    with open_output(path, force=True) as file:
        figure.savefig(file, format="png", dpi=80)


def main() -> None:
    options, folder = parse_options(__doc__), public_data() / "cnr" / "test"
    rng, quick = np.random.default_rng(options.seed), options.quick
    dataset = load_dataset(folder / "Clusters.txt", folder / "Centers.txt")
    if quick:
        dataset = Dataset(dataset.clusters.take(np.arange(40)), dataset.strands[:40])
    real, calibration = real_reads(dataset, (4, None) if quick else READS)
    results = {
        "real": real,
        "subclusters": in_subclusters(dataset, (10,) if quick else (2, 3, 4, 6, 10)),
        "calibration": calibration,
        "marker:10": real_coded(dataset, (2,) if quick else (1, 2, 3, 4, 6, 10), rng),
        "qualities": [] if quick else with_qualities(public_data()),
        "random": random_strands(20 if quick else 1000, (3, 6) if quick else (2, 3, 4, 6, 10), rng),
    }
    save_results(options.results / "reconstruction.json", options.seed, results)
    plot(results, options.figures / "reconstruction.png")


if __name__ == "__main__":
    main()
