"""`dnacode encode`."""

from typing import TYPE_CHECKING, Any

import click

from dnacode.cli import keys, options
from dnacode.cli.terminal import progress_bars, show
from dnacode.errors import UsageError
from dnacode.synthesis.vendors import VENDORS

if TYPE_CHECKING:
    from dnacode.encode import OrderSummary, PoolSummary


def _gc_range(ctx: click.Context, param: click.Parameter, text: str) -> tuple[int, int]:
    low, _, high = text.rstrip("%").partition("-")
    try:
        return int(low), int(high)
    except ValueError:
        raise click.BadParameter("give two percentages, as in 40-60") from None


@click.command("encode")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option(
    "-o", "--output", metavar="POOL", help=".fasta, .txt, .csv or .xlsx  [default: NAME.fasta]"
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
@click.option(
    "--primers",
    metavar="FWD,REV",
    help="The two primers that flank a strand, or auto to design them.",
)
@click.option(
    "--avoid",
    multiple=True,
    metavar="LIST",
    help="Enzymes, IUPAC motifs or @FILE, with commas between, that no strand may hold.",
)
@click.option(
    "--strands", type=int, metavar="N", help="Fill exactly N strands; spare ones add safety."
)
@click.option(
    "--separate", is_flag=True, help="A pool and a primer pair for each file, and an index."
)
@click.option("--inner", metavar="CODE", help="Inner code, such as marker:10, conv or tvc2.")
@click.option("--outer", type=click.Choice(["ldpc", "polar"]), default="ldpc", show_default=True)
@click.option("--max-run", default=4, show_default=True, help="Longest run of one base.")
@click.option(
    "--gc", default="40-60", show_default=True, callback=_gc_range, help="GC range, per cent."
)
@click.option("--name", metavar="NAME", help="The stored name.  [default: the file's own]")
@click.option("--no-compress", is_flag=True, help="Store the bytes as they are.")
@click.option(
    "--encrypt-to",
    multiple=True,
    metavar="RECIPIENT",
    help="Encrypt with age to this public key, or to those in this file.",
)
@keys.passphrase
@click.option(
    "--vendor",
    type=click.Choice(list(VENDORS), case_sensitive=False),
    help="Write this vendor's sheet, and warn of its limits.",
)
@click.option(
    "--after",
    multiple=True,
    metavar="ORDER",
    help="Go on from this order's primers, so that both can share a tube.",
)
@options.threads
@options.force
def command(paths: tuple[str, ...], output: str | None, separate: bool, **choices: Any) -> None:
    """Turn a file into strands to order. A folder, or several files, are stored as one tar."""
    from dnacode.encode import encode_file, encode_separately

    choices |= {"compress": not choices.pop("no_compress"), "record": True}
    choices["passphrase"] = keys.ask_passphrase(paths, True) if choices["passphrase"] else None
    if not separate:
        with progress_bars() as progress:
            pool = encode_file(paths, output, progress=progress, **choices)
        show_pool(pool)
        return
    if choices.pop("primers") not in (None, "auto"):
        raise UsageError("--separate designs a pair of primers for each file; leave out --primers")
    with progress_bars() as progress:
        order = encode_separately(paths, output, progress=progress, **choices)
    _show_order(order)


def _show_order(order: "OrderSummary") -> None:
    files, index = order.pools, order.index
    show(f"Wrote {order.path} and {order.sheet}", "bold")
    show(f"  files     {len(files):,} of {sum(p.file_size for p in files):,} bytes, a pool each")
    show(f"  strands   {order.strands:,}, of which {index.strands:,} carry the index")
    show(f"  length    {index.length} bases")
    show(f"  bases     {order.bases:,} in all")
    apart = f"any two primers are at least {order.primer_distance} edits apart"
    show(f"  primers   {len(files) + 1:,} pairs; {apart}")
    show(f"  index     {index.primers}")
    _show_coverage(max(pool.coverage for pool in (index, *files)), order.strands)
    _show_keeping(files[0].name, order.record)


def show_pool(pool: "PoolSummary") -> None:
    stored = f", compressed to {pool.stored_size:,}" if pool.stored_size < pool.file_size else ""
    show(f"Wrote {pool.path} (pool {pool.pool_id})", "bold")
    tar = "" if pool.files is None else f", a tar of {pool.files:,} file{'s' * (pool.files != 1)}"
    show(f"  file      {pool.file_size:,} bytes{tar}{stored}")
    show(f"  strands   {pool.strands:,}, of which {pool.header_strands:,} carry the header")
    show(f"  length    {pool.length} bases")
    show(f"  bases     {pool.bases:,} in all")
    none = "none, so the pool cannot be amplified; --primers auto designs a pair"
    show(f"  primers   {pool.primers or none}")
    show(f"  density   {pool.density:.3f} bits per base")
    show(f"  codes     {pool.inner[:40]} inner, {pool.outer} outer at rate {pool.outer_rate:.2f}")
    _show_coverage(pool.coverage, pool.strands)
    _show_keeping(pool.name, pool.record)


def _show_keeping(stored_name: str, record: str | None) -> None:
    if stored_name.endswith(".age"):
        show(f"  encrypted as {stored_name}; without its key, nothing can be read")
    if record:
        show(f"  record    {record}, to keep with the tube")


def _show_coverage(coverage: float, strands: int) -> None:
    reads = round(coverage * strands)
    show(f"  coverage  should decode from {coverage:.1f} reads a strand ({reads:,} reads)")
