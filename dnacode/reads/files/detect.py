"""Telling a file's format from its content, and reading its records."""

import re
from collections.abc import Generator, Iterator, Sequence

from dnacode.core.output import StrPath
from dnacode.errors import InputError
from dnacode.reads.files.alignments import parse_binary, parse_sam
from dnacode.reads.files.fasta import parse_fasta
from dnacode.reads.files.fastq import parse_fastq
from dnacode.reads.files.lines import is_dna, parse_lines
from dnacode.reads.files.records import Records
from dnacode.reads.files.stream import Stream, open_stream
from dnacode.reads.files.tables import find_delimiter, parse_table, parse_workbook
from dnacode.reads.notation import bare_sequence

_MAGIC = {b"BAM\1": "bam", b"CRAM": "cram", b"PK\3\4": "zip", b"PK\5\6": "zip"}
_WORKBOOK_PARTS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/")
_PARSERS = {
    "fastq": parse_fastq,
    "fasta": parse_fasta,
    "sam": parse_sam,
    "lines": parse_lines,
    "cnr": parse_lines,
    "table": parse_table,
    "xlsx": parse_workbook,
}
_SIGNAL = "raw nanopore signal; basecall it first, for instance with dorado"
_MISTAKEN = {
    b"\x8bPOD": f"POD5, {_SIGNAL}",
    b"\x89HDF": f"FAST5, {_SIGNAL}",
    b"BLOW5\1": f"BLOW5, {_SIGNAL}",
    b"#slow5_version": f"SLOW5, {_SIGNAL}",
    b"NCBI.sra": "an SRA archive; convert it with fasterq-dump",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_BCL_NAME = re.compile(r"\.c?bcl(\.gz|\.bgzf)?$")
_SAM_LINE = r"@(?:HD|SQ|RG|PG)\t\w\w:|@CO\t|[^@\t\n]+\t\d+\t[^\t\n]+\t\d+\t\d+\t(?:\*|\d+[A-Z=])"
_BASES = "[ACGTUNacgtun]"
_FIRST_RECORD = re.compile(
    rf"^(?:(?P<sam>{_SAM_LINE})|(?P<fastq>@.*\n\s*{_BASES}+ *$)|(?P<fasta>>.*\n\s*{_BASES}+ *$))",
    re.MULTILINE,
)
_TIDY_FASTQ = re.compile(rb"@[ -~]*\n[ACGTN]{16,}\n\+")
_STRETCH = re.compile(f"{_BASES}{{16}}")  # no word is this long and made of these letters alone
_BINARY = re.compile(r"[\0-\x08\x0e-\x1a]")


def read_records(path: StrPath, tags: Sequence[str] = ()) -> Generator[Records, None, None]:
    """Yield a file's records, a few thousand at a time.

    BAM names carry only these `tags`.
    """
    with open_stream(path) as stream:
        yield from parse_stream(stream, tags)
        stream.show_warnings()


def parse_stream(stream: Stream, tags: Sequence[str] = ()) -> Iterator[Records]:
    count = 0
    for records in _parse(stream, tags):
        count += len(records.reads) + records.dropped.total() - records.dropped["cut_off"]
        yield records
    if stream.cut_short:
        stream.warn(f"the file is cut short after record {count}; going on with its whole records")


def detect_format(stream: Stream) -> str | None:
    """Detect a stream's format from its first bytes.

    It is a key of `_PARSERS`, "bam", "cram", "tar", "zip" or "empty"; None for anything else. Sets
    the stream's `preamble` where other text comes before the first record.
    """
    if stream.head.startswith((b"ustar\0", b"ustar  \0"), 257):
        return "tar"
    for magic, name in _MAGIC.items():
        if stream.head.startswith(magic):
            return (
                "xlsx" if name == "zip" and stream.head[30:].startswith(_WORKBOOK_PARTS) else name
            )
    if advice_for(stream):
        return None
    if _TIDY_FASTQ.match(stream.head):  # a run may have thousands of files
        return "fastq"
    text = stream.head_text()
    if kind := _after_preamble(stream, text):
        return kind
    stripped = (line.strip() for line in stream.without_log_lines(text).split("\n"))
    lines = [line for line in stripped if line and not line.startswith(("#", ";"))]
    if not lines:
        return "lines" if text.strip() else "empty"
    first, in_columns = lines[0], 2 * sum("\t" in line for line in lines) > len(lines)
    if re.match(_SAM_LINE, first):
        return "sam"
    if first.startswith(("@", ">")):
        return "fastq" if first[0] == "@" else "fasta"
    is_read = is_dna(first if "\t" in first else bare_sequence(first))
    if not in_columns and (first.startswith("=") or is_read):
        return "cnr" if re.search(r"^\s*=", text, re.MULTILINE) else "lines"
    if re.search(f"^(?:{_SAM_LINE})", text, re.MULTILINE):  # whose first line is damaged
        return "sam"
    return "table" if find_delimiter(text) else None


def shows_reads(stream: Stream, kind: str | None) -> bool:
    """Tell whether bases follow an opening that any file may have by chance, such as `@` or `=`."""
    if kind in ("bam", "cram", "sam") or kind == "fastq" and _TIDY_FASTQ.match(stream.head):
        return True
    if kind not in ("fastq", "fasta", "lines", "cnr"):
        return False
    text = stream.head_text()
    found = _STRETCH.search(text) or (
        _FIRST_RECORD.search(text) if kind in ("fastq", "fasta") else None
    )
    only_bases = is_dna("".join(text.replace("=", "").split()))
    return only_bases or (found is not None and not _BINARY.search(text, 0, found.end()))


def advice_for(stream: Stream) -> str:
    """Say what a file is and how to make reads of it, if it is the wrong product of a run."""
    if _BCL_NAME.search(stream.name) and _BINARY.search(stream.head_text()):  # BCL has no magic
        return "Illumina's raw base calls; convert the run with BCL Convert"
    if stream.name.lower().endswith(".ora") and _BINARY.search(stream.head_text()):
        return "FASTQ in Illumina's ORA compression; decompress it with orad"
    return next((what for magic, what in _MISTAKEN.items() if stream.head.startswith(magic)), "")


def _after_preamble(stream: Stream, text: str) -> str | None:
    """Detect the format of records that follow some lines which are no part of a record."""
    found = _FIRST_RECORD.search(text)
    before = text[: found.start()] if found else ""
    lines = [line for line in map(str.strip, before.split("\n")) if line]
    if not found or not lines or _BINARY.search(before):
        return None
    # Records that are empty, odd or damaged are for the parser to count or to report.
    opening = ">" if found.lastgroup == "fasta" else "@"
    for line in lines:
        is_prose = " " in line and "\t" not in line
        if line[0] == opening or is_dna(line) or (_STRETCH.search(line) and not is_prose):
            return None
    stream.preamble = found.start()
    if other := [line for line in lines if line[0] not in "#;"]:
        stream.warn(f"skipping what precedes its first record, from {other[0][:40]!a} on", "log")
    return found.lastgroup


def _parse(stream: Stream, tags: Sequence[str]) -> Iterator[Records]:
    kind = detect_format(stream)
    if kind == "empty":
        return iter([])
    if kind in ("bam", "cram"):
        return parse_binary(stream, [tag for tag in ("dx", *tags) if len(tag) == 2])
    if kind not in _PARSERS:
        raise InputError(f"{stream.name}: holds no reads: {_what_it_is(stream, kind)}")
    return _PARSERS[kind](stream)


def _what_it_is(stream: Stream, kind: str | None) -> str:
    if kind:
        return f"it is a {kind} archive, where one file is needed; unpack it first"
    if stream.head.startswith(_OLD_EXCEL):
        return "it is an old Excel file; save it as xlsx or CSV"
    if advice := advice_for(stream):
        return f"it is {advice}"
    return (
        f"it starts with {stream.head_text().lstrip()[:20]!a}, which is not FASTQ, FASTA, SAM, "
        "BAM, CRAM, one read a line, or a table of sequences"
    )
