import sys
from collections import Counter
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from dnacode.channel.molecules import Synthesis
from dnacode.channel.paired import read_mates
from dnacode.core.sequences import Clusters, Reads
from dnacode.errors import UsageError
from dnacode.evaluation.error_profile import measure_errors
from dnacode.flows.simulate import Sequencing, simulate_file, simulate_reads
from tests.reads.files import fasta, other_strand, random_reads, read_all, write
from tests.test_simulate import PERFECT, simulate

STRANDS = random_reads(200, 150)
FLAWLESS = Synthesis(0, 0, 0)


def texts(strands, coverage, **settings):
    settings = {"channel": PERFECT, "both_orientations": False, "spread": 0} | settings
    return simulate_reads(Reads.from_texts(strands), Sequencing(coverage, **settings)).texts()


@pytest.fixture
def pool(tmp_path):
    return write(tmp_path / "pool.fasta", fasta(STRANDS[:50]))


def naive_piece_lengths(length, breaks, molecules):
    rng = Random(0)
    for _ in range(molecules):
        side = "".join("-" if rng.random() < breaks else "x" for _ in range(length))
        yield from (n for n in map(len, side.split("-")) if rng.random() < (n - 19) / 81)


def test_reads_of_one_molecule_share_its_errors_but_not_the_sequencers():
    printed = {"molecules": 3, "synthesis": Synthesis.photolithographic()}
    assert len(set(texts(STRANDS, 40, **printed))) == pytest.approx(600, rel=0.15)
    noisy = texts(STRANDS, 10, channel="ids:0.02,0.02,0.02", **printed)
    assert len(set(noisy)) > 0.99 * len(noisy)


def test_few_molecules_lose_strands_at_any_coverage(pool, tmp_path):
    run = simulate_file(pool, tmp_path / "reads.fq", Sequencing(50, spread=0, molecules=1))
    assert run.strands_unread == pytest.approx(50 / np.e, abs=8)
    assert run.reads == pytest.approx(2500, rel=0.1)


def test_molecules_have_the_errors_asked_for():
    reads = Reads.from_texts(texts(STRANDS[:1], 2000, synthesis=Synthesis(0.03, 0.02, 0.01, 0)))
    clusters = Clusters(reads, np.array([0, len(reads)]))
    profile = measure_errors(clusters, Reads.from_texts(STRANDS[:1]).bases[None])
    assert np.mean(profile, axis=1) == pytest.approx([0.01, 0.02, 0.03], rel=0.2)
    ragged = texts(STRANDS[:1], 2000, synthesis=Synthesis(0, 0, 0, end_loss=0.5))
    assert np.mean([150 - len(text) for text in ragged]) == pytest.approx(2.4, rel=0.1)


@pytest.mark.parametrize("molecules", [None, 30])
def test_pieces_are_as_long_as_naive_breaking_makes_them(molecules):
    pieces = texts(STRANDS, 50, breaks=0.023, molecules=molecules, synthesis=FLAWLESS)
    naive = list(naive_piece_lengths(150, 0.023, 6000))
    quantiles = [0.05, 0.25, 0.5, 0.75, 0.9]
    lengths = [len(piece) for piece in pieces]
    assert np.quantile(lengths, quantiles) == pytest.approx(np.quantile(naive, quantiles), rel=0.06)
    assert min(lengths) >= 20


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(40, 400), st.floats(1e-9, 0.05), st.integers(0, 2**70))
def test_every_piece_is_a_stretch_of_one_of_a_few_molecules(length, breaks, seed):
    strands = random_reads(5, length)
    pieces = texts(strands, 200, breaks=breaks, molecules=8, synthesis=FLAWLESS, seed=seed)
    assert all(any(piece in strand for strand in strands) for piece in set(pieces))
    assert 0 < len(set(pieces)) <= 2 * 80 * length // 20


