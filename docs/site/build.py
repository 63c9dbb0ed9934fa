"""Build the manual as a site in build/site, and fail on any warning.

Zensical reads one folder, so the pages are first copied to build/pages, beside two references that
are written from the code. It is laid out as the repository is, so the same links work in both.
"""

import inspect
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import click

import dnacode
from dnacode.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = ROOT / "build" / "pages"
PUBLISHED = [
    *["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE"],
    *["docs/*.md", "docs/figures/*", "docs/site/*.css", "data/**/*.*"],
]
FIRST_CHAPTER = "Files and reads"
CHAPTERS = {
    "channel": "Channels",
    "inner": "Inner codes",
    "decoders": "Decoders",
    "outer": "Outer codes",
    "evaluation": "Evaluation and design",
    "report": "Reports",
}


def gather_pages() -> None:
    """Fill build/pages anew, so that a page that was removed cannot satisfy a link."""
    shutil.rmtree(PAGES, ignore_errors=True)
    for source in (path for pattern in PUBLISHED for path in ROOT.glob(pattern)):
        copy = PAGES / source.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    (PAGES / "reference").mkdir()
    for name, paragraphs in (("commands", command_reference()), ("python", python_reference())):
        (PAGES / "reference" / f"{name}.md").write_text("\n\n".join(paragraphs) + "\n", "utf-8")


def command_reference() -> Iterator[str]:
    yield "# Every command's help"
    yield "[The command line](../docs/cli.md) explains what the options share."
    yield from help_sections(click.Context(main, info_name="dnacode", terminal_width=76))


def help_sections(context: click.Context) -> Iterator[str]:
    yield f"## {context.command_path}\n\n```text\n{context.get_help()}\n```"
    if isinstance(group := context.command, click.Group):
        for name in group.list_commands(context):
            if command := group.get_command(context, name):
                yield from help_sections(click.Context(command, context, name))


def python_reference() -> Iterator[str]:
    yield "# Every Python name"
    yield "Import these from `dnacode`. [Python](../docs/python.md) shows how they fit together."
    chapters: dict[str, list[str]] = {
        title: [] for title in (FIRST_CHAPTER, *CHAPTERS.values(), "Constants")
    }
    for name in sorted(dir(dnacode), key=str.lower):
        value = getattr(dnacode, name)
        if inspect.isclass(value) or inspect.isroutine(value):
            package = value.__module__.split(".")[1]
            chapters[CHAPTERS.get(package, FIRST_CHAPTER)].append(f"::: {value.__module__}.{name}")
        else:
            chapters["Constants"].append(f"### `{name}`\n\n```python\n{value!r}\n```")
    for title, entries in chapters.items():
        yield from [f"## {title}", *entries]


def faults() -> Iterator[str]:
    """Find what Zensical lets pass: pages that the menu lacks, and links to unpublished files."""
    menu = re.findall(r"\S+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.M)
    pages = {page.relative_to(PAGES).as_posix(): page for page in PAGES.rglob("*.md")}
    for name in sorted(set(menu) ^ set(pages)):
        yield f"{name}: " + ("not in mkdocs.yml" if name in pages else "in mkdocs.yml, but missing")
    for name, page in pages.items():
        for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]+)', page.read_text("utf-8")):
            if not (page.parent / link).is_file():
                yield f"{name}: {link} is not on the site"


if __name__ == "__main__":
    gather_pages()
    if found := "\n".join(faults()):
        sys.exit(found)
    zensical = [sys.executable, "-m", "zensical", "build", "--strict", "--clean"]
    sys.exit(subprocess.run(zensical, cwd=ROOT).returncode)
