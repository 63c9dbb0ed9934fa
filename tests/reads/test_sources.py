import gzip
import io
import os
import sys
import threading
from collections import Counter

import pytest

from dnacode.errors import InputError
from dnacode.reads.files.sources import read_batches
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


def test_batches_have_the_size_asked_for(tmp_path):
    reads = random_reads(2500)
    path, tally = write(tmp_path / "a", fastq(["", *reads])), Counter()
    batches = list(read_batches([path], tally, batch_size=1000))
    assert [len(batch) for batch in batches] == [1000, 1000, 500]
    assert [text for batch in batches for text in batch.texts()] == reads
    assert tally == {"records": 2501, "empty": 1}


@pytest.mark.parametrize("kind", ["gzip", "bam", "cram"])
def test_standard_input(kind, tmp_path, monkeypatch):
    content = gzip.compress(fastq(READS).encode())
    if kind != "gzip":
        lines = [sam_line(f"r{i}", read) for i, read in enumerate(READS)]
        content = write_alignments(tmp_path / "a", lines, f"w{kind[0]}", "").read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert read_all("-")[0] == READS


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_mates_may_come_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=write, args=(pipe, fastq(map(other_strand, READS))))
    writer.start()
    assert read_all(write(tmp_path / "first", fastq(READS)), pipe)[0] == READS
    writer.join()


def test_a_file_given_twice_is_read_once(tmp_path, caplog):
    assert read_all(write(tmp_path / "a.fa", fasta(READS)), tmp_path)[0] == READS
    assert "given twice" in caplog.text


def test_a_folder_gives_its_reads_in_natural_order_and_nothing_else(tmp_path):
    write(tmp_path / "part10.fastq.gz", gzip.compress(fastq(READS[8:], "c{}").encode()))
    write(tmp_path / "part2", fastq(READS[4:8], "b{}"))
    write(tmp_path / "barcode01" / "part1.fasta", fasta(READS[:4]))
    write(tmp_path / "empty.fastq", "")
    write(tmp_path / "._part2", b"\0\5\x16\7")
    write(tmp_path / "s_S1_L001_I1_001.fastq", fastq(["ACGTACGT"]))
    write(tmp_path / "sequencing_summary.txt", f"id\tbarcode\nr1\t{READS[0]}\n")
    (tmp_path / "loop").symlink_to(tmp_path)
    assert read_all(tmp_path)[0] == READS


def test_a_nanopore_run_gives_each_passed_read_once(tmp_path):
    write(tmp_path / "run" / "fastq_pass" / "a.fastq", fastq(READS[:6]))
    write(tmp_path / "run" / "fastq_fail" / "a.fastq", fastq(READS[6:], "bad{}"))
    write(tmp_path / "run" / "bam_pass" / "a.sam", sam_line("r0", READS[0]))
    assert read_all(tmp_path)[0] == READS[:6]
    assert read_all(tmp_path / "run" / "fastq_fail")[0] == READS[6:]


def test_missing_and_damaged_inputs_are_named(tmp_path):
    with pytest.raises(InputError, match="no FASTQ"):
        read_all(tmp_path)
    with pytest.raises(InputError, match="absent: no such file"):
        read_all(write(tmp_path / "a.fastq", fastq(READS)), tmp_path / "absent")
    write(tmp_path / "b.fastq", "<html>Not found</html>")
    with pytest.raises(InputError, match="b.fastq: holds no reads"):
        read_all(tmp_path)


def test_a_real_run_folder(data_dir):
    parts = list(data_dir.glob("nanopore-raw/fastq_pass/*.gz"))
    if not parts:
        pytest.skip("needs the raw nanopore run (see data/README.md)")
    lines = sum(gzip.decompress(part.read_bytes()).count(b"\n") for part in parts)
    assert len(read_all(data_dir / "nanopore-raw")[0]) == lines / 4
