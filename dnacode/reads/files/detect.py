"""Telling a file's format from its content, and reading its records."""

import logging
import re
from collections import Counter
from collections.abc import Generator, Iterator, Sequence

from dnacode.errors import InputError
from dnacode.output import StrPath
from dnacode.reads.files.alignments import parse_binary, parse_sam
from dnacode.reads.files.fasta import parse_fasta
from dnacode.reads.files.fastq import parse_fastq
from dnacode.reads.files.lines import is_dna, parse_lines
from dnacode.reads.files.records import Records
from dnacode.reads.files.stream import Stream, open_stream
from dnacode.reads.files.tables import find_delimiter, parse_table, parse_workbook

logger = logging.getLogger(__name__)

_MAGIC = {b"BAM\1": "bam", b"CRAM": "cram", b"PK\3\4": "xlsx"}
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
    b"\x8bPOD": f"it is POD5, {_SIGNAL}",
    b"\x89HDF": f"it is FAST5, {_SIGNAL}",
    b"NCBI.sra": "it is an SRA archive; convert it with fasterq-dump",
    b"\xd0\xcf\x11\xe0": "it is an old Excel file; save it as xlsx or CSV",
}
_SAM_LINE = re.compile(r"@(?:HD|SQ|RG|PG)\t\w\w:|@CO\t|[^@\t]+\t\d+\t[^\t]+\t\d+\t\d+\t[*\d]")
_DUPLEX_PARENT = re.compile(r"\sdx:i:-1(?!\S)")


def read_records(path: StrPath, tags: Sequence[str] = ()) -> Generator[Records, None, None]:
    """A file's records, a few thousand at a time. BAM names carry only these `tags`."""
    count = 0
    with open_stream(path) as stream:
        for records in _parse(stream, tags):
            count += len(records.reads) + records.dropped.total() - records.dropped["cut_off"]
            yield _without_duplex_parents(records)
        if stream.cut_short:
            logger.warning(
                "%s: the file is cut short after record %d; going on with its whole records",
                stream.name,
                count,
            )


def detect_format(stream: Stream) -> str | None:
    """A key of `_PARSERS`, "bam", "cram" or "empty"; None for anything else."""
    for magic, name in _MAGIC.items():
        if stream.head.startswith(magic):
            return name
    if _is_tar(stream):
        return None
    text = stream.head_text()
    lines = (line.strip() for line in text.split("\n"))
    first = next((line for line in lines if line and not line.startswith(("#", ";"))), "")
    if not first:
        return "lines" if text.strip() else "empty"
    if _SAM_LINE.match(first):
        return "sam"
    if first.startswith(("@", ">")):
        return "fastq" if first[0] == "@" else "fasta"
    if first.startswith("=") or is_dna(first):
        return "cnr" if re.search(r"^\s*=", text, re.MULTILINE) else "lines"
    return "table" if find_delimiter(text) else None


def _parse(stream: Stream, tags: Sequence[str]) -> Iterator[Records]:
    kind = detect_format(stream)
    if kind is None:
        raise InputError(f"{stream.name}: holds no reads: {_what_it_is(stream)}")
    if kind == "empty":
        return iter([])
    if kind in ("bam", "cram"):
        return parse_binary(stream, [tag for tag in ("dx", *tags) if len(tag) == 2])
    return _PARSERS[kind](stream)


def _what_it_is(stream: Stream) -> str:
    for magic, advice in _MISTAKEN.items():
        if stream.head.startswith(magic):
            return advice
    if _is_tar(stream):
        return "it is a tar archive; unpack it and name the folder"
    return (
        f"it starts with {stream.head_text().lstrip()[:20]!a}, which is not FASTQ, FASTA, SAM, "
        "BAM, CRAM, one read a line, or a table of sequences"
    )


def _is_tar(stream: Stream) -> bool:
    return stream.head[256:262] == b"\0ustar"


def _without_duplex_parents(records: Records) -> Records:
    """A duplex read stands for the two simplex reads behind it.

    Dorado tags those. Where the tags were stripped, the duplex read's name still lists them.
    """
    headers = "".join(records.names)
    if "dx:i:-1" not in headers and ";" not in headers:
        return records
    names = ["".join(header.split()[:1]) for header in records.names]
    present, pairs = set(names), (name.split(";") for name in names if name.count(";") == 1)
    parents = {name for pair in pairs if present.issuperset(pair) for name in pair}
    kept = [
        at
        for at, header in enumerate(records.names)
        if names[at] not in parents and not _DUPLEX_PARENT.search(header)
    ]
    dropped = records.dropped + Counter(duplex_parent=len(names) - len(kept))
    return Records(records.reads.take(kept), [records.names[at] for at in kept], dropped)
