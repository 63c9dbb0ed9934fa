"""`dnacode plan`."""

import re
from typing import TYPE_CHECKING, Any

import click

from dnacode.cli import options, pool_options
from dnacode.cli.reports import write_json
from dnacode.cli.terminal import as_text, progress_bars, show
from dnacode.core.output import check_outputs, open_output

if TYPE_CHECKING:
    from dnacode.report.options import OrderPlan


def _bytes(text: str) -> int:
    found = re.fullmatch(
        r"(\d{1,15}(?:\.\d*)?(?:e\d)?) ?(?:([kmgt])(i)?)?b?", re.sub("[,_]", "", text).lower()
    )
    if not found:
        raise click.BadParameter("give a number of bytes, as in 50000, 50kB or 2MiB")
    power = " kmgt".index(found[2] or " ")
    return round(float(found[1]) * int((1024 if found[3] else 1000) ** power))


@click.command("plan")
@click.argument("paths", nargs=-1, metavar="[PATH...]")
@click.option("--size", type=_bytes, metavar="BYTES", help="Plan for this size, such as 2MB.")
@pool_options.pool
@click.option(
    "--molecules", type=float, metavar="M", help="A strand, in the aliquot read.  [default: 100]"
)
@click.option(
    "--breaks", type=pool_options.share, metavar="P", help="Survive this chance of a break a base."
)
@click.option("--half-lives", type=float, metavar="H", help="Survive this much ageing.")
@click.option("--price-base", type=float, metavar="P", help="Your vendor's price for a base.")
@click.option("--price-strand", type=float, metavar="P", help="And for a strand.")
@options.json_report
@options.plot
@options.threads
@options.force
def command(
    paths: tuple[str, ...],
    json_path: str | None,
    plot_path: str | None,
    force: bool,
    **choices: Any,
) -> None:
    """Compare what could be ordered for a file, and recommend one order. No strand is written."""
    from dnacode.flows.planning import plan_order
    from dnacode.report.options import options_text

    plot_format = options.plot_format(plot_path)
    check_outputs([json_path, plot_path], force, [*paths, *choices["after"], choices["like"] or ""])
    if choices["separate"]:
        pool_options.check_separate(choices["primers"])
    choices["compress"] = not choices.pop("no_compress")
    choices["passphrase"] = "any gives the same size" if choices["passphrase"] else None
    with progress_bars() as progress:
        plan = plan_order(paths, progress=progress, **choices)
    size = f"{'About ' * plan.estimated}{plan.stored_size:,} bytes to store"
    show(f"{size}, in strands of {choices['length']} bases, for {plan.preset} reads", "bold")
    click.echo("\n".join(map(as_text, options_text(plan).split("\n"))), err=json_path == "-")
    _show_advice(plan)
    if json_path:
        write_json(plan.to_json(), json_path, force)
    if plot_path:
        from dnacode.report.options_plot import plan_plot

        with open_output(plot_path, force) as file:
            file.write(plan_plot(plan, plot_format))


def _show_advice(plan: "OrderPlan") -> None:
    best = plan.recommended
    show(f"Half-lives are for an aliquot of {plan.molecules:g} molecules a strand, read by PCR.")
    if "--coverage" in best.flags and "--loss" in best.flags and not plan.edge:
        show("The starred row's reads allow for its --loss; the others' are with no strand lost.")
    if plan.edge and best.margin is not None:
        left = f"can lose {best.margin:.1%} more" if best.margin > 0 else "may not come through"
        show(f"That run's edge is {plan.edge:.2f} bits a base; the starred pool {left}.")
    show(f"* Recommended: {best.strands:,} strands", "bold green")
    show(f"  Run `encode` with the same design options{' and ' * bool(best.flags)}{best.flags}")
