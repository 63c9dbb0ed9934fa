import bz2
import gzip
import lzma
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from itertools import product

import pytest
from Bio import SeqIO
from hypothesis import assume, example, given, settings, strategies as st
from xopen import xopen

from dnacode.core.sequences import NO_QUALITY, Reads, to_bases, to_text
from dnacode.errors import InputError
from dnacode.reads.files import stream
from dnacode.reads.files.compression import zstd
from dnacode.reads.files.detect import read_records
from dnacode.reads.files.records import MAX_READ_LENGTH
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
SAM_LINES = [sam_line(f"r{i}", read) for i, read in enumerate(READS)]
TEXTS = {
    "fastq": fastq(READS),
    "wrapped": "".join(f"@r\n{r[:40]}\n{r[40:]}\n+r\n{'@' * 40}\n{'+' * 20}\n" for r in READS),
    "fasta": "; made by hand\n" + fasta(READS),
    "lines": "\n".join(READS) + "\n",
    "cnr": "".join(f"=====\n{read}\n" for read in READS),
    "sam": "@HD\tVN:1.6\n" + "\n".join(SAM_LINES) + "\n",
    "bare sam": "\n".join(SAM_LINES) + "\n",
    "csv": "Our order\nPool name,Sequence\n" + "".join(f'"a, b",{read}\n' for read in READS),
    "semicolons": "Sequence;Note\n" + "".join(f"{read};1,5\n" for read in READS) + ";\n",
    "tsv": "".join(f"cat\t{read}\n" for read in READS),
}
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zstd.compress]


def respell(change):
    def variant(text):
        for read in READS:
            for part in (read[:25], read[25:], read[:40], read[40:]):
                text = text.replace(part, change(part))
        return text

    return variant


VARIANTS = {
    "clean": str,
    "lower case": respell(str.lower),
    "uracil": respell(lambda part: part.replace("T", "U")),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "trailing spaces": lambda text: text.replace("\n", " \n"),
    "no final newline": str.rstrip,
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("chunk", [None, 7])
def test_variants_of_every_text_format_give_the_same_reads(
    kind, chunk, tmp_path, monkeypatch, caplog
):
    if chunk:
        monkeypatch.setattr(stream, "_HEAD_BYTES", 601)
        monkeypatch.setattr(stream, "_CHUNK_BYTES", chunk)
    for name, variant in VARIANTS.items():
        assert read_all(write(tmp_path / "my reads", variant(TEXTS[kind])))[0] == READS, name
    assert not caplog.records


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compression_is_told_by_content(compress, tmp_path):
    members = compress(fastq(READS[:5]).encode()) + compress(fastq(READS[5:]).encode())
    assert read_all(write(tmp_path / "misnamed.bz2", members))[0] == READS
    assert read_all(write(tmp_path / "twice", gzip.compress(members)))[0] == READS


def test_ambiguous_letters_are_unknown_bases(tmp_path):
    assert read_all(write(tmp_path / "a", "ACRYN\nkmGT\n"))[0] == ["ACNNN", "NNGT"]


def test_qualities_are_phred_scores_or_marked_absent(tmp_path):
    files = write(tmp_path / "a", "@a\nAC\n+\n!I\n"), write(tmp_path / "b", ">b\nG\n")
    (batch,) = read_batches(files, Counter())
    assert batch.qualities.tolist() == [0, 40, NO_QUALITY]


@pytest.mark.parametrize("mode", ["w", "wb", "wc"])
def test_alignments_give_each_read_once_as_it_was_sequenced(mode, tmp_path):
    lines = [
        sam_line("forward", READS[0], 0),
        sam_line("forward", READS[0], 0x100),
        sam_line("forward", READS[0], 0x800),
        sam_line("reverse", READS[1], 0x10),
        sam_line("p;q", READS[2], tags=["dx:i:1"]),
        sam_line("p", READS[3], tags=["dx:i:-1"]),
        sam_line("q", READS[4], tags=["qs:i:9", "dx:i:-1"]),
        sam_line("alone", READS[5], tags=["dx:i:0"]),
    ]
    options = {"format_options": [b"no_ref=1"]} if mode == "wc" else {}
    reads, tally = read_all(write_alignments(tmp_path / "a", lines, mode, **options))
    assert reads == [READS[0], other_strand(READS[1]), READS[2], READS[5]]
    assert tally == {"records": 8, "secondary_alignment": 2, "duplex_parent": 2}


def test_duplex_parents_are_known_by_name_where_tags_were_stripped(tmp_path):
    names = ["p", "p;q", "q ch=1", "s", "s;size=2"]
    text = "".join(fastq([read], name) for name, read in zip(names, READS, strict=False))
    assert read_all(write(tmp_path / "a", text))[0] == [READS[1], READS[3], READS[4]]


@pytest.mark.parametrize("kind", ["fastq", "fasta", "lines", "sam"])
@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress])
def test_a_cut_compressed_file_gives_up_its_whole_records(kind, compress, tmp_path, caplog):
    reads, _ = read_all(write(tmp_path / "a", compress(TEXTS[kind].encode())[:-80]))
    assert 3 < len(reads) < len(READS) and reads == READS[: len(reads)]
    assert f"cut short after record {len(reads)}" in caplog.text


