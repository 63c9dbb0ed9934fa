from pathlib import Path

from dnacode.flows.encode import encode_file
from tests.archives.test_folders import FILE, forged, plant, tree
from tests.pools import run


def test_a_folder_is_unpacked_and_nothing_is_replaced_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(plant(tmp_path, {"d/é/a": b"1", "d/b": b"", "taken": b""}))
    encode_file("d", "d.fasta")
    result = run("decode", "d.fasta", "--extract", "-o", "new/out/")
    assert result.exit_code == 0 and "2 files into new/out" in result.stderr
    assert tree(Path("new/out/d")) == tree(Path("d"))

    Path("d/b").write_bytes(b"mine")
    refused = run("decode", "d.fasta", "--extract")
    assert refused.exit_code == 1 and "already exists" in refused.stderr
    assert Path("d/b").read_bytes() == b"mine"
    assert run("decode", "d.fasta", "--extract", "--force").exit_code == 0
    assert Path("d/b").read_bytes() == b""
    assert run("decode", "d.fasta", "--extract", "-o", "taken").exit_code == 1
    assert run("decode", "d.fasta", "--extract", "-o", "-").exit_code == 2


def test_a_name_that_leads_outside_writes_nothing(tmp_path):
    encode_file(forged(tmp_path / "a.tar", ("ok", FILE), ("../evil", FILE)), tmp_path / "a.fasta")
    result = run("decode", tmp_path / "a.fasta", "--extract", "-o", tmp_path / "out")
    assert result.exit_code == 1 and "leads outside" in result.stderr
    assert sorted(tree(tmp_path)) == ["a.fasta", "a.tar"]
