"""FASTQ: dnaio for tidy four-line records, and a slower parser for the rest and for errors."""

import io
import logging
from collections.abc import Iterator

import dnaio

from dnacode.reads.formats.records import MAX_READ_LENGTH, TOO_LONG, RecordBuilder, Records, pack
from dnacode.reads.formats.stream import Stream

logger = logging.getLogger(__name__)


def parse_fastq(stream: Stream) -> Iterator[Records]:
    builder = RecordBuilder(stream.name)
    unfinished, warned = "", False
    for block in stream.text():
        text = unfinished + block
        if tidy := _parse_tidy(text):
            records, unfinished = tidy
            builder.count += len(records.reads)
        else:
            unfinished, renamed = _parse_any(text, builder)
            records = builder.finish()
            if renamed and not warned:
                warned = True
                logger.warning(
                    "%s: record %d has another name on its '+' line", stream.name, renamed
                )
        yield records
    if unfinished and _parse_any(unfinished, builder)[0]:
        stream.cut_short = True
        builder.drop("cut_off")
    yield builder.finish()


def _parse_tidy(text: str) -> tuple[Records, str] | None:
    """The four-line records of `text` and the lines left over, unless it needs more care."""
    whole = len(text)
    for _ in range(text.count("\n") % 4):
        whole = text.rfind("\n", 0, whole - 1) + 1
    if not whole:
        return None
    try:
        records = list(dnaio.FastqReader(io.BytesIO(text[:whole].encode())))
    except (dnaio.FileFormatError, ValueError):
        return None
    reads = pack([record.sequence for record in records], [r.qualities or "" for r in records])
    if reads is None:
        return None
    return Records(reads, [record.name for record in records]), text[whole:]


def _parse_any(text: str, builder: RecordBuilder) -> tuple[str, int | None]:
    """Add the whole records of `text`, wrapped or not, to `builder`.

    Returns the lines left over, and the first record, if any, that has two different names.
    """
    lines = [stripped for line in text.split("\n") if (stripped := line.strip())]
    first, renamed = 0, None
    while first < len(lines):
        if not lines[first].startswith("@"):
            raise builder.damaged("", f"it starts with {lines[first][:20]!a}, not with '@'")
        name, plus = lines[first][1:], first + 1
        while plus < len(lines) and not lines[plus].startswith(("+", "@")):
            plus += 1
        sequence = "".join(lines[first + 1 : plus])
        if len(sequence) > MAX_READ_LENGTH:
            raise builder.damaged(name, TOO_LONG)
        if plus < len(lines) and lines[plus].startswith("@"):
            raise builder.damaged(name, "it has no '+' line and no quality scores")

        # A quality line may start with '@' or '+', so only their count tells where they end.
        end, scores = plus + 1, 0
        while end < len(lines) and scores < len(sequence):
            if scores + len(lines[end]) > len(sequence) and lines[end].startswith("@"):
                cause = f"it has {len(sequence)} bases but {scores} quality scores"
                raise builder.damaged(name, cause)
            scores += len(lines[end])
            end += 1
        if end > len(lines) or scores < len(sequence):
            break
        builder.add(name, sequence, "".join(lines[plus + 1 : end]))
        if lines[plus][1:] not in ("", name):
            renamed = renamed or builder.count
        first = end
    return "".join(line + "\n" for line in lines[first:]), renamed
