"""`dnacode simulate`."""

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show
from dnacode.errors import UsageError


@click.command()
@click.argument("pool")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="READS.fastq",
    help="Or .fasta, .sam, .bam or .cram. Add .gz to compress; - is stdout.",
)
@click.option(
    "--coverage",
    type=float,
    help="Mean reads, or pairs, a strand.  [default: 10, or the profile's]",
)
@click.option("--like", metavar="PROFILE", help="Do what the run of `qc --profile` did.")
@click.option("--truth", metavar="FILE.tsv", help="Write which strand each read came from.")
@options.channel
@click.option(
    "--spread",
    default=0.6,
    show_default=True,
    help="How unevenly strands are copied: standard deviation over mean.",
)
@click.option("--dropout", default=0.0, show_default=True, help="Share of strands lost outright.")
@click.option("--forward-only", is_flag=True, help="Reverse-complement no read.")
@click.option("--paired", is_flag=True, help="Illumina pairs, interleaved unless --r2 is given.")
@click.option("--r2", metavar="R2.fastq", help="Write second mates here; implies --paired.")
@click.option(
    "--read-length", type=int, help="Bases in each mate; implies --paired.  [default: 150]"
)
@click.option(
    "--molecules",
    type=float,
    metavar="M",
    help="Reads are PCR copies of a mean of M molecules a strand, and share their errors.",
)
@click.option(
    "--breaks", default=0.0, metavar="P", help="Chance of a break at each base of each molecule."
)
@click.option("--primers", metavar="FWD,REV", help="Amplify the strands between these primers.")
@click.option(
    "--leak",
    default=0.05,
    show_default=True,
    help="With --primers, the share of reads of other strands.",
)
@click.option("--seed", default=0, show_default=True)
@options.force
def command(
    pool: str,
    output: str,
    coverage: float | None,
    like: str | None,
    truth: str | None,
    channel: str | None,
    spread: float,
    dropout: float,
    forward_only: bool,
    paired: bool,
    r2: str | None,
    read_length: int | None,
    molecules: float | None,
    breaks: float,
    primers: str | None,
    leak: float,
    seed: int,
    force: bool,
) -> None:
    """Sequence a pool in software.

    Reads come shuffled, in both orientations and at uneven coverage. The channel is nanopore, or
    illumina for pairs, unless --channel says otherwise.
    """
    from dnacode.flows.simulate import Sequencing, simulate_file

    source = click.get_current_context().get_parameter_source("spread")
    if like is not None and source != click.core.ParameterSource.DEFAULT:
        raise UsageError("a profile says how unevenly strands are read; give no spread with it")
    if read_length is None and (paired or r2):
        read_length = 150
    sequencing = Sequencing(
        coverage,
        channel,
        spread,
        dropout,
        not forward_only,
        read_length,
        seed,
        molecules=molecules,
        breaks=breaks,
        primers=primers,
        leak=leak,
        like=like,
    )
    with progress_bars() as progress:
        run = simulate_file(
            pool, output, sequencing, second_output=r2, truth=truth, force=force, progress=progress
        )
    strands = f"{run.strands:,} {'amplified ' if primers else ''}strands"
    show(
        f"Wrote {run.reads:,} {'pairs' if read_length else 'reads'} of {strands}; "
        f"{run.strands_unread:,} strands ({run.strands_unread / run.strands:.1%}) have none."
    )
