"""The public surface. At a release, run `python -m tests.surface > tests/released.json`."""

import inspect
import json

import click

import dnacode
from dnacode.cli.main import main


def parameters(name):
    """Those that may be given by position, then "*", then the rest."""
    try:
        found = inspect.signature(getattr(dnacode, name)).parameters.values()
    except (TypeError, ValueError):
        return ""
    in_order = [each.name for each in found if each.kind == each.POSITIONAL_OR_KEYWORD]
    return " ".join([*in_order, "*", *(e.name for e in found if e.kind == e.KEYWORD_ONLY)])


def flags(command=main, path="dnacode"):
    yield path, " ".join(flag for each in command.params for flag in each.opts if flag[0] == "-")
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from flags(command.get_command(None, name), f"{path} {name}")


if __name__ == "__main__":
    names = {name: parameters(name) for name in sorted(dnacode.__all__)}
    print(json.dumps({"python": names, "commands": dict(flags())}, indent=1))