@pytest.mark.parametrize("padding", ["", "\0" * 500])
def test_fastq_may_be_cut_anywhere(padding, tmp_path, caplog):
    whole = len(fastq(READS[:2]))
    for end in range(whole + 1, len(fastq(READS[:3])) - 1):
        caplog.clear()
        assert read_all(write(tmp_path / "a", TEXTS["fastq"][:end] + padding))[0] == READS[:2]
        assert "cut short after record 2" in caplog.text


@pytest.mark.parametrize("mode", ["wb", "wc"])
def test_a_cut_bam_or_cram_gives_up_its_whole_blocks(mode, tmp_path, caplog):
    many = random_reads(3000)
    options = {"format_options": [b"seqs_per_slice=500"]} if mode == "wc" else {}
    lines = [sam_line(f"r{i}", read) for i, read in enumerate(many)]
    path = write_alignments(tmp_path / "a", lines, mode, "", **options)
    reads, _ = read_all(write(path, path.read_bytes()[:-5000]))
    assert 1000 < len(reads) < 3000 and reads == many[: len(reads)]
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (fastq(READS * 99) + "@x\nACG\n+\nIIII\n", r"record 1189 \(x\).*3 bases but 4 quality"),
        ("@x\nACGT\n@y\nACGT\n+\nIIII\n", r"record 1 \(x\).*no '\+' line"),
        (">a\nAC\n>b\nAC\0GT\n", r"record 2 \(b\).*'\\x00' at position 3"),
        (">a\nAC>b\nGT\n", "header starts in the middle"),
        ("ACGT\nhello\n", "record 2.*'e' in 'hello' is not a base"),
        ("@HD\tVN:1.6\nr\t4\t*\n" + SAM_LINES[0], r"record 1 \(r\).*lacks"),
        (gzip.compress(b"ACGT\n")[:-8] + b"01234567", "compressed data is damaged"),
        ("Dear colleague,\n", "not FASTQ, FASTA"),
        (b"\x8bPOD\r\n", "basecall"),
        (b"PK\3\4", "not a readable xlsx"),
        (b"BAM\1\xff", "header is damaged"),
        ("", "no reads found"),
    ],
    ids=range(12),
)
def test_damage_names_the_file_the_record_and_the_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=f"damaged.file: .*{message}"):
        read_all(write(tmp_path / "damaged.file", content))


def test_an_empty_list_of_files_is_named_as_the_cause():
    with pytest.raises(InputError, match="no file of reads was given"):
        read_all()


