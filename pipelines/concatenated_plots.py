"""The figures of the concatenated-codes pipeline. Bands are 95% confidence intervals."""

from itertools import groupby
from pathlib import Path
from typing import Any

from pipelines.concatenated_trials import Row
from pipelines.figures import panels, save_figure

_NAMES = ("inner", "outer", "decoder")
_NOISE = "$p_I = p_D$"
_CURVE = ("inner", "outer", "rounds", "reads", "decoder", "substitution")


def plot_rates(results: dict[str, Any], path: Path) -> None:
    grid = panels(2, 2)
    columns = [
        ("bcjr_once", "BCJR-once rate", "TVC-2"),
        ("mutual_information", "Mutual information", "two reads"),
    ]
    for axes, (key, name, many) in zip(grid.T, columns, strict=True):
        one = [row for row in results[key] if row["reads"] == 1]
        several = [row for row in results[key] if row["reads"] > 1]
        _draw(axes[0], f"{name}, one read", one, "inner", None)
        _draw(axes[1], f"{name}, {many}", several, "reads", "decoder")
    for axes in grid.flat:
        axes.set(yscale="linear", ylabel="Bits per base")
        axes.axhline(0.5, color="grey", ls=":")
    save_figure(grid, path)


def plot_frame_errors(results: dict[str, Any], path: Path) -> None:
    long = results["figure_10"] + results["figure_11"]
    outer_codes = [row for row in long if (row["inner"], row["rounds"]) == ("tvc2", 1)]
    charts = [
        ("N = 960, WiMax-like code", results["figure_10"], "inner", "rounds"),
        ("N = 960, TVC-2 (polar: 1024)", outer_codes, "outer", None),
        ("N = 960, TVC-2, designed code", results["figure_13"], "reads", "decoder"),
        ("N = 128", results["figure_12"], "inner", "outer"),
        ("N = 128, CC-1, polar code", results["figure_14"], "reads", "decoder"),
        ("N = 960, CC-2, substitutions", results["figure_15"], "substitution", "reads"),
    ]
    grid = panels(2, 3)
    for axes, (title, rows, colour_by, line_by) in zip(grid.flat, charts, strict=True):
        _draw(axes, title, [row for row in rows if row["errors"]], colour_by, line_by)
        axes.set(ylim=(1e-5, 1.2), ylabel="Frame error rate")
    save_figure(grid, path)


def _draw(axes: Any, title: str, rows: list[Row], colour_by: str, line_by: str | None) -> None:
    """A line for each curve in `rows`, named by what sets it apart from the others."""
    varying = [key for key in _CURVE if len({row.get(key) for row in rows}) > 1]
    colours = list(dict.fromkeys(row[colour_by] for row in rows))
    lines = list(dict.fromkeys(row.get(line_by or "") for row in rows))
    for index, (_, group) in enumerate(groupby(rows, lambda row: [row[key] for key in varying])):
        curve = list(group)
        first = curve[0]
        noises, values, lows, highs = (
            [row[key] for row in curve] for key in ("noise", "value", "low", "high")
        )
        colour = f"C{colours.index(first[colour_by]) if len(colours) > 1 else index}"
        line = ("-", "--", ":")[lines.index(first.get(line_by or ""))]
        label = ", ".join(
            f"{key} {first[key]}" if key not in _NAMES else first[key] for key in varying
        )
        axes.plot(noises, values, color=colour, ls=line, marker=".", label=label)
        axes.fill_between(noises, lows, highs, color=colour, alpha=0.15, lw=0)
    axes.set(title=title, xlabel=_NOISE)
    if varying:
        axes.legend(fontsize=7, handlelength=3.5)
