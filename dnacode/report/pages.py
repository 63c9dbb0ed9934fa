"""The page of any result, and the same as a part of a notebook."""

from collections.abc import Iterator, Mapping
from typing import Any

from dnacode.core.display import Displayed
from dnacode.evaluation.comparison import Comparison
from dnacode.evaluation.curve_results import CurveResult
from dnacode.evaluation.results import Evaluation
from dnacode.qc.results import QcReport
from dnacode.report import html
from dnacode.report.charts import as_address, evaluation_plot
from dnacode.report.comparison import comparison_cells, comparison_findings
from dnacode.report.comparison_plot import comparison_plot
from dnacode.report.curve_plot import curve_plot
from dnacode.report.curves import curve_cells
from dnacode.report.options import OrderPlan
from dnacode.report.options_plot import plan_plot
from dnacode.report.pools import PoolsReport
from dnacode.report.qc_page import qc_page
from dnacode.report.recovery import RecoveryReport

_MOST_ROWS, _MOST_VALUES, _LONGEST_TEXT = 50, 12, 200
_UNSHOWN = "kind", "report_version", "software_version"


def page_of(result: Displayed) -> str:
    """Draw a result's own page, or if it has none, lay out its JSON."""
    if isinstance(result, RecoveryReport):
        return html.recovery_page(result)
    if isinstance(result, PoolsReport):
        return html.pools_page(result)
    if isinstance(result, QcReport):
        return qc_page(result)
    if isinstance(result, Evaluation):
        return html.evaluation_page(result)
    if isinstance(result, CurveResult):
        return _curve_page(result)
    if isinstance(result, Comparison):
        return _comparison_page(result)
    figure = plan_plot(result, "svg") if isinstance(result, OrderPlan) else None
    return _fields_page(result.to_json(), figure)


def plot_of(result: Evaluation | CurveResult | Comparison, file_format: str) -> bytes:
    if isinstance(result, Evaluation):
        return evaluation_plot(result, file_format)
    if isinstance(result, CurveResult):
        return curve_plot(result, file_format)
    return comparison_plot(result, file_format)


def for_notebook(page: str) -> str:
    """Cut a page down to its content, with styles that reach nothing else in the notebook."""
    styles = page.partition("<style>")[2].partition("</style>")[0]
    styles = styles.replace(":root {", "& {").replace("\nbody {", "\n& {")
    content = page.partition("<body>")[2].rpartition("<footer>")[0]
    return f'<div class="dnacode"><style>.dnacode {{{styles}}}</style>{content}</div>'


def _curve_page(result: CurveResult) -> str:
    parameters = result.curve.to_json()
    return _render(
        "curve",
        f"{parameters['inner']} with the {parameters['decoder']} decoder",
        [f"Simulated frames, at {result.rate:.3f} bits a letter. Intervals are 95%."],
        curve_plot(result, "svg"),
        {"Results": curve_cells(result)},
        {"Method": list(_facts({"command": result.curve.command, **parameters}))},
    )


def _comparison_page(comparison: Comparison) -> str:
    reports = [result.to_json() for result in comparison.results]
    first = reports[0]["parameters"]
    shared = {
        key: value
        for key, value in first.items()
        if all(report["parameters"][key] == value for report in reports)
    }
    note = f"Differences are from {comparison.labels[0]}, with paired 95% intervals."
    return _render(
        "comparison",
        f"{len(reports)} schemes on the same {'reads' if 'inputs' in reports[0] else 'errors'}",
        [note, *comparison_findings(comparison)],
        comparison_plot(comparison, "svg"),
        {"Results": comparison_cells(comparison)},
        {"Method": list(_facts(shared)), "Inputs": list(_facts(reports[0].get("inputs", {})))},
    )


def _fields_page(report: Mapping[str, Any], figure: bytes | None) -> str:
    tables, rest = {}, {}
    for key, value in report.items():
        if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            rows = [list(map(_text, row.values())) for row in value[:_MOST_ROWS]]
            shown = f", the first {_MOST_ROWS} of {len(value):,}" * (len(value) > _MOST_ROWS)
            tables[_title(key) + shown] = [list(map(_title, value[0])), *rows]
        elif key not in _UNSHOWN:
            rest[key] = value
    return _render(report["kind"], "", [], figure, tables, {"Summary": list(_facts(rest))})


def _render(
    kind: str,
    headline: str,
    findings: list[str],
    figure: bytes | None,
    tables: Mapping[str, list[list[str]]],
    lists: Mapping[str, list[tuple[str, str]]],
) -> str:
    words = {"kind": kind, "headline": headline, "findings": findings}
    plot = figure and as_address(figure)
    return html.render("result.html", **words, figure=plot, tables=tables, lists=lists)


def _facts(values: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _facts(value, f"{within}{key}: ")
        elif value not in (None, "", []):
            yield f"{within}{key}", _text(value)


def _title(key: str) -> str:
    return key.replace("_", " ").capitalize()


def _text(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, list | tuple):
        more = f", ... ({len(value):,} in all)" * (len(value) > _MOST_VALUES)
        return ", ".join(map(_text, value[:_MOST_VALUES])) + more
    return str(value) if len(str(value)) <= _LONGEST_TEXT else f"{value!s:.{_LONGEST_TEXT}}..."
