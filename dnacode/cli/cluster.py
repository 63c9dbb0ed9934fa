"""`dnacode cluster`."""

from typing import TYPE_CHECKING

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show

if TYPE_CHECKING:
    from dnacode.flows.cluster import ClusterSummary


@click.command("cluster")
@click.argument("reads", nargs=-1, required=True)
@click.option(
    "-o", "--output", required=True, metavar="CLUSTERS.txt", help="- for standard output."
)
@options.primers
@click.option(
    "--length",
    type=click.IntRange(20, 100_000),
    metavar="N",
    help="Bases between the primers. Reads far from it are cut up or dropped.",
)
@options.threads
@options.force
def command(
    reads: tuple[str, ...],
    output: str,
    primers: str | None,
    length: int | None,
    threads: int | None,
    force: bool,
) -> None:
    """Trim and orient raw reads, and sort them by strand.

    READS are files or folders in any usual format, or - for standard input. Primers are found
    from the reads unless given. In the output, a line of = opens each cluster.
    """
    from dnacode.flows.cluster import cluster_files

    with progress_bars() as progress:
        summary = cluster_files(
            reads,
            output,
            primers,
            insert_length=length,
            threads=threads,
            force=force,
            progress=progress,
        )
    show("\n".join(f"{label:<10}{text}" for label, text in _describe(summary, bool(primers))))


def _describe(summary: "ClusterSummary", primers_given: bool) -> list[tuple[str, str]]:
    from dnacode.reads.trimming.trim import DROP_REASONS, EXTRA_PIECES

    flanks, counts, sizes = summary.flanks, summary.counts, summary.sizes
    lines = [("Primers", "none")]
    if flanks.primers:
        lines = [("Primers", f"{flanks.primers} ({'given' if primers_given else 'discovered'})")]
    if any(flanks.adapters):
        lines.append(("Adapters", " ... ".join(flanks.adapters).strip()))
    if flanks.insert_length:
        lines.append(("Insert", f"about {flanks.insert_length} bases"))
    fused = f", {counts[EXTRA_PIECES]:,} more from fused reads" if counts[EXTRA_PIECES] else ""
    lines.append(("Reads", f"{summary.reads_in:,} in{fused}, {summary.reads_kept:,} kept"))
    if dropped := [f"{counts[key]:,} {why}" for key, why in DROP_REASONS.items() if counts[key]]:
        lines.append(("Dropped", ", ".join(dropped)))
    shape = f"{sizes[1]:,} of one read, the largest of {max(sizes):,}"
    return [*summary.files.summary(), *lines, ("Clusters", f"{sizes.total():,}: {shape}")]
