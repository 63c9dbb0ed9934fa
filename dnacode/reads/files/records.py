"""What every format is parsed into, and the checks that all of them share."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from dnacode.core.sequences import NO_QUALITY, Indices, Reads, starts_of, to_bases
from dnacode.errors import InputError

MAX_READ_LENGTH = 10_000_000
TOO_LONG = f"it is longer than {MAX_READ_LENGTH:,} bases, the limit for a read"
PHRED_ZERO = ord("!")

_RECORDS_AT_ONCE = 4096
_BASES_AT_ONCE = 1 << 22
_INVISIBLE = re.compile(r"[^!-~]")


@dataclass
class Records:
    """Some consecutive records of a file."""

    reads: Reads
    names: list[str]  # whole header lines; empty where the format has none
    dropped: Counter[str] = field(default_factory=Counter)  # records left out, by reason
    separators: list[int] = field(default_factory=list)  # how many reads precede each line of `=`

    def take(self, indices: Indices) -> "Records":
        names = [self.names[at] for at in indices.tolist()]
        return Records(self.reads.take(indices), names, self.dropped)


class RecordBuilder:
    """Collects a file's records one by one, and numbers them for error messages."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.count = 0
        self._start_batch()

    def add(self, name: str, sequence: str, quality: str | None = None) -> None:
        self.count += 1
        if quality is not None and len(quality) != len(sequence):
            raise _damaged_record(self.file, self.count, name, str(_fault_in(sequence, quality)))
        self._rows.append((self.count, name, sequence, quality))
        self._bases += len(sequence)

    def drop(self, reason: str) -> None:
        self.count += 1
        self._dropped[reason] += 1

    def damaged(self, name: str, cause: str) -> InputError:
        """Make the error to raise for the record that would be added next."""
        self.finish()  # an earlier fault is the likelier cause
        return _damaged_record(self.file, self.count + 1, name, cause)

    @property
    def full(self) -> bool:
        return len(self._rows) >= _RECORDS_AT_ONCE or self._bases >= _BASES_AT_ONCE

    def finish(self) -> Records:
        """Pack and return the records since the last call."""
        rows, dropped = self._rows, self._dropped
        self._start_batch()
        scored = np.array([row[3] is not None for row in rows], bool)
        qualities = [row[3] or "!" * len(row[2]) for row in rows] if scored.any() else None
        reads = _pack([row[2] for row in rows], qualities)
        if reads is None:
            number, name, sequence, quality = next(row for row in rows if _fault_in(*row[2:]))
            raise _damaged_record(self.file, number, name, str(_fault_in(sequence, quality)))
        if reads.qualities is not None and not scored.all():
            reads.qualities[np.repeat(~scored, reads.lengths)] = NO_QUALITY
        return Records(reads, [row[1] for row in rows], dropped)

    def _start_batch(self) -> None:
        self._rows: list[tuple[int, str, str, str | None]] = []
        self._dropped: Counter[str] = Counter()
        self._bases = 0


def _damaged_record(file: str, number: int, name: str, cause: str) -> InputError:
    label = f" ({name.split()[0][:60]})" if name.strip() else ""
    return InputError(f"{file}: record {number}{label} cannot be read: {cause}")


def _pack(sequences: list[str], qualities: list[str] | None) -> Reads | None:
    """Pack sequences and Phred+33 qualities as reads, or None if `_fault_in` would object."""
    lengths = np.fromiter(map(len, sequences), np.int64, len(sequences))
    letters = "".join(sequences).encode()
    if lengths.max(initial=0) > MAX_READ_LENGTH or not _visible(letters):
        return None
    scores = None
    if qualities is not None:
        phred_text = "".join(qualities).encode()
        if not _visible(phred_text):
            return None
        scores = np.frombuffer(phred_text, np.uint8) - np.uint8(PHRED_ZERO)
    return Reads(to_bases(letters), starts_of(lengths), scores)


def _fault_in(sequence: str, quality: str | None) -> str | None:
    """Say what is wrong with one record, if anything."""
    if len(sequence) > MAX_READ_LENGTH:
        return TOO_LONG
    if quality is not None and len(quality) != len(sequence):
        return f"it has {len(sequence)} bases but {len(quality)} quality scores"
    for part, text in (("sequence", sequence), ("quality line", quality or "")):
        if stray := _INVISIBLE.search(text):
            return f"its {part} holds the character {stray[0]!a} at position {stray.end()}"
    return None


def _visible(text: bytes) -> bool:
    codes = np.frombuffer(text, np.uint8)
    return not text or bool(codes.min() >= ord("!") and codes.max() <= ord("~"))
