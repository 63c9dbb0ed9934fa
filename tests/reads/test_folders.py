"""Which files and records of a folder or an archive become reads."""

import gzip
import io
import random
import sys
import tarfile
import tempfile
import uuid
import zipfile
from collections import Counter

import pytest

from dnacode.core.sequences import to_text
from dnacode.errors import InputError
from dnacode.format.units import TAG
from dnacode.reads.files import orders, stream
from dnacode.reads.files.clustered import read_clusters
from dnacode.reads.files.folders import list_files, select_files
from dnacode.reads.files.sources import read_batches
from tests.pools import PRIMERS, make_pool, random_bytes, strands_of
from tests.reads.files import (
    fasta,
    fastq,
    other_strand,
    random_reads,
    read_all,
    sam_line,
    write,
    write_alignments,
)

READS = random_reads(12)
IDS = [str(uuid.UUID(int=random.Random(n).getrandbits(128), version=4)) for n in range(12)]


def lay_out(folder, files):
    for name, content in files.items():
        write(folder / name, content)
    return folder


def named(names, reads):
    return "".join(fastq([read], name) for name, read in zip(names, reads, strict=False))


def sam(reads):
    return "".join(sam_line(f"r{i}", read) + "\n" for i, read in enumerate(reads))


def read_and_skipped(folder):
    """The reads, and the reason for each file skipped."""
    with select_files([folder]) as files:
        reads = [text for batch in read_batches(files, Counter()) for text in batch.texts()]
    start = len(str(folder)) + 1
    return sorted(reads), {file.path[start:]: file.reason for file in files.log.skipped}


def packed(kind, files):
    archive = io.BytesIO()
    contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    if kind == "zip":
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
            for name, content in contents.items():
                file.writestr(name, content)
    else:
        with tarfile.open(fileobj=archive, mode=f"w:{kind[4:]}") as file:
            for name, content in contents.items():
                (member := tarfile.TarInfo(name)).size = len(content)
                file.addfile(member, io.BytesIO(content))
    return archive.getvalue()


@pytest.fixture(scope="module")
def strands(tmp_path_factory):
    options = {"length": 200, "primers": PRIMERS}
    return strands_of(make_pool(tmp_path_factory.mktemp("pool"), random_bytes(2000), **options)[0])


def test_the_tag_is_the_format_s():
    assert to_text(TAG) == orders.HEADER_TAG == other_strand(orders._TAG_TURNED)


def test_an_order_beside_reads_is_skipped_under_any_name(strands, tmp_path, caplog):
    renamed = "".join(f">oligo\n/5Phos/{strand.lower()}\n" for strand in sorted(strands))
    copies = {
        "reads.fastq.gz": gzip.compress(fasta(strands).encode()),
        "renamed": renamed,
        "plate2.fa": fasta(strands[-60:]),
        "two pools.txt": "\n".join(strands + random_reads(20, 90)),
        "order.csv": "".join(f"p,{strand}\n" for strand in strands),
    }
    reads, skipped = read_and_skipped(lay_out(tmp_path, copies | {"z.txt": "\n".join(READS)}))
    assert reads == sorted(READS)
    assert skipped.keys() == copies.keys() and all("order" in why for why in skipped.values())
    assert "renamed: skipping an order" in caplog.text


def test_an_order_is_read_if_named_or_alone(strands, tmp_path, caplog):
    order = write(tmp_path / "pool.fasta", fasta(strands))
    assert read_all(tmp_path)[0] == strands and not caplog.records
    assert len(read_all(order, write(tmp_path / "a.fq", fastq(READS)))[0]) == len(strands) + 12
    assert "pool.fasta: this is an order" in caplog.text


@pytest.mark.parametrize(
    ("run", "message"), [({"a.fastq": ""}, "no reads"), ({"a.pod5": b"\x8bPOD\r\n"}, "basecall")]
)
def test_an_order_does_not_stand_in_for_a_run_without_reads(run, message, strands, tmp_path):
    with pytest.raises(InputError, match=message):
        read_all(lay_out(tmp_path, run | {"pool.fasta": fasta(strands)}))


@pytest.mark.parametrize("kind", ["deep", "both ways", "ragged", "substituted"])
def test_reads_in_fasta_are_not_taken_for_an_order(kind, strands, tmp_path):
    rng = random.Random(0)
    reads = {
        "deep": rng.choices(strands, k=len(strands)),
        "both ways": strands[::2] + [other_strand(strand) for strand in strands[1::2]],
        "ragged": [strand[rng.randrange(30) :] for strand in strands],
        "substituted": [
            "".join(rng.choice("ACGT") if rng.random() < 0.05 else base for base in strand)
            for strand in strands * 2
        ],
    }[kind]
    lay_out(tmp_path, {"pool.fasta": fasta(strands), "a.fasta": fasta(reads)})
    assert read_all(tmp_path)[0] == reads


