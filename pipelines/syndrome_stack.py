"""Stack decoding against separate BCJR: Figures 4 to 6 of Banerjee, Welter et al."""

from argparse import Namespace
from collections.abc import Sequence

from dnacode import Curve, Scheme
from pipelines.figures import panels, save_figure
from pipelines.papers import COUNTS, Row, draw, measured
from pipelines.record import run_parts

LENGTHS = {"cc1": 126, "cc2": 139}
DECODERS = ("separate", "stack:paper", "bistack:paper", "bistack")
_WORK = ("mean_steps", "reduction", "successor_reduction")
_FIELDS = (*COUNTS, "bit_errors", "bit_error_rate", "erasures", *_WORK)


def _curves(
    options: Namespace, code: str, reads: int, noises: Sequence[float], insertions: float | None
) -> list[Row]:
    rows = []
    for decoder in DECODERS:
        name, frames = decoder, 1500 if decoder == "separate" else 3000
        if options.quick:
            noises, frames = noises[-1:], 16
            name += "" if name == "separate" else f"{',' if ':' in name else ':'}max_steps=5000"
        scheme = Scheme(LENGTHS[code], f"syndrome:{code}", name, 2, insertions=insertions)
        curve = Curve(scheme, noises, [reads], frames=frames, errors=100, steps=5_000_000)
        setting = {"setting": f"{code.upper()}, {reads} reads"}
        rows.append(setting | measured(curve, options, _FIELDS, decoder))
    return rows


def figure_4(options: Namespace) -> list[Row]:
    noises = (0.005, 0.01, 0.02, 0.04, 0.06)
    return [row for code in LENGTHS for row in _curves(options, code, 2, noises, 0.0)]


def figures_5_6(options: Namespace) -> list[Row]:
    noises = (0.002, 0.005, 0.01, 0.02, 0.03)
    return [row for reads in (2, 4) for row in _curves(options, "cc2", reads, noises, None)]


def plot(results: Row, options: Namespace) -> None:
    grid = panels(2, 3, share=False)
    labels = ("4: $P_d$, with $P_i = 0$", "5: $P_i = P_d$")
    for row, curves, label in zip(grid, results.values(), labels, strict=True):
        for axes, setting in zip(row, dict.fromkeys(c["setting"] for c in curves), strict=False):
            own = [curve for curve in curves if curve["setting"] == setting]
            draw(axes, own, "bit_error_rate", title=setting, xlabel=label, ylabel="Bit error rate")
    papers = [
        curve | {"label": [*curve["label"], curve["setting"]]}
        for curve in results["figures_5_6"]
        if curve["label"][0].endswith("paper")
    ]
    counts = {"reduction": "Counting visits", "successor_reduction": "Counting successors"}
    for axes, (field, title) in zip(grid[:, 2], counts.items(), strict=True):
        draw(axes, papers, field, title=title, xlabel="6: $P_i = P_d$", ylabel="Reduction")
    save_figure(grid, options.figures / "syndrome_stack.png")


def main() -> None:
    run_parts("syndrome_stack", __doc__, {"figure_4": figure_4, "figures_5_6": figures_5_6}, plot)


if __name__ == "__main__":
    main()
