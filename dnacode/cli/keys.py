"""The options that open an encrypted pool, and asking for a passphrase."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import click

from dnacode.cli.interrupts import last_acts
from dnacode.errors import UsageError

_VARIABLE = "DNACODE_PASSPHRASE"

identity = click.option(
    "--identity", metavar="FILE", help="Open an encrypted pool with this age or SSH secret key."
)
passphrase = click.option(
    "--passphrase", is_flag=True, help=f"Ask for a passphrase, or take it from {_VARIABLE}."
)


def ask_passphrase(inputs: Sequence[str], twice: bool = False) -> str:
    """Take the passphrase from the environment, the terminal, or standard input's first line."""
    if _VARIABLE in os.environ:
        return os.environ[_VARIABLE]
    if not sys.stdin.isatty():
        if "-" in inputs or not (line := sys.stdin.readline().rstrip("\r\n")):
            raise UsageError(f"standard input has no passphrase to give; set {_VARIABLE}")
        return line
    with suppress(ImportError):  # Ctrl-C at the prompt would leave the terminal's echo off
        import termios

        last_acts.append(partial(termios.tcsetattr, 0, termios.TCSANOW, termios.tcgetattr(0)))
    return str(click.prompt("Passphrase", hide_input=True, confirmation_prompt=twice, err=True))