def test_a_tail_follows_each_piece_on_the_side_that_is_read():
    strand = STRANDS[0]
    for read in texts([strand], 200, breaks=0.02, tailed=True, both_orientations=True):
        assert set(read[-6:]) <= set("CT")
        assert read[:-8] in strand or read[:-8] in other_strand(strand)


def test_pairs_of_short_pieces_read_into_the_adapter():
    mates = texts(STRANDS, 2, breaks=0.03, molecules=5, pair_length=150)
    assert {len(mate) for mate in mates} == {150}
    assert np.mean(["AGATCGGAAGAGC" in mate for mate in mates]) > 0.85


def test_first_mates_agree_with_a_plain_reading():
    fragments = [strand[:length] for length, strand in enumerate(STRANDS)]
    mates = read_mates(Reads.from_texts(fragments), 120, np.random.default_rng(0))[0]
    adapter = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATTACTCGATCTCGTATGCCGTCTTCTGCTTG"
    true = Reads.from_texts((fragment + adapter + "G" * 120)[:120] for fragment in fragments)
    rng = np.random.default_rng(0)
    scores = np.where(rng.random((200, 120)) < np.geomspace(0.002, 0.03, 120), 11, 37).ravel()
    assert mates.qualities.tolist() == scores.tolist()
    wrong = rng.random(len(scores)) < 0.1 ** (scores / 10)
    assert wrong.any() and (mates.bases != true.bases).tolist() == wrong.tolist()


@pytest.mark.parametrize("molecules", [None, 50])
def test_primers_amplify_their_strands_with_a_leak_of_the_others(molecules):
    head, tail = "ACGTTGCAAGCTTACG", "GGATCCTAGGATCATC"
    strands = [head + strand + tail for strand in STRANDS[:20]] + STRANDS[20:]
    primers = f"{head},{other_strand(tail)}"
    reads = texts(strands, 200, primers=primers, molecules=molecules, synthesis=FLAWLESS)
    amplified = Counter(read.startswith(head) for read in reads)
    assert amplified[True] == pytest.approx(4000, rel=0.05)
    assert amplified[False] / len(reads) == pytest.approx(0.05, abs=0.012)
    with pytest.raises(UsageError, match="no strand of the pool lies between"):
        texts(strands, 1, primers=f"{head},{tail}")


@pytest.mark.parametrize(
    "option", ["--molecules=0", "--molecules=nan", "--breaks=-1", "--breaks=0.9", "--leak=1"]
)
def test_impossible_samples_are_refused(option, pool, tmp_path):
    assert simulate(pool, "-o", tmp_path / "reads.fq", option).exit_code == 2
    assert list(tmp_path.iterdir()) == [pool]


@pytest.mark.parametrize("paired", [[], ["--paired"]])
@pytest.mark.parametrize(
    ("name", "start"),
    [("x.FASTA", b">"), ("x.fa.gz", b"\x1f\x8b"), ("x.sam", b"@HD"), ("x.sam.xz", b"\xfd7z"),
     ("x.bam", b"\x1f\x8b\x08\x04"), ("x.cram", b"CRAM")],
)  # fmt: skip
def test_the_named_format_holds_the_same_reads(name, start, paired, pool, tmp_path):
    if name.endswith((".bam", ".cram")):
        pytest.importorskip("pysam")
    for output in (name, "x.fastq"):
        assert simulate(pool, "-o", tmp_path / output, "--coverage=2", *paired).exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    (reads, tally), (expected, expected_tally) = (read_all(tmp_path / n) for n in (name, "x.fastq"))
    assert tally == expected_tally
    # Mates are merged by their quality scores, which FASTA lacks.
    assert reads == expected or (paired and "fa" in name.lower())


def test_without_pysam_bam_is_refused_with_the_reason(pool, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysam", None)
    result = simulate(pool, "-o", tmp_path / "x.bam")
    assert result.exit_code == 2 and "needs the pysam package" in result.stderr
    assert list(tmp_path.iterdir()) == [pool]
