"""An evaluation's results as the cells of a table, for the terminal and the page alike."""

from dnacode.evaluation.metrics import Estimate
from dnacode.evaluation.results import Evaluation


def result_cells(evaluation: Evaluation) -> list[list[str]]:
    """Tabulate the headings, then a row for each number of reads.

    Brackets hold 95% intervals.
    """
    headings = ["Reads", "Exact %", "Hamming %", "Edit %", "BCJR-once bits/base", "ms/cluster"]
    table = [headings + ["Recovered"] * (evaluation.outer is not None)]
    for row in evaluation.rows:
        cells = [
            row.label,
            _with_interval(row.exact, 100, 1),
            _with_interval(row.hamming, 100, 2),
            _with_interval(row.edit, 100, 2),
            _with_interval(row.air, 1, 3),
            f"{1000 * row.seconds / row.clusters:.3f}",
        ]
        if row.recovery is not None:
            cells.append("yes" if row.recovery.recovered else "no")
        table.append(cells)
    return table


def result_text(evaluation: Evaluation) -> str:
    return aligned(result_cells(evaluation))


def aligned(table: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.rjust, cells, widths)) for cells in table)


def _with_interval(estimate: Estimate, scale: int, digits: int) -> str:
    value, low, high = (f"{scale * number:.{digits}f}" for number in estimate)
    return f"{value} [{low}, {high}]"
