import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import dnacode
from dnacode.cli.main import COMMANDS

PACKAGE = Path(dnacode.__file__).parent

# A part may import only itself and parts on later lines.
LAYERS = [
    {"__main__", "__init__"},
    {"cli"},
    {"flows.compile"},
    {"flows.rehearsals", "flows.memory"},
    {f"flows.{name}" for name in ("check", "train", "every_pool", "listing", "watch", "planning")},
    {"flows.encode"},
    {"flows.edge"},
    {f"flows.{name}" for name in ("decode", "simulate", "cluster", "reconstruct")},
    {"flows.draws"},
    {"flows.sequencing", "flows.order_checks"},
    {"recovery"},
    {"report"},
    {"evaluation"},
    {"qc"},
    {"synthesis"},
    {"format"},
    {"reads", "decoders"},
    {"inner", "outer", "channel"},
    {"core.dask_runner", "core.conversions", "core.steps"},
    {f"core.{name}" for name in ("sequences", "output", "records", "runner", "simd", "splitmix")},
    {"core.display", "core.plugins"},
    {"errors", "version", "core.marks", "core.jit", "core.arguments"},
    {"core.kernel_cache", "core.allocator", "core.old_paths", "core.__init__", "flows.__init__"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def part_of(names):
    """Each flow and each foundation is a part of its own."""
    return ".".join(names[:2]) if names[0] in ("flows", "core") else names[0]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from (part_of(name.split(".")[1:]) for name in names if name.startswith("dnacode."))


def test_imports_point_one_way():
    wrong = {
        f"{path.relative_to(PACKAGE)} imports {other}"
        for path in PACKAGE.rglob("*.py")
        for own in [part_of(path.relative_to(PACKAGE).with_suffix("").parts)]
        for other in imported_parts(path)
        if other != own and DEPTH[other] <= DEPTH[own]
    }
    assert not wrong


def test_a_class_name_has_one_meaning():
    """A format version's classes are named for the interfaces that they implement."""
    names = Counter(
        name
        for path in PACKAGE.rglob("*.py")
        if not re.fullmatch(r"v\d+", path.parent.name)
        for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(encoding="utf-8"), re.M)
    )
    assert names and not [name for name, count in names.items() if count > 1]


def test_help_loads_no_compiler():
    script = f"""
import sys
from dnacode.cli.main import main
for command in [[], *([name] for name in {COMMANDS})]:
    main([*command, "--help"], standalone_mode=False)
for kind in ("codebooks", "protograph", "polar"):
    main(["design", kind, "--help"], standalone_mode=False)
sys.exit("numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.parametrize("name", dnacode.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(dnacode, name)
    assert f"`{name}" in "".join(
        page.read_text() for page in PACKAGE.parent.glob("docs/python*.md")
    )