def test_a_damaged_bam_header_prints_no_traceback(tmp_path):
    path = write_alignments(tmp_path / "a.bam", SAM_LINES)
    content = bytearray(path.read_bytes())
    content[16] ^= 1  # the size of the first block
    command = [sys.executable, "-m", "dnacode", "simulate", write(path, content), "-o", "-"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr == f"error: {path}: its header is damaged or cut short\n"


@pytest.mark.parametrize("start", ["", ">r\n", "@r\n"])
def test_a_read_past_the_limit_is_refused(start, tmp_path):
    with pytest.raises(InputError, match="longer than 10,000,000"):
        read_all(write(tmp_path / "a", start + "A" * (MAX_READ_LENGTH + 1) + "\n"))


def test_an_endless_line_is_refused_before_it_is_all_in_memory(tmp_path):
    with pytest.raises(InputError, match="a line is longer"):
        read_all(write(tmp_path / "a", gzip.compress(b"A" * 1_000_000) * 10_000))


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(TEXTS)), st.integers(0, 700), st.integers(0, 90), st.binary(max_size=4)
)
@example(kind="cnr", place=0, gap=0, junk=b">")
@example(kind="bare sam", place=0, gap=3, junk=b"")
@example(kind="bare sam", place=0, gap=0, junk=b"@")
@example(kind="tsv", place=0, gap=3, junk=b"")
@example(kind="tsv", place=0, gap=4, junk=b"")
def test_any_damage_gives_reads_or_a_clear_error(tmp_path_factory, kind, place, gap, junk):
    assume(not (kind == "lines" and place == 0 and b">" in junk))  # that makes a sound FASTA file
    text = TEXTS[kind].encode()
    path = write(tmp_path_factory.getbasetemp() / "any", text[:place] + junk + text[place + gap :])
    with suppress(InputError):
        assert set(READS[-1:]) <= set(read_all(path)[0]) or place + gap > len(text) - 130


@pytest.mark.parametrize("kind", TEXTS)
def test_a_stray_first_character_does_not_pass_for_another_format(kind, tmp_path):
    for junk, gap in product("@>=#;+", (0, 1, 3, 20)):
        if (kind, junk) != ("lines", ">"):  # that makes a sound FASTA file
            with suppress(InputError):
                assert READS[-1] in read_all(write(tmp_path / "a", junk + TEXTS[kind][gap:]))[0]


def peer_sequences(path):
    """What Biopython or pysam reads from a sample file."""
    pysam = pytest.importorskip("pysam")
    with xopen(path, "rb", threads=0) as file:
        start = file.read(4)
    if start == b"BAM\1" or path.suffix == ".sam":
        with pysam.AlignmentFile(path, check_sq=False) as file:
            records = [record for record in file.fetch(until_eof=True) if not record.flag & 0x900]
        return [record.get_forward_sequence() for record in records]
    if path.name == "withplus.fastq":  # Biopython refuses a '+' line with another name
        return [record.sequence for record in pysam.FastxFile(str(path))]
    with xopen(path, "rt", threads=0) as file:
        kind = "fastq" if start.startswith(b"@") else "fasta-pearson"
        return [str(record.seq) for record in SeqIO.parse(file, kind)]


@pytest.fixture
def samples(data_dir):
    if not (data_dir / "formats").is_dir():
        pytest.skip("needs the format samples (see data/README.md)")
    return [path for path in data_dir.glob("formats/*/*") if path.name != "LICENSE.txt"]


def test_valid_samples_give_what_biopython_or_pysam_reads(samples):
    valid = [path for path in samples if not path.name.startswith("error_")]
    assert len(valid) > 60
    for path in valid:
        expected = [to_text(to_bases(text)) for text in peer_sequences(path)]
        records = Reads.concatenate([records.reads for records in read_records(path)])
        assert records.texts() == expected, path.name
        reads, tally = read_all(path)
        assert tally["merged_with_mate"] or reads == list(filter(None, expected)), path.name


