"""The experiments of Srinivasavaradhan et al., beside the results that they saved.

The full run needs the CNR clusters (data/README.md). The quick one uses simulated reads only.
"""

from argparse import Namespace
from collections.abc import Sequence
from itertools import product

import numpy as np

import dnacode
from dnacode import Dataset, Experiment, InnerCode
from pipelines.figures import panels, save_figure
from pipelines.papers import Row, draw, rounded
from pipelines.record import peers, public_data, run_parts

LENGTH = 110
CHANNEL = "ids:0.017,0.02,0.022"
READS = (2, 3, 4, 6, 8, 10)
CODES = ("none", "marker:6", "marker:10")
REDUNDANCIES = (3, 6, 10, 16, 22, 28, 36, 44, 54)
_MEASURES = {"hamming": "Hamming error", "air": "BCJR-once rate, bits per base"}


def _data(options: Namespace, part: str) -> Dataset:
    """Load the `test` or `train` clusters, or `simulated` ones."""
    if part != "simulated" and not options.quick:
        folder = public_data() / "cnr" / part
        real = dnacode.load_dataset(folder / "Clusters.txt", folder / "Centers.txt")
        return real._replace(clusters=real.clusters.first(max(READS)))
    rng = np.random.default_rng([options.seed, *part.encode()])
    strands = rng.integers(4, size=(30 if options.quick else 1500, LENGTH), dtype=np.uint8)
    return Dataset(dnacode.transmit(strands, dnacode.load_channel(CHANNEL), 10, rng), strands)


def _points(
    options: Namespace, data: Dataset, inner: str, decoder: str, reads: Sequence[int]
) -> list[Row]:
    experiment = Experiment(tuple(reads), inner, decoder, CHANNEL, seed=options.seed)
    kept = ("reads", "clusters", *_MEASURES, *(f"{name}_interval" for name in _MEASURES))
    rows = dnacode.evaluate_dataset(data, experiment).to_json()["results"]
    return [{name: rounded(row[name]) for name in kept} for row in rows]


def _decoders(options: Namespace, part: str, source: str) -> list[Row]:
    data, rows = _data(options, part), []
    decoders = {
        "separate": "separate",
        "bmala": "bmala:paper",
        "trellis-bma:paper": f"trellis-bma:paper,source={source}",
        "joint": "joint",
        **({"trellis-bma": "trellis-bma"} if source == "real" else {}),
    }
    for inner, (label, name) in product(CODES[: 1 if options.quick else 3], decoders.items()):
        reads = (3,) if options.quick else READS[:2] if name == "joint" else READS
        points = _points(options, data, inner, name, reads)
        if (inner, label) == ("none", "bmala"):
            points = [_with_hard_rate(point) for point in points]
        rows.append({"label": [label], "inner": inner, "decoder": name, "points": points})
    return rows


def _with_hard_rate(point: Row) -> Row:
    """Add BMALA-HD's rate: the capacity of the symmetric channel with that Hamming error."""
    errors = np.clip([point["hamming"], *point["hamming_interval"][::-1]], 1e-12, None)
    rates = 2 + errors * np.log2(errors / 3) + (1 - errors) * np.log2(1 - errors)
    value, *interval = rounded(rates.tolist())
    return point | {"air": value, "air_interval": interval}


def tuned(options: Namespace) -> list[Row]:
    """Redo Appendix F: the paper's algorithm, with exponents chosen on the training clusters."""
    train, test, rows = _data(options, "train"), _data(options, "test"), []
    channel, rng = dnacode.load_channel(CHANNEL), np.random.default_rng(options.seed)
    for inner in CODES[:: 3 if options.quick else 2]:
        code, points = dnacode.make_inner_code(inner, LENGTH), []
        messages = rng.integers(4, size=(len(train.strands), code.num_symbols), dtype=np.uint8)
        offsets = (train.strands - code.encode(messages)) % 4
        for reads in (2,) if options.quick else (2, 4, 6, 10):
            clusters = train.clusters.first(reads)
            betas = dnacode.tune_betas(code, channel, clusters, messages, offsets, doubt=0)
            name = f"trellis-bma:paper,betas={'/'.join(map(str, betas))}"
            points.append({"decoder": name, **_points(options, test, inner, name, [reads])[0]})
        rows.append({"label": ["trellis-bma:paper, tuned"], "inner": inner, "points": points})
    return rows


