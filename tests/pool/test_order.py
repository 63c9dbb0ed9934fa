import csv

import numpy as np
import openpyxl
import pytest
from Bio import SeqIO

from dnacode.core.sequences import to_text
from dnacode.errors import InputError, UsageError
from dnacode.synthesis import order
from dnacode.synthesis.order import check_order, write_order
from dnacode.synthesis.primer_checks import primer_warnings
from tests.reads.files import other_strand, read_all

STRANDS = np.random.default_rng(0).integers(4, size=(5, 40), dtype=np.uint8)
TEXTS = list(map(to_text, STRANDS))
FORWARD, REVERSE = "ATAATTGGCTCCTGCTTGCA", "TTGCACTTTCCGCCTACATT"


@pytest.mark.parametrize("suffix", ["fasta", "txt", "csv", "XLSX", "csv.gz", "fa.zst", "oligos"])
@pytest.mark.parametrize("name", ["photo.jpg", '=1+1,"é"\n>;@x', "", "ACGT" * 20, "Sequence"])
def test_every_format_is_repeatable_and_reads_back(suffix, name, tmp_path):
    first, second = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    write_order(first, [STRANDS[:2], STRANDS[2:2], STRANDS[2:]], name)
    write_order(second, [STRANDS], name)
    assert first.read_bytes() == second.read_bytes()
    assert read_all(first)[0] == TEXTS


def test_fasta_names_are_plain_and_unique(tmp_path):
    write_order(tmp_path / "a.fa", [STRANDS[:1], STRANDS[1:2]], "my >file\n")
    records = SeqIO.parse(tmp_path / "a.fa", "fasta")
    assert [record.description for record in records] == ["my_file__1", "my_file__2"]


@pytest.mark.parametrize("name", ["=SUM(A1)", "+1", "-1", "@A1", "=<b>&amp;"])
def test_a_name_like_a_formula_stays_text(name, tmp_path):
    write_order(tmp_path / "a.xlsx", [STRANDS], name)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert list(sheet.values) == [("Pool name", "Sequence"), *((name, text) for text in TEXTS)]
    assert sheet["A2"].data_type == "s"
    write_order(tmp_path / "a.csv", [STRANDS], name)
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert rows[:2] == [["Pool name", "Sequence"], ["'" + name, TEXTS[0]]]


def test_a_pool_too_large_for_a_worksheet_is_refused(tmp_path, monkeypatch):
    check_order(tmp_path / "a.xlsx", 1_048_575)
    check_order(tmp_path / "a.csv", 1_048_576)
    with pytest.raises(UsageError, match="at most 1,048,575"):
        check_order(tmp_path / "a.xlsx", 1_048_576)
    monkeypatch.setattr(order, "MAX_ROWS", 8)
    with pytest.raises(UsageError):
        write_order(tmp_path / "a.xlsx", [STRANDS, STRANDS], "pool")
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten(tmp_path):
    (path := tmp_path / "a.txt").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_order(path, [STRANDS], "pool")
    assert path.read_text() == "mine"


def test_a_good_pair_of_primers_draws_no_warning():
    assert primer_warnings(FORWARD, REVERSE.lower()) == []


@pytest.mark.parametrize(
    ("reverse", "warning"),
    [
        ("ATTACATTAGATCATT", "reverse primer melts at"),
        ("GCCGTGCCACGACCTGGCAGTCCG", "no annealing temperature suits both"),
        ("TTGCACGGATCCGTGACATT", "self-complementary at CACGGATCCGTG"),
        ("TTGCACTTTTTTCCGCCTAC", "run of 6 Ts"),
        ("TTGCACTTTCCGCC" + other_strand(FORWARD[5:11]), "complementary to each other"),
        (FORWARD, "the same"),
    ],
)
def test_a_poor_pair_is_explained(reverse, warning):
    assert warning in " ".join(primer_warnings(FORWARD, reverse))
