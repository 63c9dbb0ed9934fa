"""The figures of `qc`'s page. Their axes follow the data, so rare errors stay readable."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, StrMethodFormatter

from dnacode.qc.coverage import Trend
from dnacode.qc.results import ErrorsBy, MeasuredErrors, QualityErrors
from dnacode.report.charts import BLUE, GREEN, INK, ORANGE, RED, panels, rendered

_KINDS = {"Insertions": BLUE, "Deletions": ORANGE, "Substitutions": GREEN}
_LETTERS = {"A": GREEN, "C": BLUE, "G": ORANGE, "T": RED}
_FEWEST_BASES = 200  # behind a rate that is drawn
_MOST_POINTS = 400
_PERCENT = FuncFormatter(lambda share, _: f"{100 * share:.4g}%")


def trend_chart(trends: dict[str, Trend], label: str, shares: bool = True) -> bytes:
    """Draw reads a strand against a measure of the strands, with 95% intervals."""
    figure, (axes,) = panels(1)
    for name, trend in trends.items():
        colour, margin = _LETTERS.get(name, BLUE), 1.96 * np.array(trend.standard_error)
        axes.plot(trend.at, trend.reads, "o-", color=colour, ms=3, lw=1.3, label=name)
        axes.fill_between(
            trend.at, trend.reads - margin, trend.reads + margin, color=colour, alpha=0.15, lw=0
        )
    axes.set(xlabel=label, ylabel="Reads a strand", ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.xaxis.set_major_formatter(_PERCENT if shares else StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if len(trends) > 1:
        _legend(figure)
    return rendered(figure, "svg")


def along_chart(errors: MeasuredErrors) -> bytes:
    """Draw each kind of error along the insert, in a panel and on a scale of its own."""
    figure, grid = panels(3, size=(3.2, 2.6))
    along = errors.insertions_along, errors.deletions_along, errors.substitutions_along
    for axes, (name, colour), rates in zip(grid, _KINDS.items(), along, strict=True):
        firsts = np.arange(0, len(rates), -(-len(rates) // _MOST_POINTS))
        means = np.add.reduceat(rates, firsts) / np.diff(firsts, append=len(rates))
        axes.plot(firsts + 1, means, color=colour, lw=1.1)
        axes.set(xlabel="Base of the insert")
        axes.set_title(name, color=INK, fontsize=10, loc="left")
        _rate_axis(axes, means.max())
    return rendered(figure, "svg")


def grouped_chart(errors: ErrorsBy, label: str) -> bytes:
    """Draw each kind of error for each base, or each length of run."""
    figure, (axes,) = panels(1)
    shown = np.flatnonzero(
        np.array(errors.bases) >= min(_FEWEST_BASES, max(errors.bases, default=0))
    )
    rates = np.array([errors.insertion, errors.deletion, errors.substitution])[:, shown]
    for place, (name, colour) in enumerate(_KINDS.items()):
        axes.bar(
            np.arange(len(shown)) + 0.27 * (place - 1), rates[place], 0.25, color=colour, label=name
        )
    axes.set_xticks(range(len(shown)), [str(errors.values[at]) for at in shown])
    axes.set(xlabel=label, ylabel="Errors a base")
    _rate_axis(axes, rates.max(initial=0))
    _legend(figure)
    return rendered(figure, "svg")


def quality_chart(errors: QualityErrors) -> bytes:
    """Draw the errors found at each quality score, beside those that the score promises."""
    figure, (axes,) = panels(1)
    scores, bases, wrong = map(np.array, (errors.scores, errors.bases, errors.wrong))
    shown = (wrong > 0) & (bases >= min(_FEWEST_BASES, bases.max()))
    span = np.array([0, min(scores.max(), 50) + 2])
    axes.plot(span, 0.1 ** (span / 10), ":", color=INK, lw=1, label="Promised")
    axes.plot(scores[shown], wrong[shown], "o", color=BLUE, ms=4, label="Found")
    axes.set(xlabel="Quality score", ylabel="Bases inserted or substituted", yscale="log")
    axes.yaxis.set_major_formatter(_PERCENT)
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(which="minor", left=False)
    _legend(figure)
    return rendered(figure, "svg")


def deletion_chart(lengths: list[int]) -> bytes:
    """Draw how many deletions have each length."""
    figure, (axes,) = panels(1)
    axes.bar(range(1, len(lengths)), lengths[1:], color=ORANGE)
    axes.set(ylim=(0.5, 2 * max(*lengths, 5)), yscale="log", ylabel="Deletions")
    axes.set(xlabel=f"Bases deleted (last bar: {len(lengths) - 1} or more)")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(which="minor", left=False)
    return rendered(figure, "svg")


def _rate_axis(axes: Axes, highest: float) -> None:
    axes.set_ylim(0, 1.08 * highest or 0.001)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(_PERCENT)


def _legend(figure: Figure) -> None:
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9, labelcolor=INK)
