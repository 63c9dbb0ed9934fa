import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.core import records
from dnacode.core.sequences import UNKNOWN, Clusters, Reads
from dnacode.errors import InputError
from dnacode.reads.shards import save_shard

GROUPS = st.lists(st.lists(st.text("ACGTN", max_size=9), max_size=3), max_size=4)


@given(GROUPS, st.booleans(), st.data())
def test_any_run_of_reads_comes_back(tmp_path_factory, groups, scored, data):
    path = tmp_path_factory.mktemp("shards") / "0.reads"
    plain = Clusters.from_texts(groups)
    scores = np.arange(len(plain.reads.bases), dtype=np.uint8) % 62
    qualities = np.where(plain.reads.bases == UNKNOWN, np.uint8(2), scores) if scored else None
    reads = Reads(plain.reads.bases, plain.reads.starts, qualities)
    records.save(path, Clusters(reads, plain.starts))
    assert records.load(path).sizes.tolist() == [len(group) for group in groups]
    assert save_shard(reads, path.parent, 0) == (path, 0, len(reads), len(reads.bases))

    first = data.draw(st.integers(0, len(reads)))
    stop = data.draw(st.integers(first, len(reads)))
    loaded, wanted = records.load(path).take(range(first, stop)), reads.take(range(first, stop))
    assert loaded.texts() == wanted.texts()
    assert loaded.qualities_or_blank().tolist() == wanted.qualities_or_blank().tolist()
    assert list(path.parent.iterdir()) == [path]


def test_a_shard_cut_short_is_noticed(tmp_path):
    shard = save_shard(Reads.from_texts(["ACGT", "GGA"]), tmp_path, 0)
    shard.path.write_bytes(shard.path.read_bytes()[:-1])
    with pytest.raises(InputError, match="damaged"):
        shard.load()
