"""The margin that `decode` reports, and its figures from a sample of a deep run."""

import json

import numpy as np
import pytest

from dnacode import NotRecoveredError, Reads, Sequencing, decode_reads, simulate_file
from dnacode.recovery.left_out import first_words
from dnacode.report.html import recovery_page
from tests.pools import make_pool, random_bytes, run, strands_of


@pytest.mark.parametrize(("channel", "coverage"), [("illumina", 5), ("nanopore", 5)])
def test_most_of_the_margin_can_be_spent_and_no_more(tmp_path, channel, coverage):
    pool, summary = make_pool(tmp_path, random_bytes(10_000), preset=channel)
    reads, truth = tmp_path / "run.fastq", tmp_path / "truth.tsv"
    simulate_file(pool, reads, Sequencing(coverage, channel), truth=truth)
    rows = [int(line.split()[1].split("_")[-1]) - 1 for line in truth.read_text().splitlines()[1:]]
    lots = np.random.default_rng(0).permutation(summary.strands)[rows] / summary.strands
    texts = np.array(reads.read_text().splitlines()[1::4])

    def decoded(lost):
        (tmp_path / "reads.txt").write_text("\n".join(texts[lots >= lost]))
        return decode_reads(tmp_path / "reads.txt", tmp_path / "out", force=True)

    whole = decoded(0).margin
    left = decoded(0.8 * whole.loss).margin
    assert whole.healthy and whole.reads > 0.2
    assert not left.healthy and 0 <= left.loss < 0.08 and left.reads < whole.reads
    with pytest.raises(NotRecoveredError) as failure:
        decoded(whole.loss + 0.06)
    assert failure.value.report.margin is None


def test_the_summary_and_the_page_give_a_verdict(tmp_path):
    pool, summary = make_pool(tmp_path, random_bytes(5000))
    (worn := tmp_path / "worn.txt").write_text(
        "\n".join(strands_of(pool)[round(summary.loss * summary.strands) + 12 :] * 12)
    )
    for reads, verdict in (pool, "healthy"), (worn, "copy this pool soon"):
        result = run("decode", reads, "-o", tmp_path / "out", "--force", "--html", "-")
        assert f"verdict   {verdict}\n" in result.stderr and f": {verdict}." in result.stdout


def test_no_strand_is_called_unread_that_a_sample_left_out(tmp_path):
    pool, summary = make_pool(tmp_path, random_bytes(20_000), preset="illumina")
    deep = Sequencing(120, "illumina", spread=1.0, dropout=0.02)
    unread = simulate_file(pool, tmp_path / "run.fastq", deep).strands_unread
    result = run("decode", tmp_path / "run.fastq", "-o", tmp_path / "out", "--json", "-")
    strands = json.loads(result.stdout)["strands"]
    assert unread - 3 <= strands["missing"] <= unread and strands["left_out"] > 10
    assert strands["seen"] + strands["missing"] == summary.strands - summary.header_strands
    report = decode_reads(tmp_path / "run.fastq", tmp_path / "again")
    assert report.strands.mean_reads == pytest.approx(120, rel=0.15)
    assert "from a sample" in result.stderr and "from a sample" in recovery_page(report)


def test_words_are_found_as_a_plain_search_finds_them():
    rng = np.random.default_rng(0)
    texts = ["".join(rng.choice(list("ACGT"), rng.integers(60))) for _ in range(200)]
    wanted = sorted({text[5:29] for text in texts[::2] if len(text) >= 29} | {"A" * 24})
    words = np.array([int(word.translate(str.maketrans("ACGT", "0123")), 4) for word in wanted])
    reads = Reads.from_texts(texts)
    found = first_words(reads.bases, reads.starts, words, np.ones(64, bool))
    assert found.tolist() == [
        next((at for at, word in enumerate(wanted) if word in text), -1) for text in texts
    ]
