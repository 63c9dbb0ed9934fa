"""FASTA, wrapped or not, with comment lines."""

import re
from collections.abc import Iterator

from dnacode.reads.files.records import MAX_READ_LENGTH, TOO_LONG, RecordBuilder, Records
from dnacode.reads.files.stream import Stream
from dnacode.reads.notation import bare_sequence

_CODED = re.compile(r"[/\[]|^[53]\W|\*\w")
_OTHER_FORMAT = re.compile(r"^[@+]|\S\t+\S|\w[,;]")  # FASTQ's lines, or columns


def parse_fasta(stream: Stream) -> Iterator[Records]:
    builder = RecordBuilder(stream.name)
    name, pieces, length = None, list[str](), 0
    for block in stream.text():
        for line in map(str.strip, stream.without_log_lines(block).split("\n")):
            if line.startswith(">"):
                if name is not None:
                    builder.add(name, _sequence(pieces))
                name, pieces, length = line[1:], [], 0
            elif line and name is not None and not line.startswith(("#", ";")):
                pieces += line.split()
                length += len(line)
                if ">" in line:
                    raise builder.damaged(name, "a header starts in the middle of its sequence")
                if line.startswith("=="):
                    raise builder.damaged(name, "a row of '=' is in its sequence, as in clusters")
                if not line.isalpha() and _OTHER_FORMAT.search(line):
                    raise builder.damaged(name, f"{line[:30]!a} is not a line of a sequence")
                if length > MAX_READ_LENGTH:
                    raise builder.damaged(name, TOO_LONG)
        yield builder.finish()
    if stream.cut_short:
        builder.drop("cut_off")
    elif name is not None:
        builder.add(name, _sequence(pieces))
    yield builder.finish()


def _sequence(lines: list[str]) -> str:
    """Join a record's lines into a sequence, without a vendor's codes.

    An order may carry a vendor's codes. Anything else that is no base stays, as unknown.
    """
    text = "".join(lines)
    return text if text.isalpha() or not _CODED.search(text) else bare_sequence(text)
