from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

from dnacode.channel.base import IdsChannel
from dnacode.cli.main import main
from dnacode.core.sequences import Clusters, Reads
from dnacode.evaluation.error_profile import measure_errors
from dnacode.flows.simulate import Sequencing, simulate_file, simulate_reads
from tests.reads.files import fasta, other_strand, random_reads, read_all, write

STRANDS = random_reads(2000, 80)
PLACES = {strand: place for place, strand in enumerate(STRANDS)}
PERFECT = IdsChannel(0, 0, 0)


def sources(**settings):
    """Each read's strand, and whether it is forward."""
    reads = simulate_reads(Reads.from_texts(STRANDS), Sequencing(channel=PERFECT, **settings))
    texts = reads.texts()
    places = [PLACES[text if text in PLACES else other_strand(text)] for text in texts]
    return np.array(places), np.array([text in PLACES for text in texts])


def simulate(*arguments):
    return CliRunner().invoke(main, ["simulate", *map(str, arguments)])


@pytest.fixture
def pool(tmp_path):
    return write(tmp_path / "pool.fasta", fasta(STRANDS[:200]))


def test_reads_are_shuffled_and_in_both_orientations():
    places, forward = sources(coverage=5)
    assert abs(np.corrcoef(places, np.arange(len(places)))[0, 1]) < 0.05
    assert forward.mean() == pytest.approx(0.5, abs=0.03)
    assert sources(coverage=1, both_orientations=False)[1].all()


@pytest.mark.parametrize("spread", [0, 0.6])
def test_coverage_has_the_mean_and_spread_asked_for(spread):
    copies = np.bincount(sources(coverage=10, spread=spread)[0])
    assert copies.mean() == pytest.approx(10, rel=0.03)
    assert copies.var() == pytest.approx(10 + (10 * spread) ** 2, rel=0.15)


def test_lost_strands_leave_their_reads_to_the_others():
    places, _ = sources(coverage=10, spread=0, dropout=0.2)
    assert len(set(places)) == pytest.approx(1600, abs=60)
    assert len(places) == pytest.approx(20_000, rel=0.03)


def test_errors_follow_the_channel():
    strand = Reads.from_texts(STRANDS[:1])
    channel = IdsChannel(0.01, 0.02, 0.03)
    reads = simulate_reads(strand, Sequencing(2000, channel, both_orientations=False))
    profile = measure_errors(Clusters(reads, np.array([0, len(reads)])), strand.bases[None])
    assert np.mean(profile, axis=1) == pytest.approx([0.01, 0.02, 0.03], rel=0.2)


def test_the_command_writes_what_the_function_gives_and_repeats_by_seed(pool, tmp_path):
    for name, seed in [("a.fastq.gz", 1), ("b.fastq.gz", 1), ("c.fastq", 2)]:
        assert simulate(pool, "-o", tmp_path / name, "--coverage", 3, "--seed", seed).exit_code == 0
    first = (tmp_path / "a.fastq.gz").read_bytes()
    assert first.startswith(b"\x1f\x8b") and first == (tmp_path / "b.fastq.gz").read_bytes()
    expected = simulate_reads(Reads.from_texts(STRANDS[:200]), Sequencing(3, seed=1)).texts()
    assert read_all(tmp_path / "a.fastq.gz")[0] == expected != read_all(tmp_path / "c.fastq")[0]


def test_pairs_read_through_into_poly_g_and_merge_back(pool, tmp_path):
    first, second, woven = (tmp_path / name for name in ("r1.fq", "r2.fq", "woven.fq"))
    common = pool, "--read-length", 200, "--channel", "ids:0,0,0"
    assert simulate(*common, "-o", first, "--r2", second).exit_code == 0
    assert simulate(*common, "-o", woven).exit_code == 0
    mate = read_all(first)[0][0]
    assert mate[80:93] == "AGATCGGAAGAGC" and mate[-40:].count("G") >= 39
    reads, tally = read_all(first, second)
    assert (reads, tally) == read_all(woven)
    exact = Counter(read in PLACES or other_strand(read) in PLACES for read in reads)
    assert exact[True] > 0.98 * tally["records"] / 2


@pytest.mark.parametrize(
    "option",
    ["--coverage=0", "--coverage=nan", "--coverage=1e8", "--dropout=1", "--seed=-1", "--spread=-1"],
)
def test_impossible_settings_are_refused(option, pool, tmp_path):
    assert simulate(pool, "-o", tmp_path / "reads.fq", option).exit_code == 2
    assert list(tmp_path.iterdir()) == [pool]


def test_a_pool_with_unknown_bases_is_refused(tmp_path):
    result = simulate(write(tmp_path / "pool", "ACGTN\n"), "-o", "-")
    assert result.exit_code == 1 and "A, C, G and T alone" in result.stderr


def test_a_large_pool_is_sequenced_in_parts(tmp_path, monkeypatch):
    rows = np.random.default_rng(0).integers(0, 4, (40_000, 30), np.uint8)
    (tmp_path / "pool.txt").write_text("\n".join(strands := Reads.from_rows(rows).texts()))
    monkeypatch.setattr("dnacode.flows.simulate._BASES_A_PART", 1000)
    exact = Sequencing(1, "ids:0,0,0", both_orientations=False)
    summary = simulate_file(tmp_path / "pool.txt", tmp_path / "reads.fasta", exact)
    lines = (tmp_path / "reads.fasta").read_text().split()
    assert len(set(lines[::2])) == summary.reads and set(lines[1::2]) <= set(strands)
    assert summary.strands == 40_000 == len(set(lines[1::2])) + summary[1]
    assert set(lines[1:200:2]) <= set(strands[:30_000])
