"""`dnacode qc`."""

from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.reports import write_json, write_page
from dnacode.cli.terminal import progress_bars, show


@click.command()
@click.argument("reads", nargs=-1, required=True)
@click.option(
    "--design",
    metavar="FILE",
    help="The strands that were ordered.  [default: recover our own pool]",
)
@options.primers
@options.json_report
@options.html_report
@click.option("--table", metavar="FILE.tsv", help="Write a row for each strand.")
@click.option("--bam", metavar="FILE.bam", help="Write the alignments, sorted and indexed.")
@click.option("--multiqc", metavar="NAME_mqc.json", help="Write a section for MultiQC.")
@click.option("--sample", metavar="NAME", help="Its row's name.  [default: the first input's]")
@click.option("--profile", metavar="FILE", help="Save what the run did, for --like.")
@click.option("--reorder", metavar="ORDER", help="Write an order of the missing and weak strands.")
@click.option(
    "--min-reads",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    metavar="N",
    help="A strand with fewer reads is weak.",
)
@options.threads
@options.force
def command(
    reads: tuple[str, ...],
    design: str | None,
    json_path: str | None,
    html_path: str | None,
    force: bool,
    **settings: Any,
) -> None:
    """Check a run's raw reads against the strands that were ordered.

    It says which strands are missing, how evenly the rest were read, and what errors they have.
    The pool need not be ours.
    """
    from dnacode.flows.check import check_qc_outputs, qc_reads
    from dnacode.qc.bam import index_beside
    from dnacode.report.verdict import qc_verdict

    outputs = [settings[key] for key in ("table", "bam", "multiqc", "profile", "reorder")]
    index = settings["bam"] and index_beside(settings["bam"])
    check_qc_outputs([json_path, html_path, index, *outputs], reads, design, force)
    with progress_bars() as progress:
        report = qc_reads(reads, design, force=force, progress=progress, **settings)
    verdict = qc_verdict(report)
    show("\n".join([f"{verdict.headline}.", *verdict.findings]))
    if settings["reorder"]:
        weak = report.strands.weak
        show(
            f"Wrote {weak:,} strands to order again to {settings['reorder']}."
            if weak
            else f"No strand needs ordering again, so {settings['reorder']} holds none."
        )
    if json_path:
        write_json(report.to_json(), json_path, force)
    if html_path:
        from dnacode.report.qc_page import qc_page

        write_page(qc_page(report), html_path, force)
