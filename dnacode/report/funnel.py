"""A decode as a series of steps from reads to bytes, each with what got through."""

from typing import NamedTuple

from dnacode.report.recovery import RecoveryReport


class Step(NamedTuple):
    label: str
    passed: int
    total: int
    fell_short: bool = False
    note: str = ""

    @property
    def figure(self) -> str:
        return f"{self.passed:,} of {self.total:,}"


def funnel(report: RecoveryReport) -> list[Step]:
    """List the steps that were reached.

    The one that `report.shortfall` names is marked.
    """
    reads, pool = report.reads, report.pool
    stage = report.shortfall.stage if report.shortfall else None
    merged, spare = (reads.dropped.get(key, 0) for key in ("merged_with_mate", "not_needed"))
    total = reads.records + reads.extra_pieces - merged
    note = _listed(
        (merged, "are merged pairs"),
        (reads.extra_pieces, "come from splitting fused reads"),
        (reads.header, "are of the header, which describes the pool"),
        (spare, "were not needed"),
    )
    if pool is None:
        return [Step("Reads", total, total, note=note), Step("Header read", 0, 1, True)]

    examined = total - reads.header - spare
    clustered = _listed((reads.clusters, "clusters were formed"))
    groups = sum(group.recovered for group in report.groups)
    missing = sum(end - first for first, end in report.missing_ranges)
    verified = pool.size if report.recovered else (pool.size - missing) * bool(missing)
    seen = report.strands.seen if report.strands else 0
    return [
        Step("Reads of data strands", examined, total, note=note),
        Step("Trimmed", reads.trimmed, examined, stage == "trimming", clustered),
        Step("Given to a strand", reads.used, examined, stage == "addresses"),
        Step("Strands seen", seen, pool.strands),
        Step("Groups recovered", groups, pool.groups, stage == "outer code"),
        Step("Bytes verified", verified, pool.size, stage == "checksum"),
    ]


def _listed(*facts: tuple[int, str]) -> str:
    return "; ".join(f"{count:,} {text}" for count, text in facts if count)
