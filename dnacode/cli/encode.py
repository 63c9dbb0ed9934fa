"""`dnacode encode`."""

from typing import TYPE_CHECKING, Any

import click

from dnacode.cli import keys, options, pool_options
from dnacode.cli.reports import write_json
from dnacode.cli.terminal import progress_bars, show
from dnacode.core.output import check_outputs

if TYPE_CHECKING:
    from dnacode.report.orders import OrderSummary, PoolSummary


@click.command("encode")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option(
    "-o", "--output", metavar="POOL", help=".fasta, .txt, .csv or .xlsx  [default: NAME.fasta]"
)
@pool_options.pool
@options.json_report
@options.threads
@options.force
def command(
    paths: tuple[str, ...],
    output: str | None,
    separate: bool,
    json_path: str | None,
    **choices: Any,
) -> None:
    """Turn a file into strands to order. A folder, or several files, are stored as one tar."""
    from dnacode.flows.encode import encode_file, encode_separately

    inputs = [*paths, *choices["after"], choices["like"] or ""]
    check_outputs([output, json_path], choices["force"], inputs)
    choices |= {"compress": not choices.pop("no_compress"), "record": True}
    choices["passphrase"] = keys.ask_passphrase(paths, True) if choices["passphrase"] else None
    summary: OrderSummary | PoolSummary
    if separate:
        pool_options.check_separate(choices.pop("primers"))
        with progress_bars() as progress:
            summary = encode_separately(paths, output, progress=progress, **choices)
        _show_order(summary)
    else:
        with progress_bars() as progress:
            summary = encode_file(paths, output, progress=progress, **choices)
        show_pool(summary)
    if json_path:
        check_outputs([json_path], choices["force"], [summary.path])
        write_json(summary.to_json(), json_path, choices["force"])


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
    _show_needs(order, index)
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
    _show_needs(pool, pool)
    _show_keeping(pool.name, pool.record)


def _show_keeping(stored_name: str, record: str | None) -> None:
    if stored_name.endswith(".age"):
        show(f"  encrypted as {stored_name}; without its key, nothing can be read")
    if record:
        show(f"  record    {record}, to keep with the tube")


def _show_needs(whole: "OrderSummary | PoolSummary", pool: "PoolSummary") -> None:
    from dnacode.synthesis.presets import shortest_mates

    reads, mates = round(whole.coverage * whole.strands), shortest_mates(pool.length)
    show(f"  coverage  should decode from {whole.coverage:.1f} reads a strand ({reads:,} reads)")
    show(f"  reads     {pool.preset}: of all {pool.length} bases, or pairs of {mates} or more")
    show(f"  loss      {whole.loss:.1%} of the strands may be lost, if the rest are read well")
