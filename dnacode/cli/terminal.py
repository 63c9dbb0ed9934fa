"""Messages and progress bars, all on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from rich.console import Console

from dnacode.runner import Progress, no_progress

# Without markup, a file name in brackets stays a file name.
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def show(message: str, style: str | None = None) -> None:
    """Print a message; control characters from file or read names cannot reach the terminal."""
    console.print("\n".join(map(as_text, message.split("\n"))), style=style)


def as_text(name: str) -> str:
    """On one line, with control characters spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def show_error(message: str) -> None:
    show(f"error: {message}", "red")


def start_messages() -> None:
    """Show what the library logs."""
    logger = logging.getLogger("dnacode")
    logger.setLevel(logging.INFO)
    logger.handlers = [_Messages()]


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Wrap a command's work: a bar a stage on a terminal, and a notice if kernels compile."""
    from numba.core import event

    class CompileNotice(event.Listener):
        shown = False

        def on_start(self, _: Any) -> None:
            if not self.shown:
                self.shown = True
                show("Compiling kernels for this machine; later runs start at once.", "dim")

        def on_end(self, _: Any) -> None:
            pass

    bars = _bars() if console.is_terminal else nullcontext(no_progress)
    with event.install_listener("numba:compile", CompileNotice()), bars as progress:
        yield progress


@contextmanager
def _bars() -> Iterator[Progress]:
    import rich.progress

    bars = rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    stages: dict[str, rich.progress.TaskID] = {}

    def update(stage: str, done: int, total: int | None) -> None:
        if stage not in stages:
            stages[stage] = bars.add_task(stage, total=total)
        bars.update(stages[stage], completed=done, total=total)

    with bars:
        yield update


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            show(f"warning: {record.getMessage()}", "yellow")
        else:
            show(record.getMessage())