def test_a_few_perfect_reads_do_not_bring_the_order_in(strands, tmp_path):
    lay_out(tmp_path, {"pool.fasta": fasta(strands), "run.fasta": fasta(strands[::10])})
    assert read_all(tmp_path)[0] == strands[::10]
    lay_out(tmp_path, {"pool.fasta": fasta(strands[:-50]), "run.fasta": fasta(strands[-50:])})
    assert sorted(read_all(tmp_path)[0]) == sorted(strands)


def test_listing_leaves_a_pipe_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(fastq(READS).encode())))
    lay_out(tmp_path, {"a.fq": fastq(READS), "notes": "nothing"})
    assert list_files(["-", tmp_path]) == ["-", tmp_path / "a.fq"]
    assert read_all("-")[0] == READS


def test_side_files_are_skipped(tmp_path):
    rng = random.Random(0)
    side = {
        "a.cram.crai": gzip.compress(b"0\t1\t150\t9179\t181\t89\n" * 3),
        "a.fastq.fai": "r0\t60\t4\t60\t61\t67\n",
        "a.bam.bai": b"BAI\1" + bytes(20),
        "s_1_1101.bcl": b"@\xa1\x07\x00" + rng.randbytes(5000),
        "0001.bcl.bgzf": gzip.compress(b">\xa1\x07\x00" + rng.randbytes(5000)),
        "s_1.filter": b"@\0\0\0\3\0\0\0",
        "run.bat": "@echo off\nrem a\n",
        "notes.md": "> A quotation\n\nand more\n",
        "final_summary.txt": "=====\ninstrument=MN1\n",
        "proteins.faa": ">p\nMKLVEEFQPLIW\n",
        "broken.gz": b"\x1f\x8b\x08" + bytes(30),
        "a_fastqc.zip": packed(
            "zip", {"a/fastqc_data.txt": "##FastQC\n>>Basic Statistics\tpass\n"}
        ),
        "ref.fa": fasta(random_reads(1, 500)),
        "ref.fa.fai": "r0\t500\t4\t25\t26\n",
    }
    reads, skipped = read_and_skipped(lay_out(tmp_path, side | {"a.fastq": fastq(READS)}))
    assert (reads, skipped.keys()) == (sorted(READS), side.keys())


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [("p/a.pod5", b"\x8bPOD\r\n", "POD5.*basecall"), ("L1/s.bcl", b"@\1\0\0\7", "BCL Convert")],
)
def test_a_folder_of_raw_data_says_what_to_do(name, content, advice, tmp_path):
    with pytest.raises(InputError, match=advice):
        read_all(lay_out(tmp_path, {name: content, "SampleSheet.csv": "a,b\n"}))


def test_each_nanopore_run_is_judged_alone(tmp_path):
    kept = {
        "one/fastq_pass/barcode01/F_pass_a_0.fastq": fastq(READS[:2]),
        "one/fastq_pass_duplex/F_pass_duplex_a_0.fastq": fastq(READS[2:4], "b{}"),
        "one/bam_pass/G_pass_pooled_0.sam": sam_line("c", READS[4]),
        "two/bam_pass/a.sam": sam_line("d", READS[5]),
        "three/basecalled/b.fastq": fastq(READS[6:8], "e{}"),
        "four/fastq_fail/a.fastq": fastq(READS[8:], "f{}"),
    }
    spare = {
        "one/bam_pass/barcode01/F_pass_a_1.sam": sam(READS[:2]),
        "one/fastq_fail/a.fastq": fastq(["ACGT"]),
        "one/fastq_fail_duplex/a.fastq": fastq(["ACGT"]),
        "two/bam_fail/a.sam": sam(["ACGT"]),
    }
    reads, skipped = read_and_skipped(lay_out(tmp_path, kept | spare))
    assert (reads, skipped.keys()) == (sorted(READS), spare.keys())


def test_reads_that_two_files_hold_count_once(tmp_path):
    lines = [sam_line(f"r{i}", other_strand(read), 0x10) for i, read in enumerate(READS)]
    copies = {
        "sorted.bam": write_alignments(tmp_path / "x", lines[::-1]).read_bytes(),
        "a.fasta": fasta(READS),
        "b.fastq.gz": gzip.compress(fastq(READS).encode()),
        "delivery.tar": packed("tar", {"b.fastq": fastq(READS)}),
        "part.fastq": fastq(READS[:4]),
    }
    for number, (name, content) in enumerate(copies.items()):
        folder = lay_out(tmp_path / str(number), {"b.fastq": fastq(READS), name: content})
        reads, skipped = read_and_skipped(folder)
        assert (reads, list(skipped.values())) == (
            sorted(READS),
            ["the same reads as another file"],
        )
        assert "b.fastq" not in skipped and read_all(folder)[1] == {"records": 12}


