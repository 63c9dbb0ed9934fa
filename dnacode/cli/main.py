"""The `dnacode` program: its commands, and the one place where errors become exit statuses."""

import atexit
import gc
import os
import sys
from importlib import import_module

import click

from dnacode.cli import COMMANDS
from dnacode.cli.terminal import show_error, start_messages
from dnacode.errors import DnacodeError
from dnacode.version import __version__


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"dnacode.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
        except DnacodeError as error:
            show_error(str(error))
            ctx.exit(error.exit_status)
        except BrokenPipeError:
            # Python flushes standard output once more on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except OSError as error:
            cause = error.strerror or str(error)
            show_error(f"{error.filename}: {cause}" if error.filename else cause)
            ctx.exit(1)
        except MemoryError:
            show_error("out of memory; try fewer --threads")
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="dnacode")
def main() -> None:
    """Store files in DNA, and get them back from a sequencer's reads.

    Exit status: 0 verified result, 1 bad input, 2 bad usage, 3 too few or too noisy reads.
    """
    # Work is spread by --threads. A second pool under numpy would only spin on small matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading numba makes many objects and little garbage: collecting is a fifth of the start-up.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    start_messages()
