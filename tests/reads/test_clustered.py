import io

import pytest
from hypothesis import given, strategies as st

from dnacode.core.sequences import Clusters, to_text
from dnacode.errors import InputError
from dnacode.reads.files.clustered import read_clusters, read_references, write_clusters
from tests.reads.files import fasta, fastq, random_reads, sam_line, write, write_alignments

A, B, C, D = random_reads(4)
LABELLED = [(10, D), (2, A), (2, B), (9, C)]
GROUPED = [[A, B], [C], [D]]


def texts(clusters):
    return [list(map(to_text, clusters[index])) for index in range(len(clusters))]


@given(st.lists(st.lists(st.text("ACGTN", min_size=1), max_size=3), min_size=1, max_size=6))
def test_the_cnr_layout_round_trips_with_empty_clusters(tmp_path_factory, clusters):
    write_clusters(file := io.BytesIO(), Clusters.from_texts(clusters))
    path = write(tmp_path_factory.getbasetemp() / "cnr", file.getvalue().replace(b"\n", b"\r\n"))
    assert texts(read_clusters(path)) == clusters


@pytest.mark.parametrize("end", ["", "===\n"])
def test_separators_may_close_clusters_instead(end, tmp_path):
    path = write(tmp_path / "a", f"{A}\n{B}\n===\n{C}\n===\n{D}\n{end}")
    assert texts(read_clusters(path)) == GROUPED


def test_a_folder_with_one_file_a_cluster(tmp_path):
    for number, reads in [(10, [D]), (2, [A, B]), (9, [C]), (11, [])]:
        write(tmp_path / f"cluster{number}.fastq", fastq(reads))
    assert texts(read_clusters(tmp_path)) == [*GROUPED, []]


@pytest.mark.parametrize(
    "header", ["r cluster={}", "r;cluster_id={};size=2", "Cluster{}_read1", "r\tMI:Z:{}"]
)
def test_labels_in_headers(header, tmp_path):
    records = [fastq([read], header.format(label)) for label, read in LABELLED]
    assert texts(read_clusters(write(tmp_path / "a", "".join(records)))) == GROUPED


@pytest.mark.parametrize(
    ("tag", "label"), [("MI:Z:{}", None), ("cl:i:{}", None), ("XG:i:{}", "XG")]
)
def test_labels_in_bam_tags(tag, label, tmp_path, caplog):
    lines = [sam_line("r", read, tags=[tag.format(number)]) for number, read in LABELLED]
    path = write_alignments(tmp_path / "a.bam", [sam_line("stray", A), *lines])
    assert texts(read_clusters(path, label)) == GROUPED
    assert "no cluster label" in caplog.text


def test_the_wrong_kind_of_file_is_explained(tmp_path):
    with pytest.raises(InputError, match="not clustered.*dnacode cluster"):
        read_clusters(write(tmp_path / "a", fastq([A, B])))
    with pytest.raises(InputError, match="clusters of reads, not references"):
        read_references(write(tmp_path / "b", f"===\n{A}\n"))


def test_references_as_lines_or_fasta(tmp_path):
    assert read_references(write(tmp_path / "a", f"{A}\r\n{B}\r\n")).texts() == [A, B]
    assert read_references(write(tmp_path / "b", fasta([A, B]))).texts() == [A, B]


def test_real_clusters(data_dir):
    clusters = read_clusters(data_dir / "cnr" / "test")
    lines = (data_dir / "cnr" / "test" / "Clusters.txt").read_text().split()
    assert clusters.reads.texts() == [line for line in lines if line[0] != "="]
    assert len(clusters) == len(read_references(data_dir / "cnr" / "test" / "Centers.txt"))
