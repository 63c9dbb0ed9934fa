"""`dnacode evaluate`."""

import json
from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show
from dnacode.output import check_outputs, open_output


@click.command()
@click.argument("clusters", metavar="READS...", nargs=-1, required=True)
@click.option("--references", required=True, metavar="FILE", help="The true strands.")
@options.primers
@click.option(
    "--reads",
    default="2,4,6,10",
    show_default=True,
    metavar="K,K...",
    callback=options.list_of(
        lambda word: None if word == "all" else int(word), "whole numbers or all, as in 2,4,all"
    ),
    help="Use each cluster's first K reads, or all.",
)
@options.inner
@options.decoder
@options.channel
@options.outer
@click.option("--outer-rate", type=float, metavar="R", help="The rate of ldpc or polar.")
@options.turbo
@click.option(
    "--split",
    type=click.Choice(["all", "train", "validation", "test"]),
    default="all",
    show_default=True,
    help="A part of Microsoft's set, as its paper divides it.",
)
@click.option("--min-reads", default=0, metavar="N", help="Leave out smaller clusters.")
@options.label
@click.option("--seed", default=0, show_default=True, help="Draws the messages.")
@options.threads
@options.json_report
@options.html_report
@options.plot
@options.force
def command(
    clusters: tuple[str, ...],
    references: str,
    primers: str | None,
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
    """Measure a code and decoder on raw or clustered reads whose strands are known.

    An offset sequence makes each strand a codeword of any inner code, so real reads test codes
    that were never synthesised. The channel is nanopore unless --channel says otherwise. With
    --outer, a whole message is sent across the clusters.
    """
    from dnacode.evaluation.dataset import load_dataset
    from dnacode.evaluation.experiment import evaluate_dataset
    from dnacode.evaluation.results import Experiment
    from dnacode.report.table import result_text

    experiment = Experiment(channel=channel or "nanopore", **settings)
    plot_format, outputs = options.plot_format(plot_path), [json_path, html_path, plot_path]
    codes = options.code_files(experiment.inner, experiment.outer)
    check_outputs(outputs, force, inputs=[*clusters, references, experiment.channel, *codes])
    with progress_bars() as progress:
        dataset = load_dataset(
            clusters,
            references,
            split,
            min_reads,
            label,
            primers=primers,
            threads=threads,
            progress=progress,
        )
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

        _write(plot_path, evaluation_plot(evaluation, plot_format), force)


def _write(path: str, content: bytes, force: bool) -> None:
    with open_output(path, force) as file:
        file.write(content)
