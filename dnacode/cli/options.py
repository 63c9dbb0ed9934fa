"""Options that several commands share."""

from collections.abc import Callable
from dataclasses import fields
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dnacode.decoders.catalogue import DECODERS, split_name
from dnacode.errors import UsageError

if TYPE_CHECKING:
    from dnacode.evaluation.scheme import Scheme

Decorator = Callable[[Any], Any]

_PLOT_FORMATS = ("png", "svg", "pdf")


def together(*decorators: Decorator) -> Decorator:
    """Combine several options into one decorator, in this order."""
    return lambda command: reduce(lambda inner, wrap: wrap(inner), reversed(decorators), command)


def list_of(parse: Callable[[str], Any], wanted: str) -> Callable[[object, object, str], Any]:
    """Make the callback of an option that takes values with commas between and drops repeats."""

    def callback(_context: object, _option: object, text: str | None) -> tuple[Any, ...]:
        try:
            return tuple(dict.fromkeys(map(parse, (text or "").lower().replace(",", " ").split())))
        except ValueError:
            raise click.BadParameter(f"give {wanted}") from None

    return callback


def plot_format(path: str | None) -> str:
    """Read the format from the suffix of `--plot`, or give an empty string if there is no plot."""
    suffix = Path(path or "").suffix[1:].lower()
    if path is not None and suffix not in _PLOT_FORMATS:
        raise UsageError(f"{path}: a plot's name must end in .{', .'.join(_PLOT_FORMATS)}")
    return suffix


def code_files(inner: object, outer: object = None) -> list[str]:
    """List the files that `--inner` and `--outer` may name, which no output is to replace."""
    return [str(inner).partition(":@")[2], str(outer or "").removeprefix("@")]


def take_scheme(settings: dict[str, Any]) -> "Scheme":
    """Move the options of `scheme` out of a command's `settings`."""
    from dnacode.evaluation.scheme import Scheme

    return Scheme(**{each.name: settings.pop(each.name) for each in fields(Scheme)})


def take_rivals(settings: dict[str, Any], *keys: str) -> list[dict[str, Any]]:
    """Move repeated options out of `settings`, as one dictionary for each scheme.

    Their values are paired in order, and one that is given once holds for all.
    """
    given = {key: settings.pop(key) for key in keys}
    count = max(map(len, given.values()))
    for key, values in given.items():
        if len(values) not in (1, count):
            raise UsageError(f"give --{key} once, or once for each of the {count} schemes")
    return [{key: each[n % len(each)] for key, each in given.items()} for n in range(count)]


def _decoder_name(_context: object, _option: object, given: str | tuple[str, ...]) -> object:
    """Check the form of each decoder's name.

    Its options' values are checked when the decoder is made, which loads the compiler.
    """
    for name in [given] if isinstance(given, str) else given:
        split_name(name)
    return given


def _decoder_option(**settings: Any) -> Decorator:
    names = f"{', '.join(DECODERS)}, or your own as module:name"
    return click.option(
        "--decoder",
        show_default=True,
        metavar="NAME",
        callback=_decoder_name,
        help=f"{names}. NAME:paper is the paper's version; NAME:key=value,... sets options.",
        **settings,
    )


force = click.option("--force", is_flag=True, help="Overwrite output files that exist.")
threads = click.option(
    "--threads", type=click.IntRange(1, 1024), metavar="N", help="[default: all cores]"
)
primers = click.option("--primers", metavar="FWD,REV", help="The two primers that flank a strand.")
decoder = _decoder_option(default="auto")
CHANNELS = "nanopore, illumina, a file from `dnacode train`, ids:INS,DEL,SUB, or module:name."
channel = click.option("--channel", metavar="MODEL", help=CHANNELS)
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
plot = click.option("--plot", "plot_path", metavar="FILE", help="Write a plot: .png, .svg or .pdf.")
_INNER = "The inner code; your own as module:name."
inner = click.option("--inner", default="none", show_default=True, metavar="CODE", help=_INNER)
rivals = together(
    click.option(
        "--inner",
        default=["none"],
        multiple=True,
        show_default=True,
        metavar="CODE",
        help=f"{_INNER} Repeat it, or --decoder, to compare schemes with the first.",
    ),
    _decoder_option(default=["auto"], multiple=True),
)
outer = click.option(
    "--outer",
    metavar="CODE",
    help="ldpc, polar, protograph:paper, protograph:wimax, protograph:ROW/ROW, or a file from "
    "`dnacode design`.",
)
turbo = click.option(
    "--turbo", default=10, show_default=True, help="Most turbo iterations, with --outer."
)
alphabet = click.option(
    "--alphabet", type=click.Choice([2, 4]), default=4, show_default=True, help="Its letters."
)
_length = click.option(
    "--length", required=True, type=int, metavar="N", help="Letters in a strand, with any tail."
)
_link = together(
    alphabet,
    click.option(
        "--substitutions", default=0.0, metavar="P", help="Their probability, given a transmission."
    ),
    click.option(
        "--insertions", type=float, metavar="P", help="Their probability.  [default: the noise]"
    ),
    click.option(
        "--field",
        "field_size",
        type=click.Choice([2, 4, 16]),
        help="The outer code's.  [default: as large as an inner symbol]",
    ),
    click.option(
        "--offset/--no-offset",
        default=None,
        help="Add a random sequence to each strand.  [default: for all but tvc1]",
    ),
)
scheme = together(_length, inner, decoder, _link)
schemes = together(_length, rivals, _link)
