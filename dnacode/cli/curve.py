"""`dnacode curve`."""

import json
from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show
from dnacode.output import check_outputs, open_output


@click.command()
@options.scheme
@click.option(
    "--noise",
    required=True,
    metavar="P,P...",
    callback=options.list_of(float, "numbers, as in 0.1,0.12"),
    help="The probability of an insertion, and equally of a deletion.",
)
@click.option(
    "--reads",
    default="1",
    show_default=True,
    metavar="K,K...",
    callback=options.list_of(int, "whole numbers, as in 1,2,4"),
    help="Reads of each strand.",
)
@options.outer
@click.option("--outer-rate", type=float, metavar="R", help="[default: 0.5, or a design's own]")
@options.turbo
@click.option("--frames", default=1000, show_default=True, metavar="N", help="Most frames a point.")
@click.option(
    "--errors", default=200, show_default=True, metavar="N", help="End a point at N frame errors."
)
@click.option("--steps", type=int, metavar="N", help="End a point once its searches took N steps.")
@click.option(
    "--information-frames",
    type=int,
    metavar="N",
    help="Frames for the mutual information.  [default: as many as are cheap]",
)
@click.option("--seed", default=0, show_default=True, help="Draws the frames.")
@options.threads
@options.json_report
@options.plot
@options.force
def command(
    threads: int | None, json_path: str | None, plot_path: str | None, force: bool, **settings: Any
) -> None:
    """Simulate error rates, information rates and work.

    Each frame is one strand, read through a channel of independent errors. There is a point for
    each noise and each number of reads.
    """
    from dnacode.evaluation.curve import measure_curve
    from dnacode.evaluation.curve_results import Curve
    from dnacode.report.curves import curve_text

    curve = Curve(options.take_scheme(settings), **settings)
    plot_format, outputs = options.plot_format(plot_path), [json_path, plot_path]
    check_outputs(outputs, force, inputs=options.code_files(curve.scheme.inner, curve.outer))
    with progress_bars() as progress:
        result = measure_curve(curve, threads=threads, progress=progress)

    show(f"Rate {result.rate:.3f} bits a letter; intervals are 95%")
    click.echo(curve_text(result), err="-" in outputs)
    if json_path:
        with open_output(json_path, force) as file:
            file.write(json.dumps(result.to_json(), indent=1).encode() + b"\n")
    if plot_path:
        from dnacode.report.curve_plot import curve_plot

        with open_output(plot_path, force) as file:
            file.write(curve_plot(result, plot_format))
