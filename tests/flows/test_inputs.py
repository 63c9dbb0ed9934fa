"""Whole commands, on folders and outputs as they come in a lab."""

import json
import pickle

import pytest

from dnacode.flows.decode import NotRecoveredError, decode_reads
from tests.pools import make_pool, random_bytes, run, sequence

CONTENT = random_bytes(2000)


@pytest.fixture
def pool(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return make_pool(tmp_path, CONTENT)[0]


def test_the_summary_and_the_reports_name_the_files_read(pool, tmp_path):
    reads = sequence(pool).name
    result = run("decode", reads, "--json", "r.json", "--html", "r.html")
    assert f"files     {reads}\n" in result.stderr
    assert json.loads((tmp_path / "r.json").read_text())["files"]["read"] == [reads]
    assert reads in (tmp_path / "r.html").read_text().split('id="files"')[1].split("</section")[0]


def test_a_failure_can_cross_a_process_pool(pool):
    with pytest.raises(NotRecoveredError) as failure:
        decode_reads(sequence(pool, 0.3))
    copy = pickle.loads(pickle.dumps(failure.value))
    assert type(copy) is NotRecoveredError
    assert (str(copy), copy.report) == (str(failure.value), failure.value.report)


def test_the_order_cannot_make_a_failed_run_look_recovered(pool, tmp_path):
    sequence(pool, 0.3)
    result = run("decode", ".", "--json", "r.json")
    assert result.exit_code == 3 and f"skipped   {pool.name} (an order" in result.stderr
    skipped = json.loads((tmp_path / "r.json").read_text())["files"]["skipped"]
    assert skipped == [{"path": pool.name, "reason": "an order, not reads"}]
    assert run("decode", pool).exit_code == 0
