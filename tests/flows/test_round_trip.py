import re

import numpy as np
import pytest

from dnacode import IdsChannel, Reads, transmit
from dnacode.decoders.catalogue import DECODERS
from dnacode.errors import UsageError
from dnacode.flows.decode import decode_reads
from dnacode.flows.encode import encode_file
from tests.plain import read_pool
from tests.pools import (
    PRIMERS,
    make_pool,
    random_bytes,
    run,
    sequence,
    strands_by_group,
    strands_of,
)

INNER_CODES = [
    *["none", "marker:10", "pilot:10", "conv", "cc1", "cc2", "tvc1", "tvc2", "watermark"],
    *["syndrome:cc1", "syndrome:cc2", "poly:15,17"],
]


def decoded(reads, **options):
    output = reads.with_name("decoded")
    decode_reads(reads, output, force=True, **options)
    return output.read_bytes()


def assert_within_limits(pool, length, max_run=4, gc=(0.4, 0.6)):
    for strand in strands_of(pool):
        assert len(strand) == length
        assert not re.search(rf"(.)\1{{{max_run}}}", strand)
        assert gc[0] <= (strand.count("G") + strand.count("C")) / length <= gc[1]


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"x",
        b"nineteen bytes long",
        bytes(300_000),
        b"to and fro " * 60_000,
        random_bytes(4000),
    ],
    ids=["empty", "one", "nineteen", "zeros", "text", "random"],
)
def test_any_content_comes_back(tmp_path, content):
    pool, summary = make_pool(tmp_path, content)
    assert_within_limits(pool, 150)
    assert decoded(sequence(pool, round(summary.coverage, 1))) == content


@pytest.mark.parametrize("length", [60, 80, 107, 151, 300, 1000])
def test_any_length_works(tmp_path, length):
    pool, _ = make_pool(tmp_path, content := random_bytes(2000), length=length)
    assert_within_limits(pool, length)
    assert decoded(sequence(pool)) == content


def test_a_megabyte_comes_back_the_same_on_any_number_of_threads(tmp_path):
    pool, summary = make_pool(tmp_path, content := random_bytes(1 << 20), density=1.5)
    assert 1.5 <= summary.density <= 1.53
    assert_within_limits(pool, 150)
    reports = [decode_reads(pool, tmp_path / str(threads), threads=threads) for threads in (1, 3)]
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes() == content
    assert reports[0].groups == reports[1].groups


@pytest.mark.parametrize("length", [80, 150, 1000])
@pytest.mark.parametrize("density", [0.5, 1.0, 1.5])
def test_the_pool_meets_its_density(tmp_path, density, length):
    pool, _ = make_pool(tmp_path, random_bytes(50_000), density=density, length=length)
    assert density <= 8 * 50_000 / sum(map(len, strands_of(pool))) <= 1.02 * density


def test_tighter_limits_are_met(tmp_path):
    pool, _ = make_pool(tmp_path, content := random_bytes(3000), max_run=3, gc=(46, 54))
    assert_within_limits(pool, 150, 3, (0.46, 0.54))
    assert decoded(sequence(pool)) == content


def test_primers_flank_every_strand_and_need_not_be_given_again(tmp_path):
    pool, _ = make_pool(tmp_path, content := random_bytes(3000), primers=PRIMERS.lower())
    assert_within_limits(pool, 150)
    assert {(strand[:20], strand[-20:]) for strand in strands_of(pool)} == {
        ("ACACGACGCTCTTCCGATCT", "GATCGGAAGAGCACACGTCT")
    }
    reads = sequence(pool)
    assert decoded(reads) == content
    assert decoded(reads, primers="acacgacgctcttccgatct, GATCGGAAGAGCACACGTCT") == content


def test_a_primer_may_end_on_a_run(tmp_path):
    primers = "ACACGACGCTCTTCCGAAAA,AGACGTGTGCTCTTCCGGGG"
    pool, _ = make_pool(tmp_path, content := random_bytes(500), primers=primers)
    assert_within_limits(pool, 150)
    assert decoded(sequence(pool)) == content
    assert read_pool(strands_of(pool)) == ("file.bin", content)


