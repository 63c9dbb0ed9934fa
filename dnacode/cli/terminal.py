"""Messages and progress bars, all on standard error."""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

from rich.console import Console

from dnacode.core.output import without_controls
from dnacode.core.runner import Progress, no_progress

_LOG_SECONDS = 30.0

# Without markup, a file name in brackets stays a file name.
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def show(message: str, style: str | None = None) -> None:
    """Print a message; control characters from file or read names cannot reach the terminal."""
    console.print("\n".join(map(as_text, message.split("\n"))), style=style)


def as_text(name: str) -> str:
    """Put a name on one line, with control characters spelled out."""
    return without_controls(name, spelled=True)


def show_error(message: str) -> None:
    show(f"error: {message}", "red")


def start_messages() -> None:
    """Show what the library logs."""
    logger = logging.getLogger("dnacode")
    logger.setLevel(logging.INFO)
    logger.handlers = [_Messages()]


@contextmanager
def progress_bars(
    logged: bool = False, once_compiling: AbstractContextManager[None] | None = None
) -> Iterator[Progress]:
    """Wrap a command's work: a bar a stage on a terminal, and a notice if kernels compile.

    Off a terminal, work that is `logged` gets lines in place of the bars. The rest of the work
    is done within `once_compiling`, from the first kernel that is not in the cache.
    """
    from numba.core import event

    class CompileNotice(event.Listener):
        shown = False

        def on_start(self, _: Any) -> None:
            if not self.shown:
                self.shown = True
                show("Compiling kernels for this machine; later runs start at once.", "dim")
                stack.enter_context(once_compiling or nullcontext())

        def on_end(self, _: Any) -> None:
            pass

    bars = _bars() if console.is_terminal else nullcontext(LogLines() if logged else no_progress)
    notice = event.install_listener("numba:compile", CompileNotice())
    with ExitStack() as stack, notice, bars as progress:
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


class LogLines:
    """Shows progress in a batch job's log: a line for each stage, and then one now and then."""

    def __init__(self) -> None:
        self._stages: set[str] = set()
        self._start = self._shown = time.monotonic()

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if stage not in self._stages or now - self._shown >= _LOG_SECONDS:
            self._stages.add(stage)
            self._shown, (minutes, seconds) = now, divmod(int(now - self._start), 60)
            show(
                f"[{minutes}:{seconds:02}] {stage}: {done:,}" + (f" of {total:,}" if total else "")
            )


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            show(f"warning: {record.getMessage()}", "yellow")
        else:
            show(record.getMessage())
