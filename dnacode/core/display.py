"""What every result offers: its JSON, its page, and a view of itself in a notebook."""

import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

from dnacode.version import __version__


class Displayed:
    """The base of results. A `NamedTuple`, which can have none, borrows these methods."""

    def to_json(self) -> dict[str, Any]:
        raise NotImplementedError

    def to_html(self: Any) -> str:
        """Give one page that needs no other file, no script and no network."""
        # Pages are drawn from results, so a result can only look its own up when it is asked.
        return import_module("dnacode.report.pages").page_of(self)

    def _repr_html_(self: Any) -> str:
        return import_module("dnacode.report.pages").for_notebook(self.to_html())


def report_head(kind: str) -> dict[str, Any]:
    """Give the fields that every report opens with."""
    return {"kind": kind, "report_version": 1, "software_version": __version__}


def as_report(kind: str, values: Any) -> dict[str, Any]:
    """Give a result's fields as JSON holds them, after those that all reports have."""
    return report_head(kind) | _plain(values)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
