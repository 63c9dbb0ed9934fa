"""One file that may hold reads, whether it lies on disk, comes from an archive or is a pipe."""

import re
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.sequences import Reads
from dnacode.reads.files.detect import parse_stream
from dnacode.reads.files.keys import find_separator, identities, is_unique_name, parse_names
from dnacode.reads.files.records import Records
from dnacode.reads.files.stream import Stream, open_stream

_READ_NAME = re.compile(r"\.(fastq|fq|fasta|fa|fna|sam|bam|cram)(\.(gz|bgz|bz2|xz|zst))?$", re.I)
_PREVIEW_READS = 256


class Preview(NamedTuple):
    """What a file's first records show."""

    keys: set[int]  # as in `Names`, and `mate_numbers` too
    mate_numbers: set[int]
    identities: set[int]
    longest: int
    separator: str
    holds_pairs: bool
    slashed: bool  # names end in /1 or /2, as only those of paired runs do
    unique_names: bool
    duplex: bool


@dataclass(eq=False)
class Input:
    name: str  # for messages
    origin: StrPath  # the file or pipe that it is, or is inside
    path: StrPath | None = None  # its bytes; None if it was not worth unpacking
    kind: str | None = None  # as `detect_format` gives it
    remark: str = ""  # why it is not taken for reads, if it is not
    advice: str = ""  # how to make reads of it
    place: PurePath = field(default_factory=PurePath)  # within the folder or archive given
    pipe: Stream | None = None  # open, since it cannot be opened again
    _begun: Iterator[Records] | None = None

    @property
    def size(self) -> int:
        """Its bytes on disk; 0 for a pipe."""
        return 0 if self.pipe or self.path is None else Path(self.path).stat().st_size

    def records(self, tags: Sequence[str] = ()) -> Iterator[Records]:
        return self._begun or self._read(tags)

    def first_records(self) -> Generator[Records, None, None]:
        """Read quietly, for a look at the start of a file.

        What is wrong with it is said when it is read in full.
        """
        return self._read((), quiet=True)

    @cached_property
    def preview(self) -> Preview:
        if self.pipe:
            rest = self.records()
            seen = _up_to_a_read(rest)
            self._begun = chain(seen, rest)
            return _preview_of(seen)
        with closing(self.first_records()) as batches:  # a run has more files than may be open
            return _preview_of(_up_to_a_read(batches))

    def _read(self, tags: Sequence[str], quiet: bool = False) -> Generator[Records, None, None]:
        assert self.path is not None
        with nullcontext(self.pipe) if self.pipe else open_stream(self.path, self.name) as stream:
            yield from parse_stream(stream, tags)
            if not quiet:
                stream.show_warnings()


def named_like_reads(name: str) -> bool:
    return bool(_READ_NAME.search(name))


def _up_to_a_read(batches: Iterator[Records]) -> list[Records]:
    seen = []
    for records in batches:
        seen.append(records)
        if records.names:
            break
    return seen


def _preview_of(batches: list[Records]) -> Preview:
    """Summarise a file's first records, to find its mates and its copies by."""
    records = batches[-1] if batches else Records(Reads.from_arrays([]), [])
    records = records.take(np.arange(min(len(records.names), _PREVIEW_READS)))
    separator = find_separator(records.names)
    keys, mate_numbers = (array.tolist() for array in parse_names(records.names, separator))
    twice = sum(count == 2 for key, count in Counter(keys).items() if key)
    return Preview(
        keys=set(keys) - {0},
        mate_numbers=set(mate_numbers) - {0},
        identities=set(identities(records).tolist()) - {0},
        longest=int(records.reads.lengths.max(initial=0)),
        separator=separator,
        holds_pairs=len(set(mate_numbers) - {0}) > 1 or 4 * twice > len(keys),
        slashed=any(re.match(r"\S+/[12](?![\w/])", name) for name in records.names[:1]),
        unique_names=any(map(is_unique_name, records.names[:1])),
        duplex=any(
            ";" in name and is_unique_name(name) and ";" in name.split()[0]
            for name in records.names
        ),
    )
