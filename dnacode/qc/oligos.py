"""The strands that were ordered: their names, their bases, and where their inserts lie."""

import csv
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.sequences import Indices, Reads, starts_of, to_bases
from dnacode.errors import InputError
from dnacode.qc.fragments import rereadable
from dnacode.reads.files.detect import detect_format, parse_stream
from dnacode.reads.files.stream import Stream, name_of, open_stream
from dnacode.reads.files.tables import find_delimiter
from dnacode.reads.notation import bare_sequence
from dnacode.reads.primers import Primers

SHORTEST_STRAND, LONGEST_STRAND = 12, 20_000
_PRIMER_LENGTHS = range(12, 61)  # of a shared end that is taken for a primer
_FEWEST_SHARING = 8
_SHORTEST_INSERT = 16
_NAME_HEADING = re.compile(r"((oligo|strand|seq|sequence|probe)[ _-]?)?(name|id)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Oligos:
    """A design, ready for reads to be aligned to it.

    Attributes:
        strands: With the primers, if those were given and the design lacks them.
        inserts: (strand, 2): the first place between the primers, and the place after the last.
        ordered: (strand, 2): the same for the bases that the design itself lists.
    """

    names: Sequence[str]
    strands: Reads
    inserts: Indices
    ordered: Indices

    @classmethod
    def of(cls, names: Sequence[str], strands: Reads, primers: Primers | None = None) -> Self:
        """Place the inserts by `primers`, or else by the ends that all strands share."""
        whole = np.column_stack([np.zeros(len(strands), np.int64), strands.lengths])
        if primers is None:
            head, tail = (size * (size in _PRIMER_LENGTHS) for size in shared_ends(strands))
            roomy = strands.lengths.min() - head - tail >= _SHORTEST_INSERT
            return cls(names, strands, whole + [head, -tail] if roomy else whole, whole)
        turned = primers.with_tail_turned()
        for pair in primers, turned, primers.turned(), turned.turned():
            inserts = _between(strands, pair)
            if (inserts != whole).all(axis=1).any():
                return cls(names, strands, inserts, whole)
        inserts = whole + len(primers.head)
        return cls(names, _flanked(strands, primers), inserts, inserts)

    def __len__(self) -> int:
        return len(self.strands)

    @property
    def insert_lengths(self) -> Indices:
        return self.inserts[:, 1] - self.inserts[:, 0]

    def cut(self, chosen: Indices, bounds: Indices) -> Reads:
        """Cut the `chosen` strands to their `bounds`, which are `inserts` or `ordered`."""
        first, end = bounds[chosen].T
        return self.strands.cut(self.strands.starts[chosen] + first, end - first)


def read_oligos(path: StrPath, primers: Primers | None = None) -> Oligos:
    """Read a design from FASTA, a sheet or one strand a line, and check it."""
    file, (names, strands) = name_of(path), read_named_strands(path)
    if not len(strands):
        raise InputError(f"{file}: the design holds no strands")
    lengths = strands.lengths
    for odd in np.flatnonzero((lengths < SHORTEST_STRAND) | (lengths > LONGEST_STRAND))[:1]:
        raise InputError(
            f"{file}: strand {names[odd]!r} has {lengths[odd]:,} bases; a design's strands have "
            f"{SHORTEST_STRAND} to {LONGEST_STRAND:,}"
        )
    if len(set(names)) < len(names):
        rows: dict[str, int] = {}
        for row, name in enumerate(names, 1):
            if rows.setdefault(name, row) != row:
                raise InputError(
                    f"{file}: strands {rows[name]:,} and {row:,} have the duplicate name "
                    f"{name!r}; give each strand its own"
                )
    return Oligos.of(names, strands, primers)


def read_named_strands(path: StrPath) -> tuple[list[str], Reads]:
    """Read strands and their names. One without a name gets its number, from 1."""
    names, parts = list[str](), list[Reads]()
    with rereadable([path]) as (source,):
        with open_stream(source, name_of(path)) as stream:
            kind = detect_format(stream)
            for records in parse_stream(stream):
                names += ["".join(header.split(maxsplit=1)[:1]) for header in records.names]
                parts.append(Reads(records.reads.bases, records.reads.starts))
            stream.show_warnings()
        strands = Reads.concatenate(parts)
        if kind in ("table", "xlsx"):
            with open_stream(source, name_of(path)) as stream:
                names = _names_in_sheet(_rows(stream, kind), strands)
    return [name or str(number) for number, name in enumerate(names, 1)], strands


def shared_ends(strands: Reads) -> tuple[int, int]:
    """Count the bases that all strands start with, and those that they all end with."""
    if len(strands) < _FEWEST_SHARING:
        return 0, 0

    def count(places: Indices, step: int, most: int) -> int:
        for size in range(most):
            column = strands.bases[places + step * size]
            if (column != column[0]).any():
                return size
        return most

    shortest = int(strands.lengths.min())
    head = count(strands.starts[:-1], 1, shortest)
    return (head, count(strands.starts[1:] - 1, -1, shortest - head)) if head < shortest else (0, 0)


def _between(strands: Reads, primers: Primers) -> Indices:
    """Find each insert's bounds. A strand that lacks a primer keeps that end."""
    letters, starts = strands.bases.tobytes(), strands.starts.tolist()
    head, tail = to_bases(primers.head).tobytes(), to_bases(primers.tail).tobytes()
    bounds = np.empty((len(strands), 2), np.int64)
    for row, (start, end) in enumerate(zip(starts, starts[1:], strict=False)):
        found = letters.find(head, start, end - 1)
        first = start if found < 0 else found + len(head)
        found = letters.rfind(tail, first + 1, end)
        bounds[row] = first - start, (end if found < 0 else found) - start
    return bounds


def _flanked(strands: Reads, primers: Primers) -> Reads:
    parts = Reads.concatenate([strands, Reads.from_texts([primers.head, primers.tail])])
    rows = np.full((len(strands), 3), [len(strands), 0, len(strands) + 1])
    rows[:, 1] = np.arange(len(strands))
    lengths = strands.lengths + len(primers.head) + len(primers.tail)
    return Reads(parts.take(rows.ravel()).bases, starts_of(lengths))


def _rows(stream: Stream, kind: str) -> Iterator[Sequence[str]]:
    if kind == "table":
        lines = (line for block in stream.text() for line in block.split("\n") if line.strip())
        delimiter = find_delimiter(stream.head_text()) or ","
        yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return
    import openpyxl

    with stream.seekable() as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            for row in sheet.iter_rows(values_only=True):
                yield ["" if cell is None else str(cell) for cell in row]


def _names_in_sheet(rows: Iterator[Sequence[str]], strands: Reads) -> list[str]:
    """Take the column headed as names, or else the first other one if no two cells are alike."""
    names, column = list[str](), None
    for row in rows:
        if len(names) == len(strands):
            break
        cells, strand = [cell.strip() for cell in row], strands[len(names)].tobytes()
        others = [cell for cell in cells if to_bases(bare_sequence(cell)).tobytes() != strand]
        if len(others) == len(cells):
            headed = (place for place, cell in enumerate(cells) if _NAME_HEADING.fullmatch(cell))
            column = next(headed, column)
        else:
            name = others[:1] if column is None else cells[column : column + 1]
            names.append(" ".join("".join(name).split()))
    usable = len(names) == len(strands) and (column is not None or len(set(names)) == len(names))
    return names if usable else [""] * len(strands)
