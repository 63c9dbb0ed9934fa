"""The format's pages against the encoder, by way of a reader that knows only the pages."""

import ast
import random
import re
import sys
from hashlib import sha256
from pathlib import Path

import pytest

from dnacode.flows.encode import encode_file
from tests.plain import FormatError, ldpc, polar, read_pool
from tests.plain.basics import to_numbers
from tests.plain.header import TAG, find_header
from tests.plain.inner import read_inner

ROOT = Path(__file__).parents[2]
NAME = "données 1.bin"
INNER_CODES = [
    "none",
    "marker:6",
    "pilot:5",
    "conv",
    "conv:3/4",
    "conv:2/3:5",
    "poly:13,15,17",
    "cc1",
    "cc2",
    "tvc1",
    "tvc2",
    "watermark",
    "watermark:2/3",
    "tvc:2x4x3:BWr8Gbsx",
    "tvc-random:3x4x3:BWr8GbsxAVq_",
    "syndrome:11,101,111",
    "syndrome:cc1",
    "syndrome:cc2",
]


def noise(size):
    return random.Random(size).randbytes(size)


@pytest.fixture
def make_pool(tmp_path):
    def make(content, **options):
        (tmp_path / NAME).write_bytes(content)
        encode_file(tmp_path / NAME, tmp_path / "pool.fasta", **options)
        records = (tmp_path / "pool.fasta").read_text().split(">")[1:]
        strands = ["".join(record.splitlines()[1:]) for record in records]
        random.Random(0).shuffle(strands)
        return strands

    return make


def vector_rows(page):
    """The cells of each row in the page's table of test vectors."""
    section = (ROOT / "docs" / page).read_text(encoding="utf-8").split("## Test vectors")[1]
    rows = re.findall(r"^\|(.*)\|$", section, re.MULTILINE)[2:]
    assert rows
    return [[cell.strip(" `") for cell in row.split("|")] for row in rows]


def digits(text):
    return [int(digit, 16) for digit in text]


@pytest.mark.parametrize("outer", ["ldpc", "polar"])
@pytest.mark.parametrize("inner", INNER_CODES)
def test_every_code(make_pool, inner, outer):
    strands = make_pool(noise(201), inner=inner, outer=outer)
    # An LDPC graph is slow to build, so its parity is checked once for each field.
    check_parity = outer == "polar" or inner in ("conv", "tvc1")
    assert read_pool(strands, check_parity) == (NAME, noise(201))


@pytest.mark.parametrize("length", [60, 150, 400])
def test_lengths(make_pool, length):
    strands = make_pool(noise(300), length=length)
    assert {len(strand) for strand in strands} == {length}
    assert read_pool(strands) == (NAME, noise(300))


def test_several_polar_codewords(make_pool):
    assert read_pool(make_pool(noise(3001), outer="polar")) == (NAME, noise(3001))


def test_primers_on_or_trimmed(make_pool):
    strands = make_pool(noise(300), primers="ACACGACGCTCTTCCGATCT,AGACGTGTGCTCTTCCGATCT")
    header = find_header(strands)
    assert (header.head, header.tail) == ("ACACGACGCTCTTCCGATCT", "AGATCGGAAGAGCACACGTCT")
    assert read_pool(strands) == (NAME, noise(300))
    assert read_pool([strand[20:-21] for strand in strands]) == (NAME, noise(300))


@pytest.mark.parametrize("outer", ["ldpc", "polar"])
def test_empty_file(make_pool, outer):
    assert read_pool(make_pool(b"", outer=outer)) == (NAME, b"")


def test_a_compressed_frame_then_a_plain_one(make_pool):
    content = b"GATTACA\n" * 2**16 + noise(100)
    strands = make_pool(content)
    assert find_header(strands).compressed
    assert read_pool(strands) == (NAME, content)


def test_two_groups(make_pool):
    strands = make_pool(noise(130_001), density=1.6)
    assert find_header(strands).groups == 2
    assert read_pool(strands, check_parity=False) == (NAME, noise(130_001))


@pytest.mark.parametrize("outer", ["ldpc", "polar"])
def test_a_wrong_base_or_a_lost_strand_is_noticed(make_pool, outer):
    # With no inner code, only the outer parity can notice many of these.
    strands = make_pool(noise(8), inner="none", outer=outer)
    victim = next(strand for strand in strands if TAG not in strand)
    others = [strand for strand in strands if strand != victim]
    with pytest.raises(FormatError, match="missing"):
        read_pool(others)
    for place in range(0, len(victim), 25):
        damaged = victim[:place] + "CGTA"["ACGT".index(victim[place])] + victim[place + 1 :]
        with pytest.raises(FormatError):
            read_pool([*others, damaged])


def test_inner_vectors():
    for name, message, bases in vector_rows("format-inner.md"):
        assert read_inner(name, digits(bases))[0] == digits(message), name
    for name, *_, message, bases in vector_rows("format-syndrome.md"):
        assert read_inner(name, to_numbers(bases))[0] == digits(message), name


def test_outer_vectors():
    for code, n, k, q, profile, last, digest in vector_rows("format-outer.md"):
        if int(n) > 20_000:
            continue  # too slow in plain Python
        message = [ldpc.pick(0, i) % int(q) for i in range(int(k))]
        bits = int(q).bit_length() - 1
        if code == "ldpc":
            codeword = ldpc.encode(message, int(n), bits, tuple(map(int, profile.split(","))))
        else:
            codeword = polar.encode(message, int(n), bits)
        assert codeword[-20:] == digits(last), (code, n)
        assert sha256(bytes(codeword)).hexdigest().startswith(digest), (code, n)


def test_the_reader_imports_only_the_standard_library():
    imported = set()
    for path in (ROOT / "tests" / "plain").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add("." * node.level + (node.module or ""))
    assert "hashlib" in imported
    assert {name.split(".")[0] for name in imported} <= sys.stdlib_module_names
