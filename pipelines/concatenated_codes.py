"""Maarouf et al., concatenated codes: information rates, outer code design, frame error rates."""

from argparse import Namespace

from pipelines import (
    concatenated_causes as causes,
    concatenated_design as design,
    concatenated_frames as frames,
    concatenated_rates as rates,
)
from pipelines.figures import panels, save_figure
from pipelines.papers import Part, Row, draw
from pipelines.record import run_parts

PARTS: dict[str, Part] = {
    "figure_4": design.figure_4,
    "figure_5": rates.figure_5,
    "figure_6": rates.figure_6,
    "figure_7": rates.figure_7,
    "figure_8": rates.figure_8,
    "figure_9": rates.figure_9,
    "table_3": design.table_3,
    "searches": design.searches,
    "complexity": design.complexity,
    "figure_10": frames.figure_10,
    "figure_11": frames.figure_11,
    "figure_12": frames.figure_12,
    "figure_13": frames.figure_13,
    "figure_14": frames.figure_14,
    "figure_15": frames.figure_15,
    "abpoa": frames.abpoa,
    "threshold_causes": causes.of_thresholds,
    "outer_causes": causes.of_outer_order,
}
_NOISE = "$p_I = p_D$"
_RATES = {
    "figure_5": ("air", "5: BCJR-once rate, one read"),
    "figure_6": ("air", "6: BCJR-once rate, TVC-2"),
    "figure_7": ("air", "7: BCJR-once rate, CC-2"),
    "figure_8": ("mutual_information", "8: mutual information, one read"),
    "figure_9": ("mutual_information", "9: mutual information, two reads"),
}
_FRAMES = {
    "figure_10": "10: N = 960, WiMax-like code",
    "figure_11": "11: N = 960 (polar: 1024), TVC-2",
    "figure_12": "12: N = 128",
    "figure_13": "13: N = 960, TVC-2, designed code",
    "figure_14": "14: N = 128, CC-1, polar code",
    "figure_15": "15: N = 960, CC-2, substitutions",
}


def plot(results: Row, options: Namespace) -> None:
    grid = panels(2, 3, share=False)
    kernels, *others = grid.flat
    names = {
        "title": "4: polar kernels, CC-2",
        "xlabel": "α",
        "ylabel": "Failure rate over the best",
    }
    for curve in results["figure_4"]:
        best = min(point["failure_rate"] for point in curve["points"])
        for point in curve["points"]:
            point["ratio"] = point["failure_rate"] / best
    draw(kernels, results["figure_4"], "ratio", "alpha", **names)
    for axes, (part, (field, title)) in zip(others, _RATES.items(), strict=True):
        names = {"title": title, "xlabel": _NOISE, "ylabel": "Bits per base"}
        draw(axes, results[part], field, yscale="linear", **names)
        axes.set_ylim(0, 1.4 * axes.get_ylim()[1] if part == "figure_7" else None)
        axes.axhline(0.5, color="grey", lw=0.8)
    save_figure(grid, options.figures / "concatenated_rates.png")

    grid = panels(2, 3)
    for axes, (part, title) in zip(grid.flat, _FRAMES.items(), strict=True):
        names = {"title": title, "xlabel": _NOISE, "ylabel": "Frame error rate"}
        draw(axes, results[part], "frame_error_rate", ylim=(1e-5, 1.2), **names)
    save_figure(grid, options.figures / "concatenated_frame_errors.png")


def main() -> None:
    run_parts("concatenated_codes", __doc__, PARTS, plot)


if __name__ == "__main__":
    main()
