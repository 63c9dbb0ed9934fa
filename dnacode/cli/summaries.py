"""What `decode` tells its user on the terminal."""

from typing import TYPE_CHECKING

from dnacode.cli.terminal import as_text, show
from dnacode.report.recovery import ReadCounts, RecoveryReport

if TYPE_CHECKING:
    from dnacode.flows.watch import WatchStatus
    from dnacode.report.pools import PoolsReport

_RANGES_SHOWN, _POOLS_SHOWN = 20, 5


def show_recovery(report: RecoveryReport) -> None:
    pool, reads, strands = report.pool, report.reads, report.strands
    if pool is None or strands is None:
        _show_files(report)
        return
    if report.extracted and report.recovered:
        show(f"Recovered {pool.name} ({pool.size:,} bytes, pool {pool.id})", "bold green")
        show(f"  unpacked  {report.extracted.files:,} files into {report.output}")
    elif report.recovered:
        show(f"Recovered {report.output} ({pool.size:,} bytes, pool {pool.id})", "bold green")
    else:
        show(f"Could not recover {pool.name} ({pool.size:,} bytes, pool {pool.id})", "bold red")
    _show_files(report)
    show(f"  reads     {_reads_line(reads)}")
    show(f"  strands   {strands.seen:,} seen of {pool.strands:,}")
    show(f"  coverage  {strands.describe()}")
    if rates := report.errors or report.channel:
        show(
            f"  errors    {rates.insertion:.1%} insertions, {rates.deletion:.1%} deletions, "
            f"{rates.substitution:.1%} substitutions"
        )
    recovered, resumed = (
        sum(getattr(g, flag) for g in report.groups) for flag in ("recovered", "resumed")
    )
    earlier = f" ({resumed:,} by an earlier run)" if resumed else ""
    show(f"  groups    {recovered:,} recovered of {pool.groups:,}{earlier}")
    show(
        f"  checksum  {f'SHA-256 verified: {pool.sha256}' if report.recovered else 'not verified'}"
    )
    if (margin := report.margin) and report.recovered:
        show(f"  margin    {margin.describe(strands.seen)}")
        show(f"  verdict   {margin.verdict()}", "green" if margin.healthy else "yellow")
    if report.encrypted and report.recovered:
        state = (
            "opened; the checksum is of the encrypted file" if report.decrypted else "not opened"
        )
        show(f"  encrypted {state}")
    _show_others(report)
    if report.output and not report.recovered:
        if report.extracted:
            _show_salvage(report)
            show("  lost      also any file whose name lay in these stored bytes (end excluded):")
        else:
            show(f"  partial   {report.output}, which lacks these bytes (end excluded):")
        for start, end in report.missing_ranges[:_RANGES_SHOWN]:
            show(f"            {start}-{end}")
        if len(report.missing_ranges) > _RANGES_SHOWN:
            show(f"            and {len(report.missing_ranges) - _RANGES_SHOWN} more: see --json")


def _show_salvage(report: RecoveryReport) -> None:
    assert report.extracted
    lost = report.extracted.lost
    show(f"  unpacked  {report.extracted.files:,} whole files into {report.output}")
    for name in lost[:_RANGES_SHOWN]:
        show(f"  lost      {as_text(name)}")
    if len(lost) > _RANGES_SHOWN:
        show(f"  lost      {len(lost) - _RANGES_SHOWN:,} more: see --json")


def _show_others(report: RecoveryReport) -> None:
    lines = [
        f"{pool.name} (pool {pool.id}), about {pool.share:.1%} of the reads"
        for pool in report.other_pools[:_POOLS_SHOWN]
    ]
    if len(report.other_pools) > _POOLS_SHOWN:
        lines.append(f"and {len(report.other_pools) - _POOLS_SHOWN:,} more: see `dnacode list`")
    if report.unread_pools:
        lines.append(f"other pools, of whose header only a part was read: {report.unread_pools:,}")
    for number, line in enumerate(lines):
        show(f"  {'' if number else 'also seen':<10}{line}")


def _show_files(report: "RecoveryReport | PoolsReport") -> None:
    for label, text in report.files.summary():
        show(f"  {label.lower():<10}{text}")


def _reads_line(reads: ReadCounts) -> str:
    dropped = dict(reads.dropped)
    merged = dropped.pop("merged_with_mate", 0)
    notes = [f"{count:,} {why.replace('_', ' ')}" for why, count in dropped.items()]
    line = f"{reads.used + reads.header:,} used of {reads.records + reads.extra_pieces - merged:,}"
    line += f", {merged:,} of them merged pairs" if merged else ""
    return f"{line} (dropped: {', '.join(notes)})" if notes else line


def show_pools(report: "PoolsReport") -> None:
    for one in report.pools:
        if one.recovered and one.pool:
            where = f"{one.pool.name} into {one.output}" if one.extracted else str(one.output)
            state = f": {one.margin.verdict()}" if one.margin else ""
            show(f"Recovered {as_text(where)} ({one.pool.size:,} bytes, pool {one.pool.id}){state}")
        elif one.output:
            show(f"Wrote the part that verified to {as_text(one.output)}")
            if one.extracted:
                _show_salvage(one)
    for name, cause in (failures := report.failures()):
        show(f"Could not recover {as_text(name)}: {cause}", "red")
    written = sum(one.recovered for one in report.pools)
    verdict = f"{written:,} of {written + len(failures):,} pools recovered and verified by SHA-256"
    show(verdict, "bold red" if failures else "bold green")
    _show_files(report)


class StatusLines:
    """Shows how a watch is going, without a line for every few reads."""

    def __init__(self) -> None:
        self._last: WatchStatus | None = None

    def __call__(self, status: "WatchStatus") -> None:
        last = self._last
        same = last and (last.name, last.information) == (status.name, status.information)
        if last and same and status.reads < 1.1 * last.reads:
            return
        self._last, parts = status, [f"{status.reads:,} reads"]
        parts.append("no header yet" if status.name is None else as_text(status.name))
        if status.information is not None:
            parts.append(f"{status.information:.0%} of the information needed at the last try")
        if status.more_reads:
            more = int(float(f"{status.more_reads:.2g}"))
            parts.append(f"{'at least' if status.at_least else 'about'} {more:,} more reads needed")
        elif status.more_reads is None and status.information is not None:
            parts.append("more of the same reads may not help")
        show("; ".join(parts))
