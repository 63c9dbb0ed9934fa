"""The page of `qc`."""

import numpy as np

from dnacode.qc.assign import LONG_DELETION
from dnacode.qc.results import QcReport
from dnacode.report import qc_charts
from dnacode.report.charts import as_address, coverage_chart
from dnacode.report.html import render, shortened
from dnacode.report.verdict import percent, qc_verdict


def qc_page(report: QcReport) -> str:
    """Make one page that needs no other file, no script and no network."""
    errors, bias = report.errors, report.bias
    figures = {
        "coverage": coverage_chart(report.strands.coverage, "Strands"),
        "gc": qc_charts.trend_chart({"GC": bias["gc"]}, "G and C in the insert"),
        "letters": qc_charts.trend_chart({key: bias[key] for key in "ACGT"}, "The letter's share"),
        "row": qc_charts.trend_chart({"Row": bias["row"]}, "Row in the design", shares=False),
        "along": qc_charts.along_chart(errors),
        "base": qc_charts.grouped_chart(errors.by_base, "Base that was ordered"),
        "run": qc_charts.grouped_chart(errors.by_run_length, "Length of the base's run"),
        "deletions": qc_charts.deletion_chart(errors.deletion_lengths),
    }
    if errors.by_quality.scores:
        figures["quality"] = qc_charts.quality_chart(errors.by_quality)
    matrix = np.array(errors.substitution_matrix) / np.clip(errors.by_base.bases, 1, None)[:, None]
    return render(
        "qc.html",
        report=report,
        verdict=qc_verdict(report),
        figures={name: as_address(svg) for name, svg in figures.items()},
        matrix=matrix.tolist(),
        darkest=matrix.max() or 1,
        rate=percent,
        long_deletion=LONG_DELETION,
        run=shortened([("Input", path) for path in report.inputs]),
    )