def test_flanks_added_after_encoding_are_found(tmp_path):
    pool, _ = make_pool(tmp_path, content := random_bytes(5000))
    head, tail = PRIMERS.split(",")
    pool.write_text("".join(f">s\n{head}{strand}{tail}\n" for strand in strands_of(pool)))
    assert decoded(sequence(pool)) == content


@pytest.mark.parametrize("suffix", ["fasta", "txt", "csv", "xlsx"])
def test_a_clean_pool_decodes_as_it_is(tmp_path, suffix):
    (tmp_path / "file").write_bytes(content := random_bytes(50_000))
    encode_file(
        tmp_path / "file", tmp_path / f"pool.{suffix}", density=1.7, primers=PRIMERS, length=200
    )
    assert decoded(tmp_path / f"pool.{suffix}") == content


def test_illumina_pairs_decode_at_density_1_6(tmp_path):
    content = random_bytes(50_000)
    pool, _ = make_pool(
        tmp_path, content, preset="illumina", density=1.6, primers=PRIMERS, length=190
    )
    assert decoded(sequence(pool, 5, pair_length=150)) == content


def test_a_worse_channel_than_planned_only_needs_more_reads(tmp_path):
    pool, _ = make_pool(tmp_path, content := random_bytes(10_000))
    assert decoded(sequence(pool, 12, channel="ids:0.04,0.04,0.04")) == content


def test_a_deep_run_leaves_reads_unused(tmp_path):
    pool, _ = make_pool(tmp_path, content := random_bytes(20_000))
    report = decode_reads(sequence(pool, 60), tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == content
    assert report.reads.dropped["not_needed"] > 0.7 * report.reads.records


@pytest.mark.parametrize("outer", ["ldpc", "polar"])
@pytest.mark.parametrize("inner", INNER_CODES)
@pytest.mark.long
def test_every_code_with_every_decoder(tmp_path, inner, outer):
    content = random_bytes(150)
    pool, summary = make_pool(tmp_path, content, inner=inner, outer=outer, length=80)
    strands = Reads.from_texts(strands_by_group(pool, summary)[40:]).bases.reshape(-1, 80)
    noisy = transmit(strands, IdsChannel(0.005, 0.005, 0.005), 2, np.random.default_rng(0))
    reads = tmp_path / "reads.txt"
    reads.write_text("\n".join(noisy.reads.texts()))
    for decoder in DECODERS:
        assert decoded(reads, decoder=decoder) == content, decoder


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"density": 1.2, "inner": "tvc2"}, "needs an outer rate"),
        ({"density": 1.99}, "needs an outer rate"),
        ({"density": float("nan")}, "density must be"),
        ({"density": 1, "coverage": 5}, "not both"),
        ({"coverage": 0.01}, "no density decodes"),
        ({"length": 90, "primers": PRIMERS}, "50 bases besides the primers"),
        ({"length": 1000, "max_run": 3}, "hardly any strand"),
    ],
)
def test_a_pool_that_cannot_be_is_refused(tmp_path, options, reason):
    with pytest.raises(UsageError, match=reason):
        make_pool(tmp_path, b"content", **options)
    assert not list(tmp_path.glob("*.fasta"))


def test_the_commands_work_with_no_other_argument(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my [notes].txt").write_bytes(content := random_bytes(900))
    ordered = run("encode", "my [notes].txt")
    assert ordered.exit_code == 0
    assert all(word in ordered.stderr for word in ("strands", "length", "density", "coverage"))
    (tmp_path / "my [notes].txt").unlink()
    assert run("simulate", "my [notes].txt.fasta", "-o", "reads.fastq.gz").exit_code == 0
    assert "SHA-256 verified" in run("decode", "reads.fastq.gz").stderr
    assert (tmp_path / "my [notes].txt").read_bytes() == content


def test_standard_input_and_output():
    pool = run("encode", "-", "-o", "-", input=(content := random_bytes(500))).stdout_bytes
    assert run("decode", "-", "-o", "-", input=pool).stdout_bytes == content


def test_the_demo():
    result = run("demo")
    assert result.exit_code == 0
    assert "identical" in result.stderr
