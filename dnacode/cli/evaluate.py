"""`dnacode evaluate`."""

from typing import Any

import click

from dnacode.cli import options
from dnacode.cli.comparing import write_results
from dnacode.cli.terminal import progress_bars, show
from dnacode.core.output import check_outputs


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
@click.option("--exactly", is_flag=True, help="Score every subcluster of exactly K reads instead.")
@options.rivals
@click.option(
    "--channel",
    default=["nanopore"],
    multiple=True,
    show_default=True,
    metavar="MODEL",
    help=options.CHANNELS,
)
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
    that were never synthesised. With --outer, a whole message is sent across the clusters. Repeat
    --inner, --decoder or --channel to compare schemes.
    """
    from dnacode.evaluation.comparison import compare_experiments
    from dnacode.evaluation.dataset import load_dataset
    from dnacode.evaluation.experiment import evaluate_dataset
    from dnacode.evaluation.results import Evaluation, Experiment

    rivals = options.take_rivals(settings, "inner", "decoder", "channel")
    experiments = [Experiment(**rival, **settings) for rival in rivals]
    outputs, inputs = [json_path, html_path, plot_path], [*clusters, references]
    for rival in rivals:
        inputs += [rival["channel"], *options.code_files(rival["inner"], settings["outer"])]
    options.plot_format(plot_path)
    check_outputs(outputs, force, inputs)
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
        result = (
            compare_experiments(dataset, experiments, threads=threads, progress=progress)
            if len(rivals) > 1
            else evaluate_dataset(dataset, experiments[0], threads=threads, progress=progress)
        )

    evaluation = result if isinstance(result, Evaluation) else result.results[0]
    assert isinstance(evaluation, Evaluation)
    show(
        f"{evaluation.num_clusters:,} clusters ({evaluation.cluster_sizes[0]:,} empty), "
        f"{evaluation.num_reads:,} reads, strands of {evaluation.length} bases; "
        "95% intervals in brackets"
    )
    if evaluation is result and (outer := evaluation.outer):
        show(f"Message: {outer.message_bits:,} bits, {outer.density:.3f} bits per base")
    if evaluation is result and evaluation.replayed:
        show("The code takes no offset, so its codewords got the edits of these reads.")
    write_results(result, outputs, force)