def figures_4_5(options: Namespace) -> list[Row]:
    data, name = _data(options, "test"), "trellis-bma:paper,betas=1/0.1/0/1"
    points: dict[str, list[Row]] = {"marker": [], "conv": []}
    for spare in REDUNDANCIES[2:3] if options.quick else REDUNDANCIES:
        # Spread over one base more than there is, parities sit like the markers: none at the end.
        for inner in (f"marker:{spare}", f"conv:{LENGTH - spare}/{LENGTH + 1}"):
            rate = rounded(dnacode.make_inner_code(inner, LENGTH).rate / 2)
            (point,) = _points(options, data, inner, name, [2])
            points[inner.partition(":")[0]].append({"inner": inner, "code_rate": rate, **point})
    return [{"label": [family], "decoder": name, "points": own} for family, own in points.items()]


def random_markers(options: Namespace) -> list[Row]:
    """Measure Hamming error with the ten repeats at random places, as in the authors' program."""
    rng, channel = np.random.default_rng(options.seed), dnacode.load_channel(CHANNEL)
    runs = (("separate", 2, 250), ("separate", 4, 250), ("separate", 10, 250), ("joint", 2, 100))
    errors: dict[tuple[str, int, int], list[float]] = {run: [] for run in runs}
    for _ in range(2 if options.quick else 40):
        widths = 1 + np.isin(np.arange(100), rng.choice(100, 10, replace=False))
        words = [np.arange(4).repeat(width).reshape(1, 4, width) for width in widths]
        code = InnerCode.from_sections("marker", [(np.zeros((1, 4), int), each) for each in words])
        for (name, reads, strands), found in errors.items():
            link = dnacode.Link(dnacode.make_decoder(name, code, channel), 4, reads)
            samples = link.samples(4 if options.quick else strands, rng)
            found.append(float(np.mean(samples.argmax(axis=2) > 0)))
    return [
        {
            **dict(zip(("decoder", "reads", "strands_a_placing"), run, strict=True)),
            "placings": len(found),
            "hamming": rounded(float(np.mean(found))),
            "hamming_range": rounded([min(found), max(found)]),
        }
        for run, found in errors.items()
    ]


def plot(results: Row, options: Namespace) -> None:
    authors = peers()["trellis_bma"]
    saved_curves = {
        (curve["part"], curve["inner"], curve["decoder"], curve["measure"]): curve["values"]
        for curve in authors["curves"]
    }
    for part, name, more in (("figure_2", "real", results["tuned"]), ("figure_3", "simulated", [])):
        grid = panels(len(_MEASURES), len(CODES))
        for (row, (field, label)), (column, inner) in product(
            enumerate(_MEASURES.items()), enumerate(CODES)
        ):
            axes, curves = (
                grid[row, column],
                [c for c in results[part] + more if c["inner"] == inner],
            )
            scale = {"yscale": "linear", "ylim": (0, 2)} if field == "air" else {"title": inner}
            draw(axes, curves, field, "reads", xlabel="Reads", ylabel=label, **scale)
            for index, curve in enumerate(curves):
                saved = saved_curves.get((part, inner, curve["label"][0], field), ())
                axes.plot(authors["reads"][: len(saved)], saved, "x", color=f"C{index}", ms=8)
        save_figure(grid, options.figures / f"trellis_bma_{name}.png")
    grid = panels(1, len(_MEASURES), share=False)
    for axes, (field, label) in zip(grid.flat, _MEASURES.items(), strict=True):
        names = {"xlabel": "Symbols per base", "yscale": "linear" if field == "air" else "log"}
        draw(axes, results["figures_4_5"], field, "code_rate", ylabel=label, **names)
    save_figure(grid, options.figures / "trellis_bma_codes.png")


def main() -> None:
    parts = {
        "figure_2": lambda options: _decoders(options, "test", "real"),
        "figure_3": lambda options: _decoders(options, "simulated", "simulated"),
        "figures_4_5": figures_4_5,
        "tuned": tuned,
        "random_markers": random_markers,
    }
    run_parts("trellis_bma", __doc__, parts, plot)


if __name__ == "__main__":
    main()
