"""Where input waits that has to be copied before it can be read."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_folder: ContextVar[Path | None] = ContextVar("scratch", default=None)


def scratch_folder() -> str:
    return str(_folder.get() or tempfile.gettempdir())


@contextmanager
def scratch_in(folder: Path) -> Iterator[None]:
    """Use `folder` in place of the temporary folder."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)
