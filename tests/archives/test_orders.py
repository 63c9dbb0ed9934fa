"""Vendors' sheets, the record, later orders, primers' hairpins, motifs and limits."""

import csv
import shutil
import zipfile

import pytest

from dnacode import (
    UsageError,
    design_primers,
    encode_file,
    encode_separately,
    list_pools,
    parse_motifs,
)
from dnacode.synthesis import primer_design
from dnacode.synthesis.primer_design import as_ordered, least_distance
from dnacode.synthesis.scrambling import Scrambler
from tests.archives.test_folders import plant
from tests.pools import random_bytes, run, sequence

CONTENT = random_bytes(500)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(plant(tmp_path, {"-a b.bin": CONTENT, "b": b"second", "c": b"third"}))


def primers_of(pairs):
    return [primer for pair in pairs for primer in as_ordered(pair)]


@pytest.mark.parametrize(
    ("vendor", "sheet"), [("agilent", "x.zip"), ("twist", "x.csv"), ("idt", "x.xlsx")]
)
def test_a_vendor_s_sheet_decodes_and_has_its_record(tmp_path, vendor, sheet):
    result = run(
        "encode",
        "./-a b.bin",
        "--vendor",
        vendor,
        "--name",
        "x",
        "--primers",
        "auto",
        "--length",
        240,
    )
    assert ("30 to 230" in result.stderr) == (vendor == "agilent")
    assert run("decode", sheet).exit_code == 0 and (tmp_path / "x").read_bytes() == CONTENT
    (pool,), (record,) = list_pools(sheet).pools, tmp_path.glob("x.record-*.txt")
    facts = [pool.id, pool.sha256, *pool.primers.split(","), "reads", "dnacode decode"]
    assert all(fact in record.read_text() for fact in facts)


def test_the_columns_are_the_vendor_s(tmp_path):
    pool = encode_file("-a b.bin", "a.zip", vendor="agilent")
    title, *rows = zipfile.ZipFile("a.zip").read("oligos.txt").decode().splitlines()
    assert title == "SequenceName\tSequence\tReplication" and len(rows) == pool.strands
    assert rows[0].startswith("_a_b_bin_1\t") and rows[0].endswith("\t1")
    encode_file("-a b.bin", "a.csv", vendor="twist")
    names = {row["Name"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())}
    assert len(names) == pool.strands
    with pytest.raises(UsageError, match="Agilent takes .zip"):
        encode_file("b", "b.fasta", vendor="agilent")


def test_later_orders_go_on_from_the_last_and_share_its_tube(tmp_path):
    first = encode_separately(["-a b.bin", "b"], "1.zip")
    second = encode_separately("c", "2.fasta", after="1.zip")
    third = encode_separately("b", "3.fasta", after=second.sheet)
    used = [pool.primers for order in (first, second, third) for pool in order.pools]
    assert used == list(map(str, design_primers(4)))
    tube = [sequence(tmp_path / order, 8) for order in ("1.zip", "2.fasta")]
    assert sorted(entry.name for entry in list_pools(tube).index) == ["-a b.bin", "b", "c"]
    with pytest.raises(UsageError, match="an earlier order has the primer"):
        encode_file("c", "4.fasta", primers=used[0], after="1.zip")
    alone = encode_file("c", "4.fasta", primers="auto")
    assert encode_file("c", "5.fasta", primers="auto", after="4.fasta").primers != alone.primers
    short = encode_file("c", "short.fasta", primers="GTTCAGAGTTCTACAG,TGGAATTCTCGAGTGC")
    with pytest.raises(UsageError, match="an earlier order has the primer"):
        encode_file("b", "7.fasta", primers=short.primers, after="short.fasta")
    encode_file("c", "6.fasta")
    assert "shows no primers" in run("encode", "b", "--separate", "--after", "6.fasta").stderr


def test_only_the_primers_that_primer3_faults_are_replaced():
    primer3 = pytest.importorskip("primer3")

    def is_hot(primer):
        return primer3.calc_hairpin(primer).tm >= primer_design.HOTTEST_HAIRPIN

    for pairs, avoid, places in (200, (), [2, 181, 349]), (20, parse_motifs("GGTCTC,GCGC"), None):
        primers = primers_of(design_primers(pairs, avoid=avoid))
        drafts = [
            d.primer for d, _ in zip(primer_design.drafted_primers(0, avoid), primers, strict=False)
        ]
        moved = [at for at, primer in enumerate(primers) if primer != drafts[at]]
        assert moved == [at for at, primer in enumerate(drafts) if is_hot(primer)]
        assert not places or [at // 2 for at in moved] == [at // 2 for at in places]
        assert not any(map(is_hot, primers)) and least_distance(primers) >= 8
    assert not any(map(is_hot, primers_of(design_primers(100, seed=5))))


@pytest.mark.parametrize("end", ["\r", "\r\n", "\x85", "\u2028"])
def test_a_comment_ends_with_its_line(tmp_path, end):
    for text in "EcoRI # a|BamHI # b|HindIII|", ">a|GAATTC|>b|GGA|TCC # b|>c|AAGCTT":
        (tmp_path / "sites").write_bytes(text.replace("|", end).encode())
        assert [m.site for m in parse_motifs("@sites")] == ["GAATTC", "GGATCC", "AAGCTT"]


@pytest.mark.parametrize(
    ("word", "advice"),
    [
        *[("EcoR1", r"EcoRI\?"), ("EcoRl", r"EcoRI\?"), ("Hind3", r"HindIII\?"), ("dam", "GATC")],
        *[("BamH", r"BamHI\?"), ("BSA", "BsaI"), ("DCM", "CCWGG"), ("A" * 1001, "1,000")],
        (",".join(f"A{n:011b}A".replace("0", "C").replace("1", "A") for n in range(2001)), "2,000"),
    ],
    ids=lambda text: text[:8],
)
def test_a_slip_is_no_motif(word, advice):
    with pytest.raises(UsageError, match=advice):
        parse_motifs(word)


def test_a_few_bytes_fill_many_strands(tmp_path):
    pool = encode_file("b", "b.fasta", strands=10_000)
    assert pool.strands == 10_000 and pool.outer_rate > 1 / 130
    assert run("decode", sequence(tmp_path / "b.fasta", 0.6), "-o", "-").stdout == "second"


def test_what_the_disk_cannot_hold_is_refused_at_once(tmp_path, monkeypatch):
    (tmp_path / "zeros").write_bytes(bytes(2_000_000))
    encode_file("zeros", "zeros.fasta")
    usage = shutil.disk_usage(".")._replace(free=1_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    for arguments in [
        ("encode", "b", "--strands", 10_000),
        *[("decode", "zeros.fasta", "-o", "out", *flag) for flag in ([], ["--all"], ["--extract"])],
    ]:
        result = run(*arguments)
        assert result.exit_code == 1 and "only 1,000,000 free" in result.stderr


def test_an_order_that_starts_over_is_the_same_in_a_file_and_a_pipe(tmp_path, monkeypatch):
    calls, scramble = [], Scrambler.scramble

    def failing_first(*arguments):
        calls.append(1)
        return None if len(calls) % 2 else scramble(*arguments)

    monkeypatch.setattr(Scrambler, "scramble", failing_first)
    encode_file("b", "b.fasta")
    assert run("encode", "b", "-o", "-").stdout == (tmp_path / "b.fasta").read_text()
    assert len(calls) == 4 and run("decode", "b.fasta", "-o", "-").stdout == "second"
