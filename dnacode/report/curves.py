"""A curve's results as a table."""

from dnacode.evaluation.curve_results import CurvePoint, CurveResult
from dnacode.evaluation.metrics import Estimate
from dnacode.report.table import aligned

_ABSENT = "-"


def curve_text(result: CurveResult) -> str:
    return aligned(curve_cells(result))


def curve_cells(result: CurveResult) -> list[list[str]]:
    """Tabulate a row for each point, without the columns that are empty.

    Brackets hold 95% intervals.
    """
    rows = [_cells(*each) for each in zip(result.points, result.seconds, strict=True)]
    headings = [name for name in rows[0] if any(row[name] != _ABSENT for row in rows)]
    return [headings, *([row[name] for name in headings] for row in rows)]


def _cells(point: CurvePoint, seconds: float) -> dict[str, str]:
    return {
        "Noise": f"{point.noise:g}",
        "Reads": str(point.reads),
        "Wrong/frames": f"{point.frame_errors}/{point.frames}",
        "Frame error rate": _rate(point.frame_error_rate),
        "Bit error rate": _rate(point.bit_error_rate),
        "Erased": f"{point.erasure_rate.value:.3g}",
        "BCJR-once": _information(point.air),
        "Mutual info": _information(point.mutual_information),
        "Steps": _number(point.mean_steps),
        "Reduction": _number(point.reduction),
        "By successors": _number(point.successor_reduction),
        "Edges": _number(point.trellis_edges),
        "ms/frame": f"{1000 * seconds / point.frames:.2f}",
    }


def _rate(rate: Estimate) -> str:
    return f"{rate.value:.3g} [{rate.low:.2g}, {rate.high:.2g}]"


def _information(rate: Estimate | None) -> str:
    return _ABSENT if rate is None else f"{rate.value:.3f} +-{rate.value - rate.low:.3f}"


def _number(value: float | None) -> str:
    if value is None:
        return _ABSENT
    return f"{value:.0f}" if 100 <= value < 1e7 else f"{value:.3g}"
