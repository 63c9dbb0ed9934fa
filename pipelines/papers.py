"""What the papers' pipelines share: parts that run alone, and curves as stored and drawn."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dnacode import Curve, measure_curve

Row = dict[str, Any]
Part = Callable[[Namespace], Any]

COUNTS = ("frames", "frame_errors", "frame_error_rate")
_LINES = ("-", "--", ":", "-.")


def measured(curve: Curve, options: Namespace, fields: tuple[str, ...], *label: str) -> Row:
    """Measure a curve, and keep its command and these `fields` of its points.

    `label` is for `draw`. A quick run takes a few frames at the highest noise, unless the curve has
    seen to that itself.
    """
    curve = replace(curve, seed=options.seed, information_frames=curve.information_frames or 0)
    if options.quick and curve.frames > 16:
        curve = replace(curve, noise=[max(curve.noise)], frames=2, turbo=min(curve.turbo, 1))
    kept = {"noise", "reads", *fields, *(f"{name}_interval" for name in fields)}
    points = [
        {name: rounded(value) for name, value in point.items() if name in kept}
        for point in measure_curve(curve).to_json()["results"]
    ]
    return {"label": label, "command": curve.command, "points": points}


def rounded(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value


def draw(axes: Any, curves: list[Row], field: str, across: str = "noise", **settings: Any) -> None:
    """Plot one field of each curve.

    A label's first word picks the colour, and the rest the line. Bands are 95% intervals.
    """
    axes.set(**settings)
    colours = list(dict.fromkeys(curve["label"][0] for curve in curves))
    lines = list(dict.fromkeys(tuple(curve["label"][1:]) for curve in curves))
    for curve in curves:
        first, *rest = curve["label"]
        # A logarithmic axis has no place for zeros.
        points = sorted((p for p in curve["points"] if p.get(field)), key=lambda p: p[across])
        places, values = ([point[key] for point in points] for key in (across, field))
        colour, line = f"C{colours.index(first)}", _LINES[lines.index(tuple(rest))]
        if points:
            label = ", ".join(curve["label"])
            axes.plot(places, values, color=colour, ls=line, marker=".", label=label)
        if points and f"{field}_interval" in points[0]:
            lows, highs = zip(*(point[f"{field}_interval"] for point in points), strict=True)
            if axes.get_yscale() == "log":
                lows = tuple(max(low, value / 10) for low, value in zip(lows, values, strict=True))
            axes.fill_between(places, lows, highs, color=colour, alpha=0.15, lw=0)
    if axes.lines:
        axes.legend(fontsize=6.5, handlelength=3, ncols=1 + (len(curves) > 6))
