"""`dnacode completion`, and what the shell is offered for each option."""

import re
from collections.abc import Callable

import click
from click.shell_completion import CompletionItem, get_completion_class

from dnacode.core.plugins import registered
from dnacode.decoders.catalogue import DECODERS
from dnacode.inner.names import FAMILIES

_NAMES: dict[str, Callable[[], list[str]]] = {
    "inner": lambda: [*FAMILIES, *registered("inner_codes")],
    "decoder": lambda: [*DECODERS, *registered("decoders")],
    "channel": lambda: ["nanopore", "illumina", *registered("channels")],
    "outer": lambda: ["ldpc", "polar"],
}
_NOT_A_FILE = re.compile(r"(NAME|KEY|ID|CODE|LIST|FWD,REV|LOW-HIGH|.,.\.\.\.)")


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def command(shell: str) -> None:
    """Print the script that makes a shell complete commands, options and names.

    For example, put `eval "$(dnacode completion bash)"` in ~/.bashrc.
    """
    completer = get_completion_class(shell)
    assert completer
    program = click.get_current_context().find_root().command
    click.echo(completer(program, {}, "dnacode", "_DNACODE_COMPLETE").source())


class _CompletedText(click.types.StringParamType):
    """Text that is a known name or a path. click's own offers nothing, not even files."""

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        names = _NAMES.get(param.name or "", list)()
        if found := [CompletionItem(name) for name in names if name.startswith(incomplete)]:
            return found
        is_path = not _NOT_A_FILE.fullmatch(param.metavar or "")
        return [CompletionItem(incomplete, type="file")] * is_path


def offer_completions(command: click.Command) -> click.Command:
    for each in command, *getattr(command, "commands", {}).values():
        for parameter in each.params:
            if parameter.type is click.STRING:
                parameter.type = _CompletedText()
    return command
