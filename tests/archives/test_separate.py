import csv
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import reverse_complement as turned

from dnacode.core.sequences import to_bases
from dnacode.errors import InputError
from dnacode.flows.decode import decode_reads
from dnacode.flows.encode import encode_separately
from dnacode.format.index import INDEX_PRIMERS, IndexEntry, format_index, parse_index
from dnacode.synthesis.primer_design import least_distance
from tests.archives.test_folders import plant
from tests.pools import random_bytes, run, sequence, strands_of

FILES = {
    "=1+1, é.txt": b"text " * 999,
    "d/empty": b"",
    "d/one": b"1",
    "d/sub/one": random_bytes(3000),
}


@pytest.fixture(scope="module")
def order(tmp_path_factory):
    root = plant(tmp_path_factory.mktemp("separate"), FILES)
    paths = [root / "d", root / "=1+1, é.txt"]
    return encode_separately(paths, root / "order.fasta", avoid="EcoRI,BsaI", strands=1001)


def amplified(order, primers, output):
    reads = sequence(Path(order.path), 6, len(output.name), primers=primers)
    decode_reads(reads, output, primers=primers, threads=1)
    reads.unlink()
    return output.read_bytes()


def test_the_tube_alone_is_enough_to_find_each_file(order, tmp_path):
    entries = parse_index(amplified(order, INDEX_PRIMERS, tmp_path / "index"))
    assert [entry[:3] for entry in entries] == [
        (name, len(content), sha256(content).hexdigest()) for name, content in FILES.items()
    ]
    for number, entry in enumerate(entries):
        assert amplified(order, entry.primers, tmp_path / str(number)) == FILES[entry.name]


def test_no_strand_holds_a_motif_or_anything_like_a_primer(order):
    strands = strands_of(Path(order.path))
    assert len(strands) == order.strands == 1001
    assert not any(site in " ".join(strands) for site in ("GAATTC", "GGTCTC", "GAGACC"))
    primers = [p for pool in (order.index, *order.pools) for p in pool.primers.split(",")]
    assert order.primer_distance == least_distance(primers) >= 8
    inserts = np.array([to_bases(strand[20:-20]) for strand in strands])
    stretches = np.lib.stride_tricks.sliding_window_view(inserts, 20, axis=1)
    for primer in [*primers, *map(turned, primers)]:
        assert (stretches != to_bases(primer)).sum(axis=2).min() > 4


def test_the_sheet_lists_every_primer_and_keeps_names_as_text(order):
    with Path(order.sheet).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    pools = (order.index, *order.pools)
    assert ",".join(row["Sequence"] for row in rows) == ",".join(pool.primers for pool in pools)
    assert [row["File"] for row in rows[2:6:2]] == ["'=1+1, é.txt", "d/empty"]


def test_the_index_pair_never_changes():
    assert INDEX_PRIMERS == "ATTACGCTACCAACAAGCAG,TGAATGACCCAAAGGACGAG"
    page = (Path(__file__).parents[2] / "docs" / "archives.md").read_text(encoding="utf-8")
    assert INDEX_PRIMERS in page


def test_the_command_refuses_without_leaving_or_replacing_anything(tmp_path, monkeypatch):
    monkeypatch.chdir(plant(tmp_path, {"d/a": b"1", "none": None, "x.primers.csv": b"mine"}))
    for arguments, status, message in [
        (["d", "-o", "x.csv"], 1, "x.primers.csv: already exists"),
        (["d", "--primers", INDEX_PRIMERS], 2, "leave out --primers"),
        (["d", "--avoid", "TACGCTAC"], 2, "the index, under its fixed primers"),
        (["d", "--strands", "50"], 2, "the files need"),
        (["none"], 1, "none: holds no file"),
        (["-"], 2, "standard input"),
    ]:
        result = run("encode", "--separate", *arguments)
        assert result.exit_code == status and message in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["d", "none", "x.primers.csv"]
    result = run("encode", "--separate", "d", "-o", "-")
    assert result.stdout.startswith(">d_1\n") and "edits apart" in result.stderr
    assert Path("d.primers.csv").exists()


def test_an_index_reads_back_and_a_damaged_one_is_refused():
    entries = [IndexEntry('a\n"é"', 5, "0" * 64, INDEX_PRIMERS)]
    good = format_index(entries)
    assert parse_index(good) == entries
    for bad in [b"", b"\xff", b"[" * 99_999, b"[]", good[:-9], good.replace(b": 5", b': "5"')]:
        with pytest.raises(InputError):
            parse_index(bad)
    with pytest.raises(InputError, match="needs a later dnacode"):
        parse_index(good.replace(b'"version": 1', b'"version": 2'))
