"""The `dnacode` program: its commands, and the one place where errors become exit statuses."""

import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from dnacode.cli import COMMANDS
from dnacode.cli.completion import offer_completions
from dnacode.cli.interrupts import interruptible
from dnacode.cli.room import explain_no_room
from dnacode.cli.terminal import show_error, start_messages
from dnacode.core.output import STANDARD_OUTPUT, is_out_of_room
from dnacode.errors import DnacodeError
from dnacode.version import __version__

_CHOSEN = "dnacode.command"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return offer_completions(import_module(f"dnacode.cli.{cmd_name}").command)

    def main(self, *args: Any, **options: Any) -> Any:
        with interruptible():
            return super().main(*args, **options)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        ctx.meta[_CHOSEN] = chosen = super().resolve_command(ctx, args)
        return *chosen[:2], list(chosen[2])  # parsing empties the list that it is given

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
        except DnacodeError as error:
            show_error(str(error))
            ctx.exit(error.exit_status)
        except BrokenPipeError:
            _drop_unwritten_output()
            ctx.exit(1)
        except OSError as error:
            cause = error.strerror or str(error)
            if error.filename == STANDARD_OUTPUT:
                _drop_unwritten_output()
            if is_out_of_room(error):
                show_error(explain_no_room(error, _options_given(ctx)))
            else:
                show_error(f"{error.filename}: {cause}" if error.filename else cause)
            ctx.exit(1)
        except MemoryError:
            show_error("out of memory; try fewer --threads")
            ctx.exit(1)


def _options_given(ctx: click.Context) -> dict[str, Any]:
    name, command, args = ctx.meta[_CHOSEN]
    return command.make_context(name, args, ctx, resilient_parsing=True).params


def _drop_unwritten_output() -> None:
    """Point standard output at the null device, since Python flushes it again on its way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="dnacode")
def main() -> None:
    """Store files in DNA, and get them back from a sequencer's reads.

    Exit status: 0 verified result, 1 bad input, 2 bad usage, 3 too few or too noisy reads,
    130 or 143 interrupted.
    """
    # Work is spread by --threads. A second pool under numpy would only spin on small matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A name that the terminal's encoding lacks is spelled out, as it is on standard error.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    start_messages()
