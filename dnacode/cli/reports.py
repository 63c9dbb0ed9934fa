"""Writing a command's reports."""

import json
from typing import Any

from dnacode.core.output import open_output


def write_json(report: dict[str, Any], path: str, force: bool) -> None:
    with open_output(path, force) as file:
        file.write(json.dumps(report, indent=1).encode() + b"\n")


def write_page(page: str, path: str, force: bool) -> None:
    with open_output(path, force) as file:
        file.write(page.encode(errors="replace"))
