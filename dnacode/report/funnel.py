"""A decode as a series of steps from reads to bytes, each with what got through."""

from typing import NamedTuple

from dnacode.report.recovery import RecoveryReport


class Step(NamedTuple):
    label: str
    count: int
    total: int
    fell_short: bool = False
    note: str = ""

    @property
    def figure(self) -> str:
        return f"{self.count:,} of {self.total:,}"


def funnel(report: RecoveryReport) -> list[Step]:
    """The steps that were reached. The one that `report.shortfall` names is marked."""
    reads, pool = report.reads, report.pool
    stage = report.shortfall.stage if report.shortfall else None
    pieces = reads.records + reads.extra_pieces
    split = f"Fused reads were split into {reads.extra_pieces:,} more" if reads.extra_pieces else ""
    header = f"From {reads.header:,} reads of the strands that describe the pool"
    steps = [
        Step("Reads", pieces, pieces, note=split),
        Step("Header read", int(pool is not None), 1, stage == "header", header),
    ]
    if pool is None:
        return steps

    others, clustered = pieces - reads.header, f"They formed {reads.clusters:,} clusters"
    groups = sum(group.recovered for group in report.groups)
    missing = sum(end - first for first, end in report.missing_ranges)
    verified = pool.size if report.recovered else (pool.size - missing) * bool(missing)
    seen = report.strands.seen if report.strands else 0
    return [
        *steps,
        Step("Reads trimmed", reads.trimmed, others, stage == "trimming", clustered),
        Step("Reads given to a strand", reads.used, others, stage == "addresses"),
        Step("Strands seen", seen, pool.strands),
        Step("Groups recovered", groups, pool.groups, stage == "outer code"),
        Step("Bytes verified", verified, pool.size, stage == "checksum"),
    ]
