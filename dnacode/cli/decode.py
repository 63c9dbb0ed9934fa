"""`dnacode decode`."""

from typing import TYPE_CHECKING, Any

import click

from dnacode.cli import keys, options
from dnacode.cli.reports import write_json, write_page
from dnacode.cli.summaries import StatusLines, show_pools, show_recovery
from dnacode.cli.terminal import progress_bars, show
from dnacode.core.output import check_outputs
from dnacode.errors import UsageError
from dnacode.report.recovery import RecoveryReport

if TYPE_CHECKING:
    from dnacode.report.pools import PoolsReport


@click.command("decode")
@click.argument("reads", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="The file; a folder with --extract or --all.  [default: the stored name, in this folder]",
)
@options.primers
@click.option("--pool", metavar="ID", help="Which pool, by id or file name, if there are several.")
@options.decoder
@options.channel
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--workdir", metavar="FOLDER", help="Spill here, and resume from what is here.")
@click.option(
    "--partial",
    is_flag=True,
    help="On failure, write what verified: FILE.partial, or with --extract the whole files.",
)
@click.option(
    "--extract", is_flag=True, help="Unpack the stored tar into the folder that -o names."
)
@click.option(
    "--all", "every_pool", is_flag=True, help="Recover every pool into the folder that -o names."
)
@click.option("--watch", is_flag=True, help="Follow a run's folder until the file verifies.")
@click.option(
    "--quiet-time",
    type=float,
    metavar="SECONDS",
    help="With --watch, give up after so long without a read.  [default: 5400]",
)
@keys.identity
@keys.passphrase
@options.json_report
@options.html_report
@options.force
def command(
    reads: tuple[str, ...],
    output: str | None,
    every_pool: bool,
    watch: bool,
    quiet_time: float | None,
    json_path: str | None,
    html_path: str | None,
    force: bool,
    **choices: Any,
) -> None:
    """Recover a file from a sequencer's reads: files, run folders or - for standard input."""
    if every_pool and (watch or choices["pool"] is not None or choices["primers"] is not None):
        raise UsageError(
            "--all takes every pool of a run that is over; leave out --pool, --primers and --watch"
        )
    if watch and len(reads) > 1:
        raise UsageError(f"--watch follows one folder, not {len(reads)}")
    if quiet_time is not None and not watch:
        raise UsageError("--quiet-time is for --watch")
    into_folder = every_pool or choices["extract"]
    check_outputs(
        [None if into_folder else output, json_path, html_path],
        force,
        inputs=[*reads, *filter(None, [choices["identity"]])],
    )
    choices["passphrase"] = keys.ask_passphrase(reads) if choices["passphrase"] else None
    from dnacode.flows.compile import compiling_ahead
    from dnacode.flows.decode import NotRecoveredError, decode_reads
    from dnacode.flows.every_pool import NotAllRecoveredError, decode_all

    report: RecoveryReport | PoolsReport
    try:
        with progress_bars(True, compiling_ahead(choices["threads"])) as progress:
            if every_pool:
                del choices["pool"], choices["primers"]
                report = decode_all(reads, output, force=force, progress=progress, **choices)
            elif watch:
                report = _watch(reads[0], output, quiet_time, force=force, **choices)
            else:
                report = decode_reads(reads, output, force=force, progress=progress, **choices)
    except (NotRecoveredError, NotAllRecoveredError) as error:
        _publish(error.report, json_path, html_path, force)
        raise
    _publish(report, json_path, html_path, force)


def _watch(folder: str, output: str | None, quiet: float | None, **choices: Any) -> RecoveryReport:
    from dnacode.flows.watch import QUIET_SECONDS, watch_folder

    quiet = QUIET_SECONDS if quiet is None else quiet
    show(
        f"Watching {folder} until the file verifies, the run ends, or no read comes for {quiet:g} s"
    )
    return watch_folder(folder, output, quiet_time=quiet, on_status=StatusLines(), **choices)


def _publish(
    report: "RecoveryReport | PoolsReport",
    json_path: str | None,
    html_path: str | None,
    force: bool,
) -> None:
    """Print the report, and write it as JSON and as a page if those were asked for."""
    if isinstance(report, RecoveryReport):
        show_recovery(report)
        written = [report.output]
    else:
        show_pools(report)
        written = [pool.output for pool in report.pools]
    # A file's own name may be known only now, and a report must not take its place.
    check_outputs([json_path, html_path], force, inputs=filter(None, written))
    if json_path:
        write_json(report.to_json(), json_path, force)
    if html_path:
        from dnacode.report.html import pools_page, recovery_page

        write_page(
            recovery_page(report) if isinstance(report, RecoveryReport) else pools_page(report),
            html_path,
            force,
        )
