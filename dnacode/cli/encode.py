"""`dnacode encode`."""

from typing import TYPE_CHECKING, Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show

if TYPE_CHECKING:
    from dnacode.encode import PoolSummary


def _gc_range(ctx: click.Context, param: click.Parameter, text: str) -> tuple[int, int]:
    low, _, high = text.rstrip("%").partition("-")
    try:
        return int(low), int(high)
    except ValueError:
        raise click.BadParameter("give two percentages, as in 40-60") from None


@click.command("encode")
@click.argument("file")
@click.option(
    "-o", "--output", metavar="POOL", help=".fasta, .txt, .csv or .xlsx  [default: FILE.fasta]"
)
@click.option(
    "--preset",
    type=click.Choice(["nanopore", "illumina"]),
    default="nanopore",
    show_default=True,
    help="How the pool will be sequenced.",
)
@click.option("--length", default=150, show_default=True, help="Bases a strand, primers included.")
@click.option("--density", type=float, metavar="D", help="Bits per base, primers aside.")
@click.option("--coverage", type=float, metavar="C", help="Pick a density for C reads a strand.")
@options.primers
@click.option("--inner", metavar="CODE", help="Inner code, such as marker:10, conv or tvc2.")
@click.option("--outer", type=click.Choice(["ldpc", "polar"]), default="ldpc", show_default=True)
@click.option("--max-run", default=4, show_default=True, help="Longest run of one base.")
@click.option(
    "--gc", default="40-60", show_default=True, callback=_gc_range, help="GC range, per cent."
)
@options.force
def command(file: str, output: str | None, **choices: Any) -> None:
    """Turn a file into strands to order."""
    from dnacode.encode import encode_file

    with progress_bars() as progress:
        summary = encode_file(file, output, progress=progress, **choices)
    show_pool(summary)


def show_pool(pool: "PoolSummary") -> None:
    stored = f", compressed to {pool.stored_size:,}" if pool.stored_size < pool.file_size else ""
    show(f"Wrote {pool.path} (pool {pool.pool_id})", "bold")
    show(f"  file      {pool.file_size:,} bytes{stored}")
    show(f"  strands   {pool.strands:,}, of which {pool.header_strands:,} carry the header")
    show(f"  length    {pool.length} bases")
    show(f"  density   {pool.density:.3f} bits per base")
    show(f"  codes     {pool.inner[:40]} inner, {pool.outer} outer at rate {pool.outer_rate:.2f}")
    show(
        f"  coverage  should decode from {pool.coverage:.1f} reads a strand "
        f"({round(pool.coverage * pool.strands):,} reads)"
    )
