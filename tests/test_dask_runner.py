"""Clusters that cannot do the work. Their workers are threads of this process, or bare ones."""

import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from dnacode import version
from dnacode.core import dask_runner
from dnacode.core.dask_runner import DaskRunner
from dnacode.errors import InputError, UsageError

distributed = pytest.importorskip("distributed")

WITHOUT_DNACODE = """
import sys
sys.modules["dnacode"] = None
from distributed.cli.dask_worker import main
main([sys.argv[1], "--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"])
"""


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(dask_runner, "_WAIT_SECONDS", 1)
    monkeypatch.setattr(dask_runner, "_CONNECT_SECONDS", 2)
    monkeypatch.setattr(dask_runner, "_POLL_SECONDS", 0.05)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, processes=False, **options) as running:
        yield running


def with_workers(cluster, count):
    cluster.scale(count)
    cluster.sync(cluster._correct_state)
    return cluster.scheduler_address


def test_no_workers_is_said_at_once_and_ends_the_wait(cluster, tmp_path, caplog):
    with pytest.raises(InputError, match="no workers for 1 seconds"):
        DaskRunner(cluster.scheduler_address, tmp_path)
    assert "no workers; waiting 1 seconds" in caplog.text


def test_losing_the_last_worker_ends_the_wait(cluster, tmp_path, caplog):
    def items():
        yield 1
        with_workers(cluster, 0)
        yield 2

    with closing(DaskRunner(with_workers(cluster, 1), tmp_path)) as runner:
        assert list(runner.map(abs, [-1, -2])) == [1, 2]
        with pytest.raises(InputError, match="no workers for"):
            list(runner.map(abs, items()))
    assert "no workers; waiting" in caplog.text


def test_a_step_s_own_error_comes_through(cluster, tmp_path):
    def late(_):
        raise TimeoutError("of the step")

    runner = DaskRunner(with_workers(cluster, 1), tmp_path)
    with closing(runner), pytest.raises(TimeoutError, match="of the step"):
        list(runner.map(late, [1]))


def test_another_version_or_an_unseen_folder_is_refused(cluster, tmp_path, monkeypatch):
    with pytest.raises(UsageError, match="cannot see it"):
        DaskRunner(with_workers(cluster, 1), tmp_path / "absent")
    monkeypatch.setattr(version, "__version__", "0.1")
    with pytest.raises(InputError, match="has dnacode 0.1; install dnacode"):
        DaskRunner(cluster.scheduler_address, tmp_path)


def test_a_worker_without_dnacode_is_named(cluster, tmp_path):
    command = [sys.executable, "-c", WITHOUT_DNACODE, cluster.scheduler_address]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as worker:
        try:
            cluster.wait_for_workers(1, timeout=120)
            with pytest.raises(InputError, match="worker tcp://127.0.0.1:.* cannot import dnacode"):
                DaskRunner(cluster.scheduler_address, tmp_path)
        finally:
            worker.kill()


def test_losing_the_scheduler_ends_the_wait(cluster, tmp_path):
    def items():
        yield 1
        cluster.close()
        yield 2

    runner = DaskRunner(with_workers(cluster, 1), tmp_path)
    with closing(runner), pytest.raises(InputError, match="no longer answers|no workers for"):
        list(runner.map(abs, items()))


def test_another_python_is_refused_before_any_code_is_sent(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_runner, "_probe", lambda _: pytest.fail("code was sent"))
    older = SimpleNamespace(version_info=SimpleNamespace(major=3, minor=2))
    monkeypatch.setattr(dask_runner, "sys", older)
    with pytest.raises(InputError, match="the scheduler runs Python 3.*under Python 3.2"):
        DaskRunner(with_workers(cluster, 1), tmp_path)
