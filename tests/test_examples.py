"""The examples in docstrings run, and each public function and class has one."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import dnacode

PACKAGE = Path(dnacode.__file__).parent
MODULES = [
    ".".join(["dnacode", *path.relative_to(PACKAGE).with_suffix("").parts])
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(import_module(name))
    assert result.attempted and not result.failed


def test_each_public_name_has_an_example():
    names = [name for name in dnacode.__all__ if callable(getattr(dnacode, name))]
    assert names and not [name for name in names if ">>> " not in getattr(dnacode, name).__doc__]
