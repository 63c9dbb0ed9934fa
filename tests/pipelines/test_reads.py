import json
import subprocess
import sys

import pytest

from dnacode.flows.cluster import cluster_files
from dnacode.reads.files.clustered import read_clusters
from pipelines import raw_reads
from pipelines.record import ROOT, has_references
from tests.reads.runs import turn

pytestmark = pytest.mark.long


def run_quickly(name, folder):
    command = [sys.executable, "-m", f"pipelines.{name}", "--quick", "--output", folder]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    return json.loads((folder / f"{name}.json").read_text())["results"]


def need_references(data_dir, raw):
    if not has_references(data_dir, raw.folder):
        pytest.skip(f"needs the references of {raw.folder} (see data/README.md)")


def test_the_clustering_benchmark_finds_each_strand_once(tmp_path):
    (row,) = run_quickly("clustering", tmp_path)
    assert (row["clusters"], row["wrong_merges"]) == (row["strands_read"], 0)


def test_noisier_nanopore_reads_are_trimmed_and_oriented(data_dir, tmp_path):
    need_references(data_dir, raw_reads.NANOPORE_OTHER)
    given, discovered = run_quickly("raw_reads", tmp_path)["trimming"]
    assert given["near_and_forward"] >= 0.90 * given["reads_with_truth"]
    assert discovered["near_either_way"] >= 0.90 * discovered["reads_with_truth"]


@pytest.mark.parametrize(("given", "key"), [(True, "near_and_forward"), (False, "near_either_way")])
def test_a_minion_run_is_trimmed_and_oriented(data_dir, given, key):
    need_references(data_dir, raw_reads.NANOPORE_RAW)
    row = raw_reads.score_trimming(data_dir, raw_reads.NANOPORE_RAW, given)
    assert row[key] >= 0.94 * row["reads_with_truth"]


def test_shuffled_cnr_reads_fall_back_into_their_clusters(data_dir, tmp_path):
    folder = data_dir / "cnr" / "test"
    cluster_files([raw_reads.shuffled_cnr(folder, tmp_path / "reads.txt", 1)], tmp_path / "out.txt")
    truth, found = read_clusters(folder / "Clusters.txt"), read_clusters(tmp_path / "out.txt")
    owner_of = dict(zip(truth.reads.texts(), truth.owners.tolist(), strict=True))
    owners = [owner_of.get(text, owner_of.get(turn(text))) for text in found.reads.texts()]
    assert len(set(zip(found.owners.tolist(), owners, strict=True))) <= 1.01 * len(truth)
    assert len(found) >= len(truth)
