"""One read a line, with or without the lines of `=` that mark clusters in the CNR layout."""

import re
from collections.abc import Iterator

from dnacode.reads.files.records import RecordBuilder, Records
from dnacode.reads.files.stream import Stream
from dnacode.reads.notation import bare_sequence

_IUPAC = "ACGTURYSWKMBDHVN"
_NOT_DNA = re.compile(f"[^{_IUPAC}{_IUPAC.lower()}]")


def is_dna(text: str) -> bool:
    return bool(text) and not _NOT_DNA.search(text)


def add_bare_read(builder: RecordBuilder, text: str) -> None:
    """Add a read that is given as a sequence alone.

    With no header or qualities to vouch for it, a read must be IUPAC letters alone.
    """
    sequence = bare_sequence(text)
    if stray := _NOT_DNA.search(sequence):
        raise builder.damaged("", f"{stray[0]!a} in {text[:30]!a} is not a base")
    builder.add("", sequence)


def parse_lines(stream: Stream) -> Iterator[Records]:
    builder = RecordBuilder(stream.name)
    for block in stream.text():
        before, separators = builder.count, []
        for line in map(str.strip, stream.without_log_lines(block).split("\n")):
            if line.startswith("="):
                separators.append(builder.count - before)
            elif line and not line.startswith("#"):
                add_bare_read(builder, line)
        records = builder.finish()
        records.separators = separators
        yield records
