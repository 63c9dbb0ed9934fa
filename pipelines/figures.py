"""What the pipelines' plots share."""

from pathlib import Path
from typing import Any

from dnacode.core.output import open_output


def panels(num_rows: int, num_columns: int, share: bool = True) -> Any:
    """Make a grid of axes with logarithmic values, whose range a row may `share`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * num_columns, 3.3 * num_rows), layout="constrained")
    grid = figure.subplots(num_rows, num_columns, sharey="row" if share else False, squeeze=False)
    for axes in grid.flat:
        axes.set_yscale("log")
        axes.grid(alpha=0.3)
    return grid


def save_figure(grid: Any, path: Path) -> None:
    with open_output(path, force=True) as file:
        grid[0, 0].figure.savefig(file, format="png", dpi=80)
