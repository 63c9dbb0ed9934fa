"""`dnacode design`."""

from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show
from dnacode.core.output import check_outputs, open_output

_output = click.option(
    "-o", "--output", default="-", metavar="FILE", help="[default: standard output]"
)
_seed = click.option("--seed", default=0, show_default=True, help="Another gives another design.")
_outer_settings = options.together(
    options.scheme,
    click.option("--reads", default=1, show_default=True, metavar="K", help="Of each strand."),
    click.option("--outer-rate", "--rate", "rate", default=0.5, show_default=True, metavar="R"),
    click.option(
        "--frames", type=int, metavar="N", help="At each noise.  [default: 500,000 letters]"
    ),
)
_outer_run = options.together(_seed, options.threads, _output, options.force)


@click.group()
def command() -> None:
    """Design codebooks, an LDPC protograph or a polar code."""


@command.command()
@click.option("--count", default=4, show_default=True, metavar="N", help="Codebooks.")
@click.option("--size", default=16, show_default=True, metavar="N", help="Words in each.")
@click.option("--width", default=4, show_default=True, metavar="N", help="Letters in a word.")
@click.option(
    "--distance",
    default=4,
    show_default=True,
    metavar="D",
    help="Least insertions and deletions between two words of a codebook.",
)
@click.option("--substitutions", is_flag=True, help="Count a substitution as one edit, not two.")
@options.alphabet
@click.option("--attempts", default=8, show_default=True, metavar="N", help="Searches a codebook.")
@_seed
@_output
@options.force
def codebooks(output: str, force: bool, **settings: Any) -> None:
    """Find codebooks of words that are far apart, for --inner tvc:@FILE."""
    from dnacode.inner.clique import design_codebooks
    from dnacode.inner.codebooks import check_shape, format_codebooks

    check_shape(*(settings[name] for name in ("count", "size", "width", "alphabet")))
    check_outputs([output], force)
    books = design_codebooks(**settings)
    with open_output(output, force) as file:
        file.write(format_codebooks(books).encode())
    distinct = len({word.tobytes() for book in books for word in book})
    show(f"{len(books)} codebooks of {books.shape[1]} words, {distinct} distinct words in all")


@command.command()
@_outer_settings
@click.option("--columns", default=4, show_default=True, metavar="N", help="Of the base matrix.")
@click.option("--most-edges", default=2, show_default=True, metavar="N", help="Its largest entry.")
@click.option(
    "--base",
    "bases",
    multiple=True,
    metavar="ROW/ROW",
    help="Compare only these: paper, wimax, or as in 1211/1121. May be repeated.",
)
@click.option("--step", type=float, metavar="P", help="Between noises.  [default: about 1%]")
@click.option("--population", default=8192, show_default=True, metavar="N", help="Of each edge.")
@_outer_run
def protograph(bases: tuple[str, ...], output: str, force: bool, **settings: Any) -> None:
    """Find the LDPC base matrix with the best threshold, for --outer FILE."""
    from dnacode.evaluation.design import design_protograph
    from dnacode.outer.protograph import parse_base

    scheme = options.take_scheme(settings)
    check_outputs([output], force, inputs=options.code_files(scheme.inner))
    with progress_bars() as progress:
        given = [parse_base(text) for text in bases]
        design = design_protograph(scheme, bases=given, progress=progress, **settings)
    show(f"The BCJR-once rate allows a noise of about {design.notes['limit']:.3g}. Thresholds:")
    for candidate in design.notes["candidates"]:
        show(f"  {candidate['threshold']:<8g}{candidate['base']}")
    design.save(output, force)


@command.command()
@_outer_settings
@click.option(
    "--noise", type=float, metavar="P", help="To design at.  [default: 3/4 of the most it may bear]"
)
@click.option("--alpha", type=int, metavar="A", help="The kernel's.  [default: the best]")
@click.option("--crc-bits", default=8, show_default=True, metavar="N", help="8, 16 or 24.")
@click.option("--list-size", default=32, show_default=True, metavar="N", help="Of the decoder.")
@_outer_run
def polar(output: str, force: bool, **settings: Any) -> None:
    """Choose a polar code's kernel and frozen positions, for --outer FILE."""
    from dnacode.evaluation.design import design_polar

    scheme = options.take_scheme(settings)
    check_outputs([output], force, inputs=options.code_files(scheme.inner))
    with progress_bars() as progress:
        design = design_polar(scheme, progress=progress, **settings)
    show(
        f"A [{len(design.ranking)}, {design.dimension}] code over GF({design.field_size}) with "
        f"alpha {design.alpha}, designed at a noise of {design.notes['noise']:g}"
    )
    design.save(output, force)
