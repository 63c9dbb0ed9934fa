"""Reports as single pages that need no other file, no script and no network."""

from collections import Counter
from typing import Any

import jinja2

from dnacode.evaluation.error_profile import ErrorProfile
from dnacode.evaluation.results import Evaluation
from dnacode.report import charts
from dnacode.report.funnel import funnel
from dnacode.report.pools import PoolsReport
from dnacode.report.recovery import RecoveryReport
from dnacode.report.table import result_cells
from dnacode.version import __version__

_MOST_LISTED = 8


def recovery_page(report: RecoveryReport) -> str:
    margins = [
        (group, group.bits_received / max(group.bits_needed, 1))
        for group in report.groups
        if not group.resumed
    ]
    weakest = sorted(margins, key=lambda margin: (margin[0].recovered, margin[1]))[:_MOST_LISTED]
    coverage = errors = None
    if report.strands and any(report.strands.coverage):
        coverage = charts.as_address(charts.coverage_chart(report.strands.coverage, "Strands"))
    if (rates := report.errors) and rates.insertions_along:
        along = rates.insertions_along, rates.deletions_along, rates.substitutions_along
        errors = charts.as_address(charts.error_chart(ErrorProfile(*along)))
    dropped = Counter(report.reads.dropped)
    del dropped["merged_with_mate"]  # those were used, with their mates
    missing = [
        (f"{first:,} to {end - 1:,}", f"{end - first:,} bytes")
        for first, end in report.missing_ranges
    ]
    parameters = [(name, value) for name, value in report.parameters.items() if value]
    return render(
        "recovery.html",
        report=report,
        funnel=funnel(report),
        coverage=coverage,
        errors=errors,
        weakest=weakest,
        scale=1.05 * max([1.0, *(ratio for _, ratio in weakest)]),
        dropped=[(reason, f"{count:,}") for reason, count in dropped.most_common() if count],
        missing=shortened(missing),
        files=report.files.summary(),
        run=shortened([("Input", path) for path in report.inputs]) + parameters,
        seconds=[(stage, f"{seconds:,.2f} s") for stage, seconds in report.seconds.items()],
    )


def pools_page(report: PoolsReport) -> str:
    return render(
        "pools.html",
        report=report,
        failures=report.failures(),
        files=report.files.summary(),
        seconds=[(stage, f"{seconds:,.2f} s") for stage, seconds in report.seconds.items()],
    )


def evaluation_page(evaluation: Evaluation) -> str:
    return render(
        "evaluation.html",
        evaluation=evaluation,
        rows=evaluation.rising_rows,
        cells=result_cells(evaluation),
        curves=charts.as_address(charts.evaluation_plot(evaluation, "svg")),
        coverage=charts.as_address(charts.coverage_chart(evaluation.cluster_sizes, "Clusters")),
        errors=charts.as_address(charts.error_chart(evaluation.errors)),
    )


def shortened(rows: list[tuple[str, str]]) -> list[tuple[str, str]]:
    rest = len(rows) - _MOST_LISTED
    return rows[:_MOST_LISTED] + [("", f"and {rest:,} more")] * (rest > 0)


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dnacode.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = "{:,}".format
    environment.filters["percent"] = lambda share: f"{min(max(share, 0), 1):.1%}"
    environment.filters["sentence"] = lambda text: text[:1].upper() + text[1:].rstrip(".") + "."
    page = environment.get_template(template).render(version=__version__, **values)
    return page.encode(errors="replace").decode()  # a file's name need not be valid Unicode
