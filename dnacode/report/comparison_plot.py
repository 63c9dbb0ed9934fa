"""A comparison as a plot."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dnacode.core.arguments import checks_types
from dnacode.evaluation.comparison import Comparison
from dnacode.evaluation.metrics import Estimate
from dnacode.report.charts import BLUE, GREEN, INK, ORANGE, RED, panels, rendered
from dnacode.report.comparison import Cell, cells_of, measures_of

_COLOURS = BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9", "#000000"
_LINES = "-", "--", ":", "-."


@checks_types
def comparison_plot(comparison: Comparison, file_format: str) -> bytes:
    """Draw each scheme's exact strands or frame errors, their difference, and the BCJR-once rate.

    Args:
        comparison: From `compare_experiments` or `compare_curves`.
        file_format: "png", "svg" or "pdf".

    >>> from dnacode import Curve, Scheme, compare_curves
    >>> curves = [Curve(Scheme(40, inner), [0.02, 0.05], frames=16) for inner in ("none", "tvc2")]
    >>> comparison_plot(compare_curves(curves), "pdf")[:4]
    b'%PDF'
    """
    (first, _, rate), schemes = measures_of(comparison), cells_of(comparison)
    figure, (main, gaps, rates) = panels(3, size=(3.5, 3.3))
    by_noise = len({cell.noise for cell in schemes[0]}) > 1
    depths = sorted({cell.reads for cell in schemes[0]}, key=lambda reads: reads or math.inf)
    errs = not first.higher_is_better
    log = errs and any(getattr(cell.row, first.field).value for cells in schemes for cell in cells)

    def place(cell: Cell) -> float:
        return (cell.noise or 0) if by_noise else depths.index(cell.reads)

    keys, names = [], []
    for number, (label, cells) in enumerate(zip(comparison.labels, schemes, strict=True)):
        for turn, depth in enumerate(depths if by_noise else [None]):
            own = sorted((c for c in cells if not by_noise or c.reads == depth), key=place)
            style = _COLOURS[number % len(_COLOURS)], _LINES[turn % len(_LINES)]
            values = [(place(cell), getattr(cell.row, first.field)) for cell in own]
            _draw(main, [each for each in values if each[1].value or not log], first.scale, *style)
            _draw(rates, [(place(cell), cell.row.air) for cell in own], 1, *style)
            values = [(place(c), c.difference.measures[first.field]) for c in own if c.difference]
            _draw(gaps, values, first.scale, *style)
            keys += main.plot([], [], color=style[0], ls=style[1])
            many = by_noise and len(depths) > 1
            names.append(label + f", {depth} read{'s' * (depth != 1)}" * many)
    gaps.axhline(0, color=BLUE, lw=1)
    main.set(ylabel=first.title, yscale="log" if log else "linear")
    gaps.set(ylabel="Difference from the first, points")
    rates.set(ylabel=rate.title)
    places = [place(cell) for cell in schemes[0]]
    margin = (max(places) - min(places)) / 15 if by_noise else 0.4
    for axes in main, gaps, rates:
        axes.set(xlabel="Noise" if by_noise else "Reads")
        axes.set_xlim(min(places) - margin, max(places) + margin)
        if by_noise:
            axes.xaxis.set_major_locator(MaxNLocator(5))
        else:
            axes.set_xticks(range(len(depths)), [str(depth or "all") for depth in depths])
    # The names are the user's: a dollar sign must not start a formula.
    names = [name[:60].replace("$", r"\$") for name in names]
    figure.legend(keys, names, loc="outside upper center", ncols=3, frameon=False, labelcolor=INK)
    return rendered(figure, file_format)


def _draw(
    axes: Axes, points: list[tuple[float, Estimate]], scale: int, colour: str, line: str
) -> None:
    if points:
        value, low, high = scale * np.array([estimate for _, estimate in points]).T
        bars = np.maximum([value - low, high - value], 0)
        places = [place for place, _ in points]
        axes.errorbar(places, value, bars, color=colour, ls=line, marker="o", ms=4, capsize=2)
