"""The figures of the reports. They hold numbers only, never text from the user."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from dnacode.evaluation.error_profile import ErrorProfile
from dnacode.evaluation.metrics import Estimate
from dnacode.evaluation.results import Evaluation

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
INK, _RULE = "#4a5563", "#dfe3e8"
_PANEL = (4.6, 2.9)  # inches
_MOST_BARS = 80


def evaluation_plot(evaluation: Evaluation, file_format: str) -> bytes:
    """Plot exact rate, error rates and BCJR-once rate by number of reads, as png, svg or pdf."""
    figure, (exact, errors, rate) = panels(3, size=(3.4, 2.9))
    rows = evaluation.rising_rows
    labels = [row.label for row in rows]

    _curve(exact, labels, [row.exact for row in rows], BLUE)
    exact.set(ylim=(0, 1.03), ylabel="Exactly right")
    _curve(errors, labels, [row.hamming for row in rows], BLUE, "Hamming")
    _curve(errors, labels, [row.edit for row in rows], ORANGE, "Edit")
    errors.set(ylim=(0, None), ylabel="Error rate")
    _curve(rate, labels, [row.air for row in rows], BLUE)
    rate.axhline(evaluation.inner_rate, color=INK, lw=1, ls=":", label="Inner code's rate")
    if evaluation.outer:
        rate.axhline(evaluation.outer.density, color=RED, lw=1, ls="--", label="Message")
    rate.set(ylim=(0, 1.05 * evaluation.inner_rate), ylabel="BCJR-once rate, bits per base")
    for axes in (exact, errors):
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    errors.legend(frameon=False, fontsize=9, labelcolor=INK, loc="upper right")
    rate.legend(frameon=False, fontsize=9, labelcolor=INK, loc="lower right")
    return rendered(figure, file_format)


def coverage_chart(strands_by_reads: Sequence[int], unit: str) -> bytes:
    """Chart how many strands have 0, 1, 2... reads.

    Those with none stand out.
    """
    figure, (axes,) = panels(1)
    counts = np.asarray(strands_by_reads, np.int64)
    # The rare strands with very many reads share the last bar.
    last = max(int(np.searchsorted(counts.cumsum(), 0.995 * counts.sum())) + 1, 5)
    width = -(-last // _MOST_BARS)
    bars = np.bincount(-(-np.minimum(np.arange(len(counts)), last) // width), counts, 1)
    colours = [RED] + [BLUE] * (len(bars) - 1)
    axes.bar(width * np.arange(len(bars)), bars, 0.85 * width, color=colours)
    pooled = f" (last bar: {last} or more)" if counts[last + 1 :].any() else ""
    axes.set(xlabel=f"Reads{pooled}", ylabel=unit, xlim=(-0.7 * width, last + 0.95 * width))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return rendered(figure, "svg")


def error_chart(errors: ErrorProfile) -> bytes:
    """Chart each kind of error along the strand, with its mean."""
    figure, (axes,) = panels(1)
    for kind, rates, colour in zip(errors._fields, errors, (BLUE, ORANGE, GREEN), strict=True):
        label = f"{kind.capitalize()}s\n{np.mean(rates):.2%}"
        axes.plot(np.arange(len(rates)) + 1, rates, color=colour, lw=1.3, label=label)
    axes.set(xlabel="Base of the strand", ylabel="Reads with an error", ylim=(0, None))
    if not np.any(errors):
        axes.set_ylim(0, 0.01)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9, labelcolor=INK)
    return rendered(figure, "svg")


def as_address(svg: bytes) -> str:
    """Encode a figure as the source of an `img`, so that the page needs no other file."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def panels(count: int, size: tuple[float, float] = _PANEL) -> tuple[Figure, list[Axes]]:
    figure = Figure((count * size[0], size[1]), layout="constrained")
    grid = [figure.add_subplot(1, count, place + 1) for place in range(count)]
    for axes in grid:
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(INK)
        axes.tick_params(colors=INK, labelsize=9, left=False)
        axes.grid(axis="y", color=_RULE)
        axes.set_axisbelow(True)
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set(color=INK, fontsize=9)
    return figure, grid


def _curve(
    axes: Axes, labels: list[str], points: list[Estimate], colour: str, name: str | None = None
) -> None:
    value, low, high = np.array(points).T
    bars = np.maximum([value - low, high - value], 0)
    axes.errorbar(labels, value, bars, color=colour, marker="o", ms=4, capsize=2, label=name)
    axes.set(xlabel="Reads a cluster", xlim=(-0.4, len(labels) - 0.6))


def rendered(figure: Figure, file_format: str) -> bytes:
    """Render a figure without dates or random names, so that equal results give equal bytes."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    image = io.BytesIO()
    with rc_context({"svg.hashsalt": "dnacode"}):
        figure.savefig(image, format=file_format, dpi=130, metadata=undated)
    return image.getvalue()
