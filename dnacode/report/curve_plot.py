"""A curve's results as a plot."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dnacode.evaluation.curve_results import CurvePoint, CurveResult
from dnacode.evaluation.metrics import Estimate
from dnacode.report.charts import panels, rendered


class _Panel(NamedTuple):
    label: str
    logarithmic: bool
    measures: dict[str, str]  # a point's fields, and their names


_PANELS = (
    _Panel(
        "Error rate",
        True,
        {"frame_error_rate": "frames", "bit_error_rate": "bits", "erasure_rate": "erased"},
    ),
    _Panel(
        "Bits a letter", False, {"air": "BCJR-once", "mutual_information": "mutual information"}
    ),
    _Panel("Work a frame", True, {"mean_steps": "steps", "trellis_edges": "trellis edges"}),
)
_LINES = ("-", "--", ":")


def curve_plot(result: CurveResult, file_format: str) -> bytes:
    """Plot error rates, information and work by noise, or by reads if there is one noise.

    Args:
        result: From `measure_curve`.
        file_format: "png", "svg" or "pdf".

    >>> from dnacode import Curve, Scheme, measure_curve
    >>> result = measure_curve(Curve(Scheme(40, "tvc2", "joint"), [0.05, 0.1], frames=16))
    >>> curve_plot(result, "pdf")[:4]
    b'%PDF'
    """
    by_reads = len(result.curve.noise) == 1 < len(result.curve.reads)
    across = "reads" if by_reads else "noise"
    series = {"": result.points}
    if not by_reads and len(result.curve.reads) > 1:
        series = {
            f"{reads} read{'s' * (reads > 1)}": [p for p in result.points if p.reads == reads]
            for reads in result.curve.reads
        }
    worked = any(point.mean_steps or point.trellis_edges for point in result.points)
    figure, grid = panels(2 + worked, size=(3.8, 3.6))
    for axes, panel in zip(grid, _PANELS, strict=False):
        for line, (measure, name) in zip(_LINES, panel.measures.items(), strict=False):
            drawn = [
                _draw(axes, points, across, measure, panel.logarithmic, f"C{index % 10}", line)
                for index, points in enumerate(series.values())
            ]
            if any(drawn):
                axes.plot([], [], color="0.3" if len(series) > 1 else "C0", ls=line, label=name)
        if not axes.lines:
            axes.text(0.5, 0.5, "No errors", ha="center", transform=axes.transAxes)
        else:
            axes.set_yscale("log" if panel.logarithmic else "linear")
            axes.legend(frameon=False, fontsize=8)
        axes.set(xlabel=across.capitalize(), ylabel=panel.label)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=by_reads))
    for axes in grid[1:]:
        axes.sharex(grid[0])
    grid[1].set_xlim(_span([getattr(point, across) for point in result.points]))
    if len(series) > 1:
        keys = [grid[0].plot([], [], f"C{index % 10}")[0] for index in range(len(series))]
        figure.legend(keys, series, loc="outside upper center", ncols=6, frameon=False, fontsize=9)
    return rendered(figure, file_format)


def _draw(
    axes: Axes,
    points: list[CurvePoint],
    across: str,
    measure: str,
    log: bool,
    colour: str,
    line: str,
) -> bool:
    """Draw one measure with its error bars, and tell whether there was anything to draw.

    A logarithmic axis has no place for zeros.
    """
    rows = []
    for point in points:
        if (found := getattr(point, measure)) is not None:
            estimate = found if isinstance(found, Estimate) else Estimate(found, found, found)
            if estimate.value > 0 or not log:
                rows.append((getattr(point, across), *estimate))
    if rows:
        places, values, lows, highs = np.array(sorted(rows)).T
        lows = np.maximum(lows, values / 10) if log else lows
        bars = np.maximum([values - lows, highs - values], 0)
        axes.errorbar(places, values, bars, color=colour, ls=line, marker="o", ms=3, elinewidth=0.8)
    return bool(rows)


def _span(places: list[float]) -> tuple[float, float]:
    margin = (max(places) - min(places)) / 20 or max(places) / 10 or 0.01
    return min(places) - margin, max(places) + margin
