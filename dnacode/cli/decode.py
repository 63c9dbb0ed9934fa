"""`dnacode decode`."""

import json
from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show
from dnacode.output import check_outputs, open_output
from dnacode.report.recovery import ReadCounts, RecoveryReport

_RANGES_SHOWN, _POOLS_SHOWN = 20, 5


@click.command("decode")
@click.argument("reads", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", help="[default: the stored name, in this folder]")
@options.primers
@click.option("--pool", metavar="ID", help="Which pool, by id or file name, if there are several.")
@options.decoder
@options.channel
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--workdir", metavar="FOLDER", help="Spill here, and resume from what is here.")
@click.option("--partial", is_flag=True, help="On failure, write what verified to FILE.partial.")
@click.option(
    "--extract", is_flag=True, help="Unpack the stored tar into the folder that -o names."
)
@options.json_report
@options.html_report
@options.force
def command(
    reads: tuple[str, ...],
    output: str | None,
    json_path: str | None,
    html_path: str | None,
    force: bool,
    **choices: Any,
) -> None:
    """Recover a file from a sequencer's reads: files, run folders or - for standard input."""
    check_outputs([None if choices["extract"] else output, json_path, html_path], force, reads)
    from dnacode.decode import NotRecoveredError, decode_reads

    try:
        with progress_bars() as progress:
            report = decode_reads(reads, output, force=force, progress=progress, **choices)
    except NotRecoveredError as error:
        _publish(error.report, json_path, html_path, force)
        raise
    _publish(report, json_path, html_path, force)


def _publish(
    report: RecoveryReport, json_path: str | None, html_path: str | None, force: bool
) -> None:
    show_recovery(report)
    # The file's own name may be known only now, and a report must not take its place.
    check_outputs([json_path, html_path], force, inputs=[report.output] if report.output else [])
    if json_path:
        with open_output(json_path, force) as file:
            file.write(json.dumps(report.to_json(), indent=1).encode() + b"\n")
    if html_path:
        from dnacode.report.html import recovery_page

        with open_output(html_path, force) as file:
            file.write(recovery_page(report).encode(errors="replace"))


def show_recovery(report: RecoveryReport) -> None:
    pool, reads, strands = report.pool, report.reads, report.strands
    if pool is None or strands is None:
        _show_files(report)
        return
    if report.extracted:
        show(f"Recovered {pool.name} ({pool.size:,} bytes, pool {pool.id})", "bold green")
        show(f"  unpacked  {report.extracted.files:,} files into {report.output}")
    elif report.recovered:
        show(f"Recovered {report.output} ({pool.size:,} bytes, pool {pool.id})", "bold green")
    else:
        show(f"Could not recover {pool.name} ({pool.size:,} bytes, pool {pool.id})", "bold red")
    _show_files(report)
    show(f"  reads     {_reads_line(reads)}")
    show(f"  strands   {strands.seen:,} seen of {pool.strands:,}")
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
    _show_others(report)
    if report.output and not report.recovered:
        show(f"  partial   {report.output}, which lacks these bytes (end excluded):")
        for start, end in report.missing_ranges[:_RANGES_SHOWN]:
            show(f"            {start}-{end}")
        if len(report.missing_ranges) > _RANGES_SHOWN:
            show(f"            and {len(report.missing_ranges) - _RANGES_SHOWN} more: see --json")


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


def _show_files(report: RecoveryReport) -> None:
    for label, text in report.files.summary():
        show(f"  {label.lower():<10}{text}")


def _reads_line(reads: ReadCounts) -> str:
    dropped = dict(reads.dropped)
    merged = dropped.pop("merged_with_mate", 0)
    notes = [f"{count:,} {why.replace('_', ' ')}" for why, count in dropped.items()]
    line = f"{reads.used + reads.header:,} used of {reads.records + reads.extra_pieces - merged:,}"
    line += f", {merged:,} of them merged pairs" if merged else ""
    return f"{line} (dropped: {', '.join(notes)})" if notes else line
