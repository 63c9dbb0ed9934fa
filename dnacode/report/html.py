"""Reports as single pages that need no other file, no script and no network."""

from typing import Any

import jinja2

from dnacode.evaluation.results import Evaluation
from dnacode.report import charts
from dnacode.report.table import result_cells
from dnacode.version import __version__


def evaluation_page(evaluation: Evaluation) -> str:
    return _render(
        "evaluation.html",
        evaluation=evaluation,
        rows=evaluation.rising_rows,
        cells=result_cells(evaluation),
        curves=charts.as_address(charts.evaluation_plot(evaluation, "svg")),
        coverage=charts.as_address(charts.coverage_chart(evaluation.cluster_sizes, "Clusters")),
        errors=charts.as_address(charts.error_chart(evaluation.errors)),
    )


def _render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dnacode.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = "{:,}".format
    environment.filters["percent"] = lambda share: f"{min(max(share, 0), 1):.1%}"
    page = environment.get_template(template).render(version=__version__, **values)
    return page.encode(errors="replace").decode()  # a file's name need not be valid Unicode
