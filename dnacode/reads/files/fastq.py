"""FASTQ: a kernel for tidy four-line records, and a slower parser for the rest and for errors."""

from collections.abc import Iterator

import numpy as np

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.reads.files.records import (
    MAX_READ_LENGTH,
    PHRED_ZERO,
    TOO_LONG,
    RecordBuilder,
    Records,
)
from dnacode.reads.files.stream import Stream

_AT, _PLUS, _NEWLINE, _SPACE, _DELETE = b"@+\n \x7f"
_A, _C, _G, _T, _U = b"acgtu"
_SHORTEST_RECORD = len("@\n\n+\n\n")
_OLD_OFFSET = ord("@") - PHRED_ZERO
_NO_SCORES = "it has no '+' line and no quality scores"


def parse_fastq(stream: Stream) -> Iterator[Records]:
    old_scores = None
    for records in _parse_blocks(stream):
        scores = records.reads.qualities
        if scores is not None and len(scores) and old_scores is not False:
            # Solexa's scores go down to -5. Files joined end to end may change their offset.
            may_be_old = bool(scores.min() >= _OLD_OFFSET - 5)
            # Read with today's offset, the best old scores are 58 to 73: nothing stops there now.
            old_scores = may_be_old and (old_scores or bool(58 <= scores.max() <= 73))
            if old_scores:
                np.maximum(scores, _OLD_OFFSET, out=scores)
                scores -= np.uint8(_OLD_OFFSET)
        yield records


def _parse_blocks(stream: Stream) -> Iterator[Records]:
    builder = RecordBuilder(stream.name)
    unfinished = ""
    for block in stream.text():
        text = unfinished + block
        if tidy := _parse_tidy(text):
            records, unfinished = tidy
            builder.count += len(records.reads)
        else:
            unfinished, renamed = _parse_any(stream.without_log_lines(text), builder)
            records = builder.finish()
            if renamed:
                stream.warn(f"record {renamed} has another name on its '+' line", "renamed")
        yield records
    if unfinished and _parse_any(stream.without_log_lines(unfinished), builder)[0]:
        name, *rest = unfinished.splitlines()
        if not builder.count and len(rest) > 1 and not any(line[:1] == "+" for line in rest):
            # Nothing but its first character says that this is FASTQ.
            raise builder.damaged(name[1:], _NO_SCORES)
        stream.cut_short = True
        builder.drop("cut_off")
    yield builder.finish()


def format_fastq(names: list[str], reads: Reads) -> list[str]:
    """Format a four-line record for each read."""
    scores = np.minimum(reads.qualities_or_blank(), ord("~") - PHRED_ZERO) + np.uint8(PHRED_ZERO)
    phred_text, starts = scores.tobytes().decode(), reads.starts.tolist()
    records = zip(names, reads.texts(), starts, strict=False)
    return [
        f"@{name}\n{text}\n+\n{phred_text[at : at + len(text)]}\n" for name, text, at in records
    ]


def _parse_tidy(text: str) -> tuple[Records, str] | None:
    """Parse the four-line records of `text`, and return them with the lines left over.

    Returns None if the text needs more care.
    """
    raw = np.frombuffer(text.encode(), np.uint8)
    bases, scores, names = (np.empty(len(raw), np.uint8) for _ in range(3))
    starts = np.empty(len(raw) // _SHORTEST_RECORD + 1, np.int64)
    count, used, name_bytes = _scan(raw, bases, scores, names, starts)
    rest = raw[used:].tobytes().decode()
    if not count or rest.count("\n") >= 4:
        return None
    reads = Reads(bases[: starts[count]], starts[: count + 1].copy(), scores[: starts[count]])
    return Records(reads, names[: name_bytes - 1].tobytes().decode().split("\n")), rest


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
            raise builder.damaged(name, _NO_SCORES)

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


@kernel
def _scan(
    text: Bases, bases: Bases, scores: Bases, names: Bases, starts: Indices
) -> tuple[int, int, int]:
    """Copy out records up to the first that is not tidy. `text` ends in a newline.

    Returns their number, the bytes of `text` that they take, and the bytes put in `names`.
    """
    count = used = name_bytes = length = starts[0] = 0
    while used < len(text) and text[used] == _AT:
        name = _line(text[used + 1 :])
        sequence = _line_of_about(text[used + len(name) + 2 :], length)
        length = len(sequence)
        rest = text[used + len(name) + len(sequence) + 3 :]
        plus = _line(rest)
        quality = rest[len(plus) + 1 : len(plus) + len(sequence) + 2]
        if not (len(sequence) + 1 == len(quality) <= MAX_READ_LENGTH and quality[-1] == _NEWLINE):
            break
        if not (_is_plus_line(plus, name) and _visible(sequence) and _visible(quality[:-1])):
            break
        new_bases, new_scores = bases[starts[count] :], scores[starts[count] :]
        for at in range(len(sequence)):
            new_bases[at] = _code(sequence[at])
        for at in range(len(sequence)):
            new_scores[at] = quality[at] - PHRED_ZERO
        new_name = names[name_bytes:]
        for at in range(len(name)):
            new_name[at] = name[at]
        new_name[len(name)] = _NEWLINE
        starts[count + 1] = starts[count] + len(sequence)
        count, name_bytes = count + 1, name_bytes + len(name) + 1
        used += len(name) + len(plus) + 2 * len(sequence) + 5
    return count, used, name_bytes


@inline
def _line(text: Bases) -> Bases:
    for at in range(len(text)):
        if text[at] == _NEWLINE:
            return text[:at]
    return text


@inline
def _line_of_about(text: Bases, guess: int) -> Bases:
    """Try the last read's length first, since checking a line is quicker than finding its end."""
    if guess < len(text) and text[guess] == _NEWLINE and _visible(text[:guess]):
        return text[:guess]
    return _line(text)


@inline
def _code(letter: np.uint8) -> np.uint8:
    """Do as `to_bases` does, but with no table, so that the loop is vectorised."""
    lower = np.uint8(letter | np.uint8(32))
    code = np.uint8(3) if (lower == _T) | (lower == _U) else np.uint8(UNKNOWN)
    code = np.uint8(2) if lower == _G else code
    code = np.uint8(1) if lower == _C else code
    return np.uint8(0) if lower == _A else code


@inline
def _is_plus_line(line: Bases, name: Bases) -> bool:
    same = (len(line) == 1 or len(line) == len(name) + 1) and line[0] == _PLUS
    for at in range(1, len(line)):
        same = same and line[at] == name[at - 1]
    return same


@inline
def _visible(text: Bases) -> bool:
    visible = True
    for at in range(len(text)):
        visible &= (text[at] > _SPACE) & (text[at] < _DELETE)
    return visible
