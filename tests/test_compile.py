import pytest

from dnacode.flows import compile as compiling, rehearsals
from tests.pools import run

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", [*rehearsals.STAGES, "illumina"])
def test_a_rehearsal_leaves_nothing_behind(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (rehearsals.STAGES | rehearsals.FLOWS)[name]()
    assert not list(tmp_path.iterdir())


def test_compile_fills_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "STAGES", {"outer": None})
    monkeypatch.setattr(compiling, "FLOWS", {})
    assert run("compile").exit_code == 0
    assert list(tmp_path.glob("*/propagation._sweep-*.kernel"))


def test_compile_says_if_it_can_keep_nothing(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "file"))
    result = run("compile")
    assert result.exit_code == 1 and "NUMBA_CACHE_DIR" in result.output