def test_a_second_file_adds_only_its_new_reads(tmp_path):
    called_again = [read[1:] for read in READS]
    lay_out(tmp_path, {"a.fastq": named(IDS[:8], READS), "b.fastq": named(IDS, called_again)})
    assert read_all(tmp_path)[0] == READS[:8] + called_again[8:]


def test_pairs_as_fastq_and_as_bam_count_once(tmp_path):
    firsts, seconds = [r[:45] for r in READS], [other_strand(r)[:45] for r in READS]
    mates = [(77, firsts), (141, seconds)]
    lines = [sam_line(f"r{i}", reads[i], flag) for i in range(12) for flag, reads in mates]
    files = {"s_R1.fq": fastq(firsts, "r{} 1:N:0"), "s_R2.fq": fastq(seconds, "r{} 2:N:0")}
    assert read_all(lay_out(tmp_path, files | {"s.sam": "\n".join(lines)}))[0] == READS


def test_a_duplex_parent_is_dropped_only_if_its_duplex_read_is_there(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "_HEAD_BYTES", 150)
    monkeypatch.setattr(stream, "_CHUNK_BYTES", 150)
    parents = write(tmp_path / "a", named([f"{name} dx:i:-1" for name in "pqst"], READS))
    duplex = write(tmp_path / "b", fastq(READS[4:5], "q;p dx:i:1"))
    assert sorted(read_all(parents)[0]) == sorted(READS[:4])
    for files in (parents, duplex), (duplex, parents):
        reads, tally = read_all(*files)
        assert (sorted(reads), tally["duplex_parent"]) == (sorted(READS[2:5]), 2)
    untagged = {
        "fastq_pass/a": named(IDS[:3], READS),
        "fastq_pass_duplex/a": fastq(READS[3:4], f"{IDS[0]};{IDS[1]}"),
    }
    assert sorted(read_all(lay_out(tmp_path / "run", untagged))[0]) == sorted(READS[2:4])


DELIVERY = {
    "./order/s_R2.fastq.gz": gzip.compress(fastq(other_strand(r)[:45] for r in READS).encode()),
    "./order/s_R1.fastq": fastq(read[:45] for read in READS),
    "./order/md5.txt": "d41d8cd98f00b204e9800998ecf8427e  s_R1.fastq\n",
    "__MACOSX/order/._s_R1.fastq": b"\0\5\x16\7",
}


@pytest.mark.parametrize("kind", ["tar", "tar.gz", "tar.xz", "zip"])
def test_an_archive_is_read_as_a_folder(kind, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    content = packed(kind, DELIVERY)
    archive = write(tmp_path / "in" / "delivery", content)
    assert read_and_skipped(archive) == (sorted(READS), {"order/md5.txt": "not reads"})
    assert read_all(archive.parent)[0] == READS
    assert read_all(write(tmp_path / "outer", packed("zip", {"inner": content})))[0] == READS
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert read_all("-")[0] == READS
    assert not caplog.records and not list(scratch.iterdir())


@pytest.mark.parametrize("kind", ["tar", "zip"])
def test_a_member_s_name_is_never_a_path(kind, tmp_path):
    files = {str(tmp_path / "a.fq"): fastq(READS[:6]), "../b.fq": fastq(READS[6:], "b{}")}
    archive = write(tmp_path / "x", packed(kind, files))
    assert sorted(read_all(archive)[0]) == sorted(READS)
    assert list(tmp_path.iterdir()) == [archive]


def test_a_cut_or_damaged_archive_is_never_passed_in_silence(tmp_path, caplog):
    files = {"a.fq": fastq(READS[:6]), "b.fq": fastq(READS[6:], "b{}")}
    whole = packed("tar", files)
    second = whole.index(b"b.fq")
    for end, count in (second, 6), (second + 100, 6), (second + 900, 9):
        caplog.clear()
        assert read_all(write(tmp_path / "x", whole[:end]))[0] == READS[:count]
        assert "x: the archive is cut short" in caplog.text
    zipped = packed("zip", files)
    for damaged in whole.replace(b"b.fq", b"c.fq"), zipped[:-30], zipped[:99] + b"?" + zipped[100:]:
        with pytest.raises(InputError, match="x: .*damaged"):
            read_all(write(tmp_path / "x", damaged))


def test_an_archive_may_hold_a_file_for_each_cluster(tmp_path):
    files = {f"c{n}.fasta": fasta(READS[:size]) for n, size in [(10, 3), (2, 0), (1, 2)]}
    assert read_clusters(write(tmp_path / "x", packed("zip", files))).sizes.tolist() == [2, 0, 3]
    short = {"1.txt": "ACGT\n", "2.txt": "ACG\nAC\n"}
    assert read_clusters(lay_out(tmp_path / "short", short)).sizes.tolist() == [1, 2]
