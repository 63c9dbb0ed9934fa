import os
import signal

import pytest

from dnacode.flows.decode import decode_reads
from dnacode.synthesis import plan
from tests.pools import PRIMERS, make_pool, random_bytes, sequence

pytestmark = pytest.mark.long

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


@pytest.mark.parametrize("kill_during", [None, "Clustering", "Decoding groups"])
def test_workers_give_what_threads_give(tmp_path, monkeypatch, cluster, kill_during):
    monkeypatch.setattr(plan, "_GROUP_BYTES", 4000)
    pool, _ = make_pool(tmp_path, content := random_bytes(48_000), primers=PRIMERS)
    reads, killed = sequence(pool), []
    with distributed.Client(cluster) as client:
        client.wait_for_workers(2)
        victim = min(client.run(os.getpid).values())

    def kill_once(stage, done, total):
        if stage == kill_during and not killed:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(victim)

    spread = decode_reads(
        reads, tmp_path / "a", scheduler=cluster.scheduler_address, progress=kill_once
    )
    local = decode_reads(reads, tmp_path / "b")
    assert bool(killed) == bool(kill_during)
    assert (tmp_path / "a").read_bytes() == content
    assert (spread.reads, spread.groups) == (local.reads, local.groups)
