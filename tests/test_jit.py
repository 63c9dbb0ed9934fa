import errno
import importlib
import sys
from pathlib import Path

import numba
import pytest

from dnacode.core.jit import borrowing, kernel

KERNEL = """
from dnacode.core.jit import kernel
from dnacode.core.jit import kernel
from cached_parts import direct
from cached_parts.direct import STEP, TABLE, helper, make, twice

@kernel
def total(pair):
    return pair.a + STEP + TABLE[1] + helper() + direct.SCALE + twice(1)

def run():
    return total(make(a=1, b=2)), sum(total.stats.cache_hits.values())
"""
PARTS = {
    "direct": """
from collections import namedtuple
import numpy as np
from dnacode.core.jit import inline
from cached_parts.far import FAR
from cached_parts.vectors.double import twice

Pair = make = namedtuple("Pair", "a b")
STEP = 10
SCALE = 100
TABLE = np.array([0, 1000])

@inline
def helper(default=20_000):
    return FAR + default + 300_000
""",
    "far": "FAR = 4_000_000",
    "vectors/double": """
from numba import types
from numba.extending import intrinsic
from cached_parts.vectors.factor import FACTOR

@intrinsic
def twice(_, number):
    def generate(context, builder, signature, args):
        return builder.mul(args[0], args[0].type(FACTOR))
    return types.int64(types.int64), generate
""",
    "vectors/factor": "FACTOR = 50_000_000",
}
TOTAL = 54_321_111


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports the kernel afresh, as a new process would; gives its result and its cache hits."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "cached_parts" / "vectors").mkdir(parents=True)
    for name, text in (PARTS | {"kernel": KERNEL}).items():
        (tmp_path / "cached_parts" / f"{name}.py").write_text(text)

    def afresh():
        importlib.import_module("dnacode.core.kernel_cache")._folder_digest.cache_clear()
        try:
            return importlib.import_module("cached_parts.kernel").run()
        finally:
            for name in [name for name in sys.modules if name.startswith("cached_parts")]:
                del sys.modules[name]

    return afresh


def test_a_change_to_anything_compiled_in_is_compiled_anew(run, tmp_path):
    assert [run(), run()] == [(TOTAL, 0), (TOTAL, 1)]
    expected = TOTAL
    for part, old, new, gain in [
        ("direct", "STEP = 10", "STEP = 20", 10),
        ("direct", "SCALE = 100", "SCALE = 200", 100),
        ("direct", "[0, 1000]", "[0, 2000]", 1000),
        ("direct", "20_000", "30_000", 10_000),
        ("direct", "300_000", "400_000", 100_000),
        ("far", "4_000", "5_000", 1_000_000),
        ("vectors/factor", "50_", "60_", 10_000_000),
        ("direct", '"a b"', '"b a"', 0),
        ("direct", "Pair", "Renamed", 0),
    ]:
        path = tmp_path / "cached_parts" / f"{part}.py"
        path.write_text(path.read_text().replace(old, new))
        expected += gain
        assert run() == (expected, 0), new


def test_a_cache_that_cannot_be_written_is_still_read(run, monkeypatch):
    run()

    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    monkeypatch.setattr(Path, "mkdir", refuse)
    assert run() == (TOTAL, 1)


def test_a_damaged_cache_is_rebuilt(run, tmp_path):
    run()
    (path,) = tmp_path.glob("cache/**/*.kernel")
    whole, half = path.read_bytes(), path.stat().st_size // 2
    for damaged in (b"", whole[:half], whole[:half] + bytes(50) + whole[half + 50 :]):
        path.write_bytes(damaged)
        assert [run(), run()] == [(TOTAL, 0), (TOTAL, 1)]


@pytest.mark.parametrize("gone", ["_reduce", "_rebuild"])
def test_kernels_run_when_the_private_parts_of_numba_change(gone, run, monkeypatch):
    monkeypatch.delattr(f"numba.core.compiler.CompileResult.{gone}")
    assert [run(), run()] == [(TOTAL, 0), (TOTAL, 0)]


def test_a_helper_is_compiled_once_for_all_constants_of_a_type(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))  # a cached kernel compiles nothing

    @borrowing
    def stepped(value, step):
        return value + step

    @kernel
    def there_and_back(value):
        return stepped(stepped(value, 3), -1)

    assert there_and_back(5) == 7 and len(stepped.signatures) == 1
