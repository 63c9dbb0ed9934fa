"""`cluster` and `reconstruct` on other people's strands, in reads that are not whole."""

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from dnacode import Clusters, cluster_files, reconstruct_clusters
from dnacode.core.sequences import to_text
from dnacode.reads.files.clustered import read_clusters
from tests.libraries import ADAPTER, Library, turned
from tests.reads.runs import NEXTERA, PRIMERS

NOISY = (0.04, 0.04, 0.04)


def library(errors, make, count=120, coverage=12, primer_length=0):
    run = Library([], errors, coverage, primer_length, seed=1)
    run.strands = [make(run) for _ in range(count)]
    return run


def clustered(tmp_path, reads, **options):
    (tmp_path / "reads.txt").write_text("\n".join(reads))
    summary = cluster_files(tmp_path / "reads.txt", tmp_path / "out.txt", force=True, **options)
    return summary, read_clusters(tmp_path / "out.txt")


def share_found(strands, result):
    found = {to_text(strand) for strand in result.strands}
    return np.mean([strand in found or turned(strand) in found for strand in strands])


@pytest.mark.parametrize("errors", ["illumina", "nanopore"])
@pytest.mark.parametrize(
    ("kind", "least"),
    [
        (lambda run: run.broken(0.008), 0.85),
        (lambda run: run.single_end(), 0.9),
        (lambda run: run.overhanging(20), 0.85),
        (lambda run: run.with_umis(), 0.9),
        (lambda run: run.barcoded(3), 0.9),
        (lambda run: run.joined_mates(), 0.9),
        (lambda run: run.with_chimeras(), 0.9),
    ],
    ids=["broken", "single-end", "overhanging", "umis", "barcodes", "joined", "chimeras"],
)
def test_each_strand_is_one_cluster_and_is_rebuilt(tmp_path, errors, kind, least):
    run = library(errors, lambda run: run.bases(150), count=80, coverage=16)
    _, clusters = clustered(tmp_path, kind(run))
    large = np.flatnonzero(clusters.sizes > 4)
    assert 78 <= len(large) <= 83
    found = share_found(run.strands, reconstruct_clusters(clusters.take(large), 150))
    assert found >= (least if errors == "illumina" else least - 0.2)


def test_parts_of_a_strand_are_rebuilt_without_a_length_and_gaps_are_shown():
    run = library("illumina", lambda run: run.bases(120), count=30)
    clusters = [[s[:70], turned(s[45:]), s[20:100], s[:60], s[60:]] for s in run.strands]
    clusters[0] = [run.strands[0][:70]] * 2 + [run.strands[0][20:100]]
    result = reconstruct_clusters(Clusters.from_texts(clusters))
    assert [to_text(strand) for strand in result.strands[1:]] == run.strands[1:]
    assert to_text(result.strands[0]).strip("N") == run.strands[0][:100]
    assert result.confidence[0] == 0


@pytest.mark.parametrize("primers", [PRIMERS, NEXTERA])
@pytest.mark.parametrize("errors", [NOISY, (0.02, 0.06, 0.04), "illumina"])
@pytest.mark.parametrize(("missing", "adapter"), [(0, ""), (8, ""), (12, ADAPTER)])
def test_primers_are_found_through_errors_and_missing_bases(
    tmp_path, primers, errors, missing, adapter
):
    run = library(
        errors, lambda run: primers.head + run.bases(110) + primers.tail, count=300, coverage=6
    )
    reads = [(adapter + m)[run.rng.randint(0, missing) :] for m in run.molecules()]
    summary, _ = clustered(tmp_path, run.reads(reads))
    found = summary.flanks.primers
    assert found is not None
    edits = [
        Levenshtein.distance(way.head[-12:] + way.tail[:12], primers.head[-12:] + primers.tail[:12])
        for way in (found, found.turned())
    ]
    assert min(edits) == 0
    assert summary.reads_kept > 0.97 * len(reads)


@pytest.mark.parametrize("errors", ["illumina", "nanopore"])
@pytest.mark.parametrize("flanked", [False, True])
@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize(
    "design",
    [
        "104 ATGCGTGTCG 15",
        "8 GGATCCTTAGCAGTCAAC 103",
        "12 TTGACAGCTAGC 81 GCTAAGTCCATG 12",
        "20 CACACACACACACACACACA 89",
        "50 ACGACGACGACGACGACGACGACG 55",
    ],
)
def test_what_strands_share_inside_the_insert_is_kept(tmp_path, design, both_ways, flanked, errors):
    def make(run):
        insert = "".join(run.bases(int(p)) if p.isdigit() else p for p in design.split())
        return PRIMERS.head + insert + PRIMERS.tail if flanked else insert

    run = library(errors, make, count=200, coverage=8)
    _, clusters = clustered(tmp_path, run.reads(run.molecules(both_ways=both_ways)))
    assert 127 <= np.quantile(clusters.reads.lengths, 0.4) <= 130
    assert 197 <= np.count_nonzero(clusters.sizes > 1) <= 204
