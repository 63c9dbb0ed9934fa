"""The sources are stood in for by a folder."""

import gzip
import json
import random

import pytest

from dnacode import load_dataset
from pipelines import fetch_data
from tests.reads.runs import turn

pytestmark = pytest.mark.long


@pytest.fixture
def lay_out(tmp_path):
    def run(name, sources):
        for source, content in sources.items():
            (path := tmp_path / "mirror" / source).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return fetch_data.lay_out(name, tmp_path, (tmp_path / "mirror").as_uri())

    return run


def cnr_sources(clusters):
    halves = (dict(list(clusters.items())[part::2]) for part in (0, 1))
    return dict(zip(fetch_data.CNR, (json.dumps(half).encode() for half in halves), strict=True))


def test_clusters_are_split_as_in_the_paper(lay_out, tmp_path):
    strand = "GATTACAGCTAGGATCCATGCAAGTCTGAC"
    numbers = [9000, 7, 2501, 2500, 4000]
    assert not lay_out(
        "cnr", cnr_sources({n: {"ref": strand, "syn": [strand] * 6} for n in numbers})
    )
    assert (tmp_path / "cnr/train/ids.txt").read_text().split() == ["7", "2500"]
    assert (tmp_path / "cnr/test/ids.txt").read_text().split() == ["2501", "9000"]
    dataset = load_dataset(tmp_path / "cnr/test/Clusters.txt", tmp_path / "cnr/test/Centers.txt")
    assert dataset.clusters.sizes.tolist() == [6, 6]


def test_the_clusters_behind_the_docs_are_recognised(lay_out, data_dir):
    clusters = {}
    for split in ("train", "test"):
        numbers, strands, reads = (
            (data_dir / "cnr" / split / name).read_text()
            for name in ("ids.txt", "Centers.txt", "Clusters.txt")
        )
        groups = reads.split("=" * 31)[1:]
        for number, strand, group in zip(numbers.split(), strands.split(), groups, strict=True):
            clusters[int(number)] = {"ref": strand, "syn": group.split()}
            if split == "test":
                clusters[int(number) + 1] = {"ref": "", "syn": []}  # the half that is left out
    assert lay_out("cnr", cnr_sources(clusters))


def test_illumina_reads_are_traced_to_their_strands(lay_out, tmp_path):
    first, second, stranger = ("".join(random.Random(n).choices("ACGT", k=99)) for n in range(3))
    reads = {"a": second[:40] + second[41:], "b": turn(first), "c": stranger}
    fastq = "".join(f"@{name} 1:N\n{text}\n+\n{'F' * len(text)}\n" for name, text in reads.items())
    sources = {
        fetch_data.ILLUMINA_READS: gzip.compress(fastq.encode()),
        fetch_data.ILLUMINA_STRANDS: f">1\n{first}\n>2\n{second}\n".encode(),
    }
    assert not lay_out("illumina-raw", sources)
    truth = gzip.decompress((tmp_path / "illumina-raw/truth.tsv.gz").read_bytes()).decode()
    assert truth.splitlines()[1:] == ["a\t2\t+\t1", "b\t1\t-\t0"]


def test_a_source_that_is_gone_is_named(lay_out):
    with pytest.raises(SystemExit, match="1221_0.fastq"):
        lay_out("nanopore-raw", {})
