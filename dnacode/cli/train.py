"""`dnacode train`."""

from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show


@click.command("train")
@click.argument("clusters", metavar="READS...", nargs=-1, required=True)
@click.option("--references", metavar="FILE", help="The true strands.")
@click.option("-o", "--output", required=True, metavar="MODEL.json", help="- for standard output.")
@options.strand_length
@options.primers
@options.label
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@options.force
def command(clusters: tuple[str, ...], output: str, **settings: Any) -> None:
    """Fit a channel model to reads, for --channel.

    With --references the reads may be raw. Without, it learns from its own reconstructions, which
    needs clusters of about four reads or more.
    """
    from dnacode.flows.train import train_file

    with progress_bars() as progress:
        model = train_file(clusters, output, progress=progress, **settings)
    context = "without" if model.context is None else "with"
    show(f"{model.describe()}; {context} sequence context")