def test_no_invalid_sample_passes_in_silence(samples, caplog):
    invalid = [path for path in samples if path.name.startswith("error_")]
    assert len(invalid) > 20
    for path in invalid:
        caplog.clear()
        try:
            read_all(path)
            message = caplog.text
        except InputError as error:
            message = str(error)
        assert path.name in message and "record" in message


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_no_later_stream_is_lost_in_silence(compress, tmp_path, caplog):
    first, second = (compress(fastq(part).encode()) for part in (READS[:5], READS[5:]))
    assert read_all(write(tmp_path / "a", first + bytes(8) + second + bytes(4)))[0] == READS
    assert not caplog.records
    for place in [*range(16), *range(16, len(second), 9)]:
        caplog.clear()
        damaged = second[:place] + bytes([second[place] ^ 0xFF]) + second[place + 1 :]
        for after in b"", first:
            with suppress(InputError):
                reads, _ = read_all(write(tmp_path / "a", first + damaged + after))
                assert len(reads) == len(READS) + 5 * bool(after) or caplog.records, place
    for end in range(1, len(second), 7):
        caplog.clear()
        assert read_all(write(tmp_path / "a", first + second[:end]))[0][:5] == READS[:5]
        assert "cut short" in caplog.text


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_junk_after_compressed_data_costs_a_warning(compress, tmp_path, caplog):
    path = write(tmp_path / "a", compress(TEXTS["fastq"].encode()) + b"<html>done</html>\n")
    assert read_all(path)[0] == READS
    assert caplog.text.count("skipping its last 18 bytes") == 1


def test_zstd_may_have_a_long_window(tmp_path):
    compressor = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 28})
    packed = compressor.compress(TEXTS["fastq"].encode()) + compressor.flush()
    assert read_all(write(tmp_path / "a", packed))[0] == READS


@pytest.mark.parametrize("kind", ["fastq", "wrapped", "fasta", "sam", "bare sam", "lines"])
def test_a_program_s_messages_are_skipped_with_a_warning(kind, tmp_path, caplog):
    log = "[2025-03-01 10:00:00.120] [info] > Creating basecall pipeline\n[M::main] 3 reads\n"
    other = "" if kind == "lines" else f"nohup: ignoring input\n\n+ cutadapt -g {READS[0]} -\n"
    path = write(tmp_path / "a", other + log + TEXTS[kind] + log + TEXTS[kind] + log)
    assert read_all(path)[0] == 2 * READS
    assert len(caplog.records) == 1 and "skipping" in caplog.text


@pytest.mark.parametrize(
    "layout",
    ["{}\n", ">o\n{}\n", "p,{}\n", "Name,Sequence\no,{}\n"],
)
@pytest.mark.parametrize("oligo", ["/5Phos/{}", "5'-/5Biosg/{}/3AmMO/-3'", "[PHO]{}", "3'-{1}-5'"])
def test_a_vendor_s_codes_are_not_bases(layout, oligo, tmp_path):
    spelled = (oligo.format(f"{read[0]}*{read[1:]}", read[::-1]) for read in READS)
    assert read_all(write(tmp_path / "a", "".join(map(layout.format, spelled))))[0] == READS


@pytest.mark.parametrize("row", ["Total,12", "Total,720 nt", "Total", ",Sum: 12", "Quote,€ 99.00"])
def test_rows_of_totals_are_skipped_with_a_warning(row, tmp_path, caplog):
    assert read_all(write(tmp_path / "a", TEXTS["csv"] + row)) == (READS, {"records": 12})
    assert "rows that hold no sequence" in caplog.text
    with pytest.raises(InputError, match="record 13.*not a base"):
        read_all(write(tmp_path / "a", f"{TEXTS['csv']}p,{READS[0]}?"))


def test_a_damaged_first_row_is_not_taken_for_a_title(tmp_path):
    with pytest.raises(InputError, match="record 1\\b"):
        read_all(write(tmp_path / "a", f"cat\t{READS[0]}\u00e9{READS[0]}\n{TEXTS['tsv']}"))


@pytest.mark.parametrize(
    ("marks", "scores"),
    [("Bh^", [2, 40, 30]), (";@i", [0, 0, 41]), ("FII", [37, 40, 40]), ("K~h", [42, 93, 71])],
)
def test_phred_64_is_told_from_the_range_of_scores(marks, scores, tmp_path):
    (batch,) = read_batches([write(tmp_path / "a", f"@r\nACG\n+\n{marks}\n")], Counter())
    assert batch.qualities.tolist() == scores


def test_without_pysam_only_bam_and_cram_are_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysam", None)
    assert read_all(write(tmp_path / "a.sam", TEXTS["sam"]))[0] == READS
    with pytest.raises(InputError, match="a.bam: .*pysam.*Windows.*samtools fastq"):
        read_all(write(tmp_path / "a.bam", gzip.compress(b"BAM\1")))
