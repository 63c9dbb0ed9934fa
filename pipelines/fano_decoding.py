"""Fano's algorithm against Viterbi's: Banerjee, Lenz and Wachter-Zeh, sections IV and V."""

import math
from argparse import Namespace
from itertools import product

from dnacode import Curve, Scheme, cutoff_noise, fano_bound
from pipelines.figures import panels, save_figure
from pipelines.papers import COUNTS, Row, draw, measured, rounded
from pipelines.record import run_parts

CODES = {"CC1": ("poly:1,3,3", 1), "CC2": ("poly:117,127,155", 6)}  # with their memories
BLOCK, NUM_BLOCKS = 3, 100
SUBSTITUTIONS = (0.0, 0.02)
NOISES = (0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.06)
_LIMITS = {"fano": (3000, 6_000_000), "viterbi": (1500, 250_000_000)}  # frames, steps
_FIELDS = (*COUNTS, "erasures", "mean_steps", "reduction")


def _scheme(name: str, decoder: str, substitutions: float) -> Scheme:
    spec, memory = CODES[name]
    return Scheme(BLOCK * (NUM_BLOCKS + memory), spec, f"{decoder}:paper", 2, substitutions)


def figures_3_4(options: Namespace) -> list[Row]:
    rows = []
    for share, name, decoder in product(SUBSTITUTIONS, CODES, _LIMITS):
        (frames, steps), noises = _LIMITS[decoder], list(NOISES)
        if options.quick:
            frames, noises = 16, [0.002, 0.03] if decoder == "fano" else [0.02]
        curve = Curve(_scheme(name, decoder, share), noises, frames=frames, errors=100, steps=steps)
        rows.append({"substitutions": share, **measured(curve, options, _FIELDS, name, decoder)})
    return rows


def bound(_options: Namespace) -> list[Row]:
    """Bound the mean forward steps of a block, at noises up to the cutoff."""
    rows = []
    for share in SUBSTITUTIONS:
        scheme, cutoff = _scheme("CC2", "fano", share), cutoff_noise(1 / BLOCK, share, BLOCK, 2)
        points = []
        for noise in sorted({*NOISES, *(rounded(cutoff * part) for part in (0.7, 0.85, 0.95))}):
            found = fano_bound(scheme.channel(noise), 1, BLOCK)
            if math.isfinite(found.steps):
                points.append(dict(zip(found._fields, rounded(found), strict=True), noise=noise))
        row = {"label": ["bound"], "substitutions": share, "cutoff": rounded(cutoff)}
        rows.append({**row, "points": points})
    return rows


def plot(results: Row, options: Namespace) -> None:
    grid = panels(3, len(SUBSTITUTIONS))
    for (errors, savings, work), share in zip(grid.T, SUBSTITUTIONS, strict=True):
        curves, bounds = (
            [c for c in part if c["substitutions"] == share] for part in results.values()
        )
        fano = [curve for curve in curves if "fano" in curve["label"]]
        for curve in fano:
            for point in curve["points"]:
                point["steps"] = point["mean_steps"] / (NUM_BLOCKS + CODES[curve["label"][0]][1])
        draw(
            errors,
            curves,
            "frame_error_rate",
            title=f"$P_s$ = {share:g}",
            ylabel="3: frame error rate",
        )
        draw(savings, fano, "reduction", ylabel="4: complexity reduction")
        draw(work, fano + bounds, "steps", xlabel="$P_i = P_d$", ylabel="Forward steps a block")
        for axes, each in product((savings, work), bounds):
            axes.axvline(each["cutoff"], color="grey", ls=":")
    save_figure(grid, options.figures / "fano_decoding.png")


def main() -> None:
    run_parts("fano_decoding", __doc__, {"figures_3_4": figures_3_4, "bound": bound}, plot)


if __name__ == "__main__":
    main()
