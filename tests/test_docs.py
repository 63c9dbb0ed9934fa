"""The docs' examples run, their links lead somewhere, and they list every option."""

import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from dnacode import __version__
from dnacode.cli.main import COMMANDS
from tests.pages import PAGES, ROOT, blocks


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def scratch(page, tmp_path, monkeypatch, request):
    """An empty folder; in it, a part of Microsoft's set stands in for the whole."""
    monkeypatch.chdir(tmp_path)
    if "cnr-full" in "".join(blocks(page, "python") + blocks(page, "sh")):
        (tmp_path / "cnr-full").symlink_to(request.getfixturevalue("data_dir") / "cnr" / "test")


@pages_with("python")
@pytest.mark.long
def test_python_examples_run(page, scratch):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 1


@pages_with("sh")
@pytest.mark.long
def test_shell_examples_run(page, scratch):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks(page, "sh"))
    result = subprocess.run(
        ["bash", "-ec", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", [*PAGES, ROOT / "data" / "README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_version_is_in_the_changelog_and_the_citation():
    assert f"\n## {__version__}\n" in (ROOT / "CHANGELOG.md").read_text()
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_documented(name):
    pages = sorted((ROOT / "docs").glob("cli*.md"), key=lambda page: page.stem)
    text = "\n".join(page.read_text() for page in pages)
    shared = text.split("\n## `")[0]
    section = "".join(part.split("\n## ")[0] for part in text.split(f"\n## `{name}`")[1:])
    if name == "plan":
        section += text.split("\n## `encode`")[1].split("\n## ")[0]
    command = import_module(f"dnacode.cli.{name}").command
    commands = [command, *getattr(command, "commands", {}).values()]
    for parameter in (parameter for each in commands for parameter in each.params):
        flag = max(parameter.opts, key=len)
        assert not flag.startswith("--") or re.search(rf"{flag}\b(?!-)", shared + section), flag
