"""`dnacode reconstruct`."""

from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show


@click.command("reconstruct")
@click.argument("clusters")
@click.option("-o", "--output", required=True, metavar="OUT.fasta", help="- for standard output.")
@options.strand_length
@options.decoder
@options.channel
@click.option(
    "--max-reads",
    type=click.IntRange(1, 10**9),
    metavar="K",
    help="Use each cluster's first K reads.",
)
@options.primers
@options.label
@options.threads
@options.force
def command(clusters: str, output: str, **settings: Any) -> None:
    """Find the strand that each cluster of reads came from.

    Writes a FASTA record for each cluster, in order, with the probability that it is wholly
    right; an empty cluster gets N's. Without --channel, a model is chosen and fitted to the reads.
    """
    from dnacode.flows.reconstruct import reconstruct_file

    with progress_bars() as progress:
        result = reconstruct_file(clusters, output, progress=progress, **settings)
    show(
        f"{len(result.strands):,} clusters ({(result.reads == 0).sum():,} empty); "
        f"{(result.confidence >= 0.99).sum():,} strands have confidence 0.99 or more"
    )
