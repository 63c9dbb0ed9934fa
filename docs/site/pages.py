"""The site's pages: the repository's own, and two references that are written from the code.

The site is laid out as the repository is, so that the same links work in both.
"""

from collections.abc import Iterator
from pathlib import Path

import click
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import dnacode
from dnacode.cli.main import main

_ROOT = Path(__file__).parents[2]
_PUBLISHED = [
    *["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE"],
    *["docs/*.md", "docs/figures/*", "docs/site/*.css", "data/**/*.*"],
]
_ERRORS = ["DnacodeError", "InputError", "UsageError", "RecoveryError"]
_CHAPTERS = {
    "channel": "Channels",
    "inner": "Inner codes",
    "decoders": "Decoders",
    "outer": "Outer codes",
    "evaluation": "Evaluation and design",
    "report": "Reports",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(_ROOT) for each in _PUBLISHED for path in _ROOT.glob(each))
    own = [File(path.as_posix(), str(_ROOT), config.site_dir, False) for path in paths]
    written = [
        File.generated(config, f"reference/{name}.md", content="\n\n".join(parts))
        for name, parts in (("commands", _commands()), ("python", _python()))
    ]
    return Files(theme + own + written)


def _commands() -> Iterator[str]:
    yield "# Every command's help"
    yield "[The command line](../docs/cli.md) explains what the options share."
    yield from _helps(click.Context(main, info_name="dnacode", terminal_width=76))


def _helps(context: click.Context) -> Iterator[str]:
    yield f"## {context.command_path}\n\n```text\n{context.get_help()}\n```"
    if isinstance(group := context.command, click.Group):
        for name in group.list_commands(context):
            if command := group.get_command(context, name):
                yield from _helps(click.Context(command, context, name))


def _python() -> Iterator[str]:
    yield "# Every Python name"
    yield "Import these from `dnacode`. [Python](../docs/python.md) shows how they fit together."
    chapters: dict[str, list[str]] = {"Files and reads": []}
    chapters |= {title: [] for title in _CHAPTERS.values()}
    for module, names in (dnacode._HOMES | {"errors": _ERRORS}).items():
        title = _CHAPTERS.get(module.partition(".")[0], "Files and reads")
        chapters[title] += [f"::: dnacode.{module}.{name}" for name in names]
    for title, entries in chapters.items():
        yield from [f"## {title}", *entries]
