import numpy as np
import pytest

from dnacode.flows.cluster import cluster_files
from dnacode.reads.files.clustered import read_clusters
from tests.pools import run
from tests.reads.runs import OTHER_PRIMERS, PRIMERS, flanked, random_texts, sequence


@pytest.fixture(scope="module")
def pool():
    rng = np.random.default_rng(3)
    inserts = random_texts(rng, 100, 90)
    return inserts, sequence(rng, flanked(inserts, PRIMERS), 1500, 0.002, adapters=True)[0]


@pytest.fixture
def reads(tmp_path, pool):
    (tmp_path / "reads.txt").write_text("\n".join(pool[1]))
    return tmp_path / "reads.txt"


@pytest.mark.parametrize("primers", [str(PRIMERS), str(PRIMERS.with_tail_turned()).lower()])
def test_clusters_are_trimmed_and_forward(tmp_path, pool, reads, primers):
    result = run("cluster", reads, "-o", tmp_path / "out.txt", "--primers", primers)
    clusters = read_clusters(tmp_path / "out.txt")
    assert len(clusters) == 100
    assert set(pool[0]) <= set(clusters.reads.texts())
    assert "1,500 in, 1,500 kept" in result.stderr and f"{PRIMERS} (given)" in result.stderr


def test_threads_and_standard_output_change_nothing(tmp_path, reads):
    summary = cluster_files([reads], tmp_path / "out.txt", threads=1)
    result = run("cluster", reads, "-o", "-", "--threads", 3)
    assert result.stdout == (tmp_path / "out.txt").read_text()
    assert f"{summary.flanks.primers} (discovered)" in result.stderr


def test_an_existing_file_is_kept_unless_forced(tmp_path, reads):
    (output := tmp_path / "out.txt").write_text("precious")
    assert run("cluster", reads, "-o", output).exit_code == 1
    assert output.read_text() == "precious"
    assert run("cluster", reads, "-o", output, "--force").exit_code == 0
    assert len(read_clusters(output)) == 100


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [("--primers", OTHER_PRIMERS, "no read has the primers"), ("--length", 400, "about 400 bases")],
)
def test_a_choice_that_fits_no_read_lists_the_pools(tmp_path, reads, option, value, cause):
    result = run("cluster", reads, "-o", tmp_path / "out.txt", option, value)
    assert (result.exit_code, (tmp_path / "out.txt").exists()) == (1, False)
    assert cause in result.stderr and PRIMERS.head in result.stderr


def test_a_second_pool_in_another_file_is_left_out_and_named(tmp_path, reads):
    rng = np.random.default_rng(4)
    texts, _ = sequence(rng, flanked(random_texts(rng, 99, 90), OTHER_PRIMERS), 400, 0.01, True)
    (tmp_path / "more.txt").write_text("\n".join(texts))
    result = run("cluster", reads, tmp_path / "more.txt", "-o", tmp_path / "out.txt")
    assert len(read_clusters(tmp_path / "out.txt")) == 100
    assert "other pools" in result.stderr and OTHER_PRIMERS.head in result.stderr
