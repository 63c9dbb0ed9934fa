"""`dnacode curve`."""

from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.comparing import write_results
from dnacode.cli.terminal import progress_bars, show
from dnacode.core.output import check_outputs


@click.command()
@options.schemes
@click.option(
    "--noise",
    metavar="P,P...",
    callback=options.list_of(float, "numbers, as in 0.1,0.12"),
    help="The probability of an insertion, and equally of a deletion.",
)
@click.option("--channel", metavar="MODEL", help=f"In place of --noise: {options.CHANNELS}")
@click.option("--like", metavar="PROFILE", help="In place of --noise: the reads of a real run.")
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
@options.html_report
@options.plot
@options.force
def command(
    threads: int | None,
    json_path: str | None,
    html_path: str | None,
    plot_path: str | None,
    force: bool,
    **settings: Any,
) -> None:
    """Simulate error rates, information rates and work.

    Each frame is one strand, read through independent errors, a fitted channel or a profile. There
    is a point for each noise and each number of reads.
    """
    from dnacode.evaluation.comparison import compare_curves
    from dnacode.evaluation.curve import measure_curve
    from dnacode.evaluation.curve_results import Curve, CurveResult

    rivals = options.take_rivals(settings, "inner", "decoder")
    own = [settings | rival for rival in rivals]
    curves = [Curve(options.take_scheme(each), **each) for each in own]
    outputs = [json_path, html_path, plot_path]
    inputs = [settings["channel"] or "", settings["like"] or ""]
    for rival in rivals:
        inputs += options.code_files(rival["inner"], settings["outer"])
    options.plot_format(plot_path)
    check_outputs(outputs, force, inputs)
    with progress_bars() as progress:
        result = (
            compare_curves(curves, threads=threads, progress=progress)
            if len(curves) > 1
            else measure_curve(curves[0], threads=threads, progress=progress)
        )

    if isinstance(result, CurveResult):
        show(f"Rate {result.rate:.3f} bits a letter; intervals are 95%")
    write_results(result, outputs, force)
