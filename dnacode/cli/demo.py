"""`dnacode demo`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import click

from dnacode.cli.encode import show_pool
from dnacode.cli.summaries import show_recovery
from dnacode.cli.terminal import progress_bars, show
from dnacode.errors import RecoveryError

_BYTES = 20_000
_COVERAGE = 5


@click.command("demo")
def command() -> None:
    """Store a small file, sequence it with nanopore errors, and recover it."""
    from contextlib import chdir
    from random import Random

    from dnacode.flows.decode import decode_reads
    from dnacode.flows.encode import encode_file
    from dnacode.flows.simulate import Sequencing, simulate_file

    original = Random(0).randbytes(_BYTES)
    with TemporaryDirectory() as folder, chdir(folder), progress_bars() as progress:
        Path("demo.bin").write_bytes(original)
        show("$ dnacode encode demo.bin -o pool.fasta", "cyan")
        show_pool(encode_file("demo.bin", "pool.fasta", progress=progress))

        show(f"\n$ dnacode simulate pool.fasta -o reads.fastq --coverage {_COVERAGE}", "cyan")
        run = simulate_file("pool.fasta", "reads.fastq", Sequencing(_COVERAGE), progress=progress)
        show(f"{run.reads:,} shuffled, noisy reads; {run.strands_unread:,} strands have none")

        show("\n$ dnacode decode reads.fastq -o recovered.bin", "cyan")
        show_recovery(decode_reads("reads.fastq", "recovered.bin", progress=progress))
        if Path("recovered.bin").read_bytes() != original:
            raise RecoveryError("the recovered file differs from the original")
    show("\nThe recovered file is identical to the original.", "bold green")
