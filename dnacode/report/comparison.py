"""A comparison as one table, one plot and one verdict."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dnacode.evaluation.comparison import Comparison, Difference
from dnacode.evaluation.metrics import Estimate
from dnacode.evaluation.results import Evaluation
from dnacode.report.table import aligned


class Measure(NamedTuple):
    field: str
    title: str
    scale: int
    digits: int
    higher_is_better: bool = False


class Cell(NamedTuple):
    """One scheme at one point."""

    reads: int | None
    noise: float | None
    row: Any  # of an evaluation, or a curve's point
    milliseconds: float
    difference: Difference | None


_RATE = Measure("air", "BCJR-once bits/base", 1, 3, True)
_OF_CLUSTERS = Measure("exact", "Exact %", 100, 1, True), Measure("hamming", "Hamming %", 100, 2)
_OF_FRAMES = (
    Measure("frame_error_rate", "Frame errors %", 100, 2),
    Measure("bit_error_rate", "Bit errors %", 100, 3),
)


def measures_of(comparison: Comparison) -> tuple[Measure, Measure, Measure]:
    return *(_OF_CLUSTERS if isinstance(comparison.results[0], Evaluation) else _OF_FRAMES), _RATE


def cells_of(comparison: Comparison) -> list[list[Cell]]:
    """Give a list for each scheme, in the order of the points."""
    differences, cells = iter(comparison.differences), list[list[Cell]]()
    for result in comparison.results:
        points: list[tuple[int | None, float | None, Any, float]]
        if isinstance(result, Evaluation):
            points = [(r.reads, None, r, 1000 * r.seconds / r.clusters) for r in result.rows]
        else:
            timed = zip(result.points, result.seconds, strict=True)
            points = [(p.reads, p.noise, p, 1000 * seconds / p.frames) for p, seconds in timed]
        cells.append([Cell(*point, next(differences) if cells else None) for point in points])
    return cells


def comparison_cells(comparison: Comparison) -> list[list[str]]:
    """Give the headings, then each scheme at each point. Brackets hold 95% intervals."""
    first, second, rate = measures_of(comparison)
    rows = []
    for at_point in zip(*cells_of(comparison), strict=True):
        for label, result, cell in zip(
            comparison.labels, comparison.results, at_point, strict=True
        ):
            recovery, gaps = getattr(cell.row, "recovery", None), cell.difference
            row = {
                "Noise": "" if cell.noise is None else f"{cell.noise:g}",
                "Reads": str(cell.reads or "all"),
                "Scheme": label,
                "Rate": f"{_rate_of(result):.3f}",
                first.title: _shown(first, getattr(cell.row, first.field)),
                "Difference": _shown(first, gaps.measures[first.field], "+") if gaps else "",
                second.title: _shown(second, getattr(cell.row, second.field)).split()[0],
                rate.title: f"{cell.row.air.value:.3f}",
                "Difference ": _shown(rate, gaps.measures["air"], "+") if gaps else "",
                "ms": f"{cell.milliseconds:.2f}",
                "Recovered": "" if recovery is None else "yes" if recovery.recovered else "no",
            }
            rows.append(row)
    headings = [name for name in rows[0] if any(row[name] for row in rows)]
    return [list(map(str.strip, headings)), *([row[name] for name in headings] for row in rows)]


def comparison_text(comparison: Comparison) -> str:
    return aligned(comparison_cells(comparison))


def comparison_findings(comparison: Comparison) -> list[str]:
    """Say at how many points each scheme's interval puts it ahead of the first, or behind it."""
    first, _, rate = measures_of(comparison)
    what = "exact strands" if first.higher_is_better else "frame errors"
    findings = []
    for label, result in zip(comparison.labels, comparison.results, strict=True):
        own = [each.measures for each in comparison.differences if each.scheme == label]
        if own:
            findings.append(
                f"{label}, at {_rate_of(result):.3f} bits per base: in {what}, "
                f"{_tally(first, own)}; in the BCJR-once rate, {_tally(rate, own)}."
            )
        if getattr(result, "replayed", False):
            findings.append(f"{label} takes no offset, so its codewords got the reads' edits.")
    return findings


def _tally(measure: Measure, points: Sequence[dict[str, Estimate]]) -> str:
    _, low, high = np.array([point[measure.field] for point in points]).T
    above, below = int(np.sum(low > 0)), int(np.sum(high < 0))
    better, worse = (above, below) if measure.higher_is_better else (below, above)
    counts = {"better": better, "worse": worse, "not clearly different": len(low) - above - below}
    words = " and ".join(f"{word} at {count}" for word, count in counts.items() if count)
    return f"{words} of {len(low)} point{'s' * (len(low) > 1)}"


def _rate_of(result: Any) -> float:
    if isinstance(result, Evaluation):
        return result.outer.density if result.outer else result.inner_rate
    return result.rate


def _shown(measure: Measure, estimate: Estimate, sign: str = "") -> str:
    value, low, high = (f"{measure.scale * part:{sign}.{measure.digits}f}" for part in estimate)
    return f"{value} [{low}, {high}]"
