"""`dnacode compile`."""

import click

from dnacode.cli import options
from dnacode.cli.terminal import progress_bars, show


@click.command("compile")
@options.threads
def command(threads: int | None) -> None:
    """Compile the kernels now, so that no later run has to.

    Run it when an image is built: the cache is then read even where nothing can be written.
    """
    from dnacode.flows.compile import compile_kernels

    with progress_bars(logged=True) as progress:
        compile_kernels(threads, progress)
    show("The kernels are compiled for this kind of processor.")
