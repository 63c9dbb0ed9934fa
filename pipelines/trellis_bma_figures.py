"""The plots of pipelines/trellis_bma.py."""

from pathlib import Path
from typing import Any

import numpy as np

from pipelines.figures import panels, save_figure

Row = dict[str, Any]

_FIGURES = {"hamming": "Hamming error", "rate": "BCJR-once rate, bits per base"}
_DECODERS = ("separate", "bmala", "trellis-bma", "trellis-bma, tuned", "joint")


def plot_decoders(rows: list[Row], path: Path) -> None:
    codes = list(dict.fromkeys(row["code"] for row in rows))
    grid = panels(len(_FIGURES), len(codes))
    for column, code in zip(grid.T, codes, strict=True):
        for axes, figure in zip(column, _FIGURES, strict=True):
            for index, decoder in enumerate(_DECODERS):
                own = [row for row in rows if (row["code"], row["decoder"]) == (code, decoder)]
                _curve(axes, own, "reads", figure, color=f"C{index}", label=decoder)
                saved = [row for row in own if f"authors_{figure}" in row]
                theirs = [row[f"authors_{figure}"] for row in saved]
                axes.plot([row["reads"] for row in saved], theirs, "x", color=f"C{index}", ms=8)
        column[0].set(title=code, yscale="log")
        column[1].set(xlabel="Reads", yscale="linear", ylim=(0, 2))
    for axes, label in zip(grid[:, 0], _FIGURES.values(), strict=True):
        axes.set_ylabel(label)
    grid[0, 0].plot([], [], "kx", label="the authors'")
    grid[1, -1].legend(*grid[0, 0].get_legend_handles_labels(), loc="lower right")
    save_figure(grid, path)


def plot_codes(rows: list[Row], path: Path) -> None:
    grid = panels(len(_FIGURES), 1)
    for axes, (figure, label) in zip(grid[:, 0], _FIGURES.items(), strict=True):
        for family in ("marker", "conv"):
            own = [row for row in rows if row["family"] == family]
            _curve(axes, own, "code_rate", figure, label=family)
        scale = "log" if figure == "hamming" else "linear"
        axes.set(xlabel="Symbols per base", ylabel=label, yscale=scale)
    grid[0, 0].legend()
    save_figure(grid, path)


def _curve(axes: Any, rows: list[Row], across: str, figure: str, **style: Any) -> None:
    if rows:
        value, low, high = np.array([row[figure] for row in rows]).T
        places = [row[across] for row in rows]
        axes.errorbar(places, value, (value - low, high - value), marker=".", **style)
