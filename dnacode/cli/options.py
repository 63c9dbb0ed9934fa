"""Options that several commands share."""

import click

from dnacode.decoders.catalogue import DECODERS, split_name


def _decoder_name(_context: object, _option: object, name: str) -> str:
    """Its options' values are checked when the decoder is made, which loads the compiler."""
    split_name(name)
    return name


force = click.option("--force", is_flag=True, help="Overwrite output files that exist.")
threads = click.option(
    "--threads", type=click.IntRange(1, 1024), metavar="N", help="[default: all cores]"
)
primers = click.option("--primers", metavar="FWD,REV", help="The two primers that flank a strand.")
decoder = click.option(
    "--decoder",
    default="auto",
    show_default=True,
    metavar="NAME",
    callback=_decoder_name,
    help=f"{', '.join(DECODERS)}. NAME:paper is the paper's version; NAME:key=value,... sets "
    "options.",
)
channel = click.option(
    "--channel",
    metavar="MODEL",
    help="nanopore, illumina, a file from `dnacode train`, or ids:INS,DEL,SUB.",
)
label = click.option(
    "--label", metavar="KEY", help="The header key or BAM tag that names a cluster."
)
strand_length = click.option(
    "--length",
    type=click.IntRange(1, 100_000),
    metavar="N",
    help="Bases in a strand, primers aside.  [default: estimated from the reads]",
)
json_report = click.option("--json", "json_path", metavar="FILE", help="Write a JSON report.")
html_report = click.option("--html", "html_path", metavar="FILE", help="Write an HTML report.")
