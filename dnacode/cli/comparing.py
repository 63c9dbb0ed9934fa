"""How `evaluate` and `curve` end, with one scheme or with several."""

from typing import TYPE_CHECKING

import click

from dnacode.cli.options import plot_format
from dnacode.cli.reports import write_json, write_page
from dnacode.cli.terminal import as_text, show
from dnacode.core.output import open_output

if TYPE_CHECKING:
    from dnacode.evaluation.comparison import Comparison
    from dnacode.evaluation.curve_results import CurveResult
    from dnacode.evaluation.results import Evaluation


def write_results(
    result: "Evaluation | CurveResult | Comparison", outputs: list[str | None], force: bool
) -> None:
    """Print the table, and write whichever of the JSON, the page and the plot have a path."""
    from dnacode.evaluation.comparison import Comparison
    from dnacode.evaluation.results import Evaluation
    from dnacode.report.comparison import comparison_findings, comparison_text
    from dnacode.report.curves import curve_text
    from dnacode.report.table import result_text

    json_path, html_path, plot_path = outputs
    if isinstance(result, Comparison):
        click.echo(comparison_text(result), err="-" in outputs)
        for line in f"Differences are from {result.labels[0]}.", *comparison_findings(result):
            show(as_text(line))
    else:
        text = result_text(result) if isinstance(result, Evaluation) else curve_text(result)
        click.echo(text, err="-" in outputs)
    if json_path:
        write_json(result.to_json(), json_path, force)
    if html_path:
        write_page(result.to_html(), html_path, force)
    if plot_path:
        from dnacode.report.pages import plot_of

        with open_output(plot_path, force) as file:
            file.write(plot_of(result, plot_format(plot_path)))
