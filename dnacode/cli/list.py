"""`dnacode list`."""

import click

from dnacode.cli import keys, options
from dnacode.cli.reports import write_json
from dnacode.cli.terminal import as_text, progress_bars, show
from dnacode.core.output import check_outputs, is_stream

_Row = tuple[str, ...]


@click.command("list")
@click.argument("reads", nargs=-1, required=True)
@options.threads
@keys.identity
@keys.passphrase
@options.json_report
@options.force
def command(
    reads: tuple[str, ...],
    threads: int | None,
    identity: str | None,
    passphrase: bool,
    json_path: str | None,
    force: bool,
) -> None:
    """List the pools in reads or in an order, and the files that their index names."""
    check_outputs([json_path], force, inputs=[*reads, *filter(None, [identity])])
    secret = keys.ask_passphrase(reads) if passphrase else None
    from dnacode.flows.listing import list_pools

    with progress_bars() as progress:
        listing = list_pools(
            reads, threads=threads, identity=identity, passphrase=secret, progress=progress
        )
    if json_path:
        check_outputs([json_path], force, inputs=listing.files.read)
        write_json(listing.to_json(), json_path, force)
    rows: list[_Row] = [
        (pool.id, f"{pool.size:,}", f"{pool.share:.1%}", pool.primers or "none", pool.name)
        for pool in listing.pools
    ]
    lines = _table(("pool", "bytes", "reads", "primers", "name"), rows, numbers=(1, 2))
    if listing.index is not None:
        rows = [(e.sha256[:12], f"{e.size:,}", e.primers, e.name) for e in listing.index]
        lines += [
            "",
            "The index lists:",
            *_table(("sha256", "bytes", "primers", "name"), rows, (1,)),
        ]
    for line in lines:
        click.echo(line, err=bool(json_path and is_stream(json_path)))
    if listing.unread_pools:
        show(f"Other pools, of whose header only a part was read: {listing.unread_pools:,}")


def _table(titles: _Row, rows: list[_Row], numbers: tuple[int, ...]) -> list[str]:
    """Align the rows in columns under their titles.

    The last column is left as it is, since names may be long.
    """
    rows = [titles, *rows]
    widths = [max(len(row[at]) for row in rows) for at in range(len(titles) - 1)]
    lines = []
    for *cells, name in rows:
        cells = [
            cell.rjust(widths[at]) if at in numbers else cell.ljust(widths[at])
            for at, cell in enumerate(cells)
        ]
        lines.append("  ".join([*cells, as_text(name)]))
    return lines
