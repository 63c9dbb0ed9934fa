"""The options that describe a pool, which `encode` and `plan` share."""

import click

from dnacode.cli import keys, options
from dnacode.errors import UsageError
from dnacode.synthesis.vendors import VENDORS


def share(text: str | float) -> float:
    """Parse a fraction, or a percentage with its sign."""
    try:
        return float(str(text)[:-1]) / 100 if str(text).endswith("%") else float(text)
    except ValueError:
        raise click.BadParameter("give a share, as in 0.2 or 20%") from None


def check_separate(primers: str | None) -> None:
    """Refuse primers of the user's own for an order of separate files."""
    if primers not in (None, "auto"):
        raise UsageError("--separate designs a pair of primers for each file; leave out --primers")


def _gc_range(ctx: click.Context, param: click.Parameter, text: str) -> tuple[int, int]:
    low, _, high = text.rstrip("%").partition("-")
    try:
        return int(low), int(high)
    except ValueError:
        raise click.BadParameter("give two percentages, as in 40-60") from None


pool = options.together(
    click.option(
        "--preset",
        type=click.Choice(["nanopore", "nanopore-q20", "illumina", "low-fidelity"]),
        help="How the pool will be made and read.  [default: nanopore, or to suit --like]",
    ),
    click.option(
        "--length", default=150, show_default=True, help="Bases a strand, primers included."
    ),
    click.option("--density", type=float, metavar="D", help="Bits per base, primers aside."),
    click.option(
        "--coverage", type=float, metavar="C", help="Pick a density for C reads a strand."
    ),
    click.option(
        "--loss", type=share, metavar="P", help="Survive the loss of this share of strands."
    ),
    click.option("--like", metavar="PROFILE", help="Suit the pool to the run that `qc` profiled."),
    click.option(
        "--primers",
        metavar="FWD,REV",
        help="The two primers that flank a strand, or auto to design them.",
    ),
    click.option(
        "--avoid",
        multiple=True,
        metavar="LIST",
        help="Enzymes, IUPAC motifs or @FILE, with commas between, that no strand may hold.",
    ),
    click.option(
        "--strands", type=int, metavar="N", help="Fill exactly N strands; spare ones add safety."
    ),
    click.option(
        "--separate", is_flag=True, help="A pool and a primer pair for each file, and an index."
    ),
    click.option("--inner", metavar="CODE", help="Inner code, such as marker:10, conv or tvc2."),
    click.option(
        "--outer", type=click.Choice(["ldpc", "polar"]), default="ldpc", show_default=True
    ),
    click.option("--max-run", default=4, show_default=True, help="Longest run of one base."),
    click.option(
        "--gc", default="40-60", show_default=True, callback=_gc_range, help="GC range, per cent."
    ),
    click.option("--name", metavar="NAME", help="The stored name.  [default: the file's own]"),
    click.option("--no-compress", is_flag=True, help="Store the bytes as they are."),
    click.option(
        "--encrypt-to",
        multiple=True,
        metavar="RECIPIENT",
        help="Encrypt with age to this public key, or to those in this file.",
    ),
    keys.passphrase,
    click.option(
        "--vendor",
        type=click.Choice(list(VENDORS), case_sensitive=False),
        help="Write this vendor's sheet, and warn of its limits.",
    ),
    click.option(
        "--after",
        multiple=True,
        metavar="ORDER",
        help="Go on from this order's primers, so that both can share a tube.",
    ),
)
