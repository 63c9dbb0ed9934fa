"""`dnacode evaluate`."""

import json
from pathlib import Path
from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show
from dnacode.errors import UsageError
from dnacode.output import check_outputs, open_output

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def _read_counts(_context: object, _option: object, text: str) -> tuple[int | None, ...]:
    words = text.lower().replace(",", " ").split()
    try:
        return tuple(dict.fromkeys(None if word == "all" else int(word) for word in words))
    except ValueError:
        raise click.BadParameter("give whole numbers or all, as in 2,4,all") from None


@click.command()
@click.argument("clusters")
@click.option("--references", required=True, metavar="CENTERS", help="The true strands, in order.")
@click.option(
    "--reads",
    default="2,4,6,10",
    show_default=True,
    metavar="K,K...",
    callback=_read_counts,
    help="Use each cluster's first K reads, or all.",
)
@click.option("--inner", default="none", show_default=True, metavar="CODE", help="The inner code.")
@options.decoder
@options.channel
@click.option(
    "--outer", type=click.Choice(["ldpc", "polar"]), help="Send a message across clusters."
)
@click.option("--outer-rate", type=float, metavar="R", help="The outer code's rate.")
@click.option("--turbo", default=10, show_default=True, help="Most turbo iterations, with --outer.")
@click.option(
    "--split",
    type=click.Choice(["all", "train", "validation", "test"]),
    default="all",
    show_default=True,
    help="A part of Microsoft's set, as its paper divides it.",
)
@click.option("--min-reads", default=0, metavar="N", help="Leave out smaller clusters.")
@click.option("--label", metavar="KEY", help="The header key or BAM tag that names a cluster.")
@click.option("--seed", default=0, show_default=True, help="Draws the messages.")
@options.threads
@options.json_report
@options.html_report
@click.option("--plot", "plot_path", metavar="FILE", help="Write a plot: .png, .svg or .pdf.")
@options.force
def command(
    clusters: str,
    references: str,
    channel: str | None,
    split: str,
    min_reads: int,
    label: str | None,
    threads: int | None,
    json_path: str | None,
    html_path: str | None,
    plot_path: str | None,
    force: bool,
    **settings: Any,
) -> None:
    """Measure a code and decoder on clusters whose strands are known.

    An offset sequence makes each strand a codeword of any inner code, so real reads test codes
    that were never synthesised. The channel is nanopore unless --channel says otherwise.
    """
    from dnacode.evaluation.dataset import load_dataset
    from dnacode.evaluation.experiment import evaluate_dataset
    from dnacode.evaluation.results import Experiment
    from dnacode.report.table import result_text

    experiment = Experiment(channel=channel or "nanopore", **settings)
    if plot_path and Path(plot_path).suffix.lower() not in _PLOT_SUFFIXES:
        raise UsageError(f"{plot_path}: a plot's name must end in {', '.join(_PLOT_SUFFIXES)}")
    outputs = [json_path, html_path, plot_path]
    check_outputs(outputs, force, inputs=[clusters, references, experiment.channel])
    with progress_bars() as progress:
        dataset = load_dataset(clusters, references, split, min_reads, label)
        evaluation = evaluate_dataset(dataset, experiment, threads=threads, progress=progress)

    show(
        f"{evaluation.num_clusters:,} clusters ({evaluation.cluster_sizes[0]:,} empty), "
        f"{evaluation.num_reads:,} reads, strands of {evaluation.length} bases; "
        "95% intervals in brackets"
    )
    if outer := evaluation.outer:
        show(f"Message: {outer.message_bits:,} bits, {outer.density:.3f} bits per base")
    click.echo(result_text(evaluation), err="-" in outputs)
    if json_path:
        _write(json_path, json.dumps(evaluation.to_json(), indent=1).encode() + b"\n", force)
    if html_path:
        from dnacode.report.html import evaluation_page

        _write(html_path, evaluation_page(evaluation).encode(), force)
    if plot_path:
        from dnacode.report.charts import evaluation_plot

        _write(plot_path, evaluation_plot(evaluation, Path(plot_path).suffix[1:].lower()), force)


def _write(path: str, content: bytes, force: bool) -> None:
    with open_output(path, force) as file:
        file.write(content)
