"""Delimited text and Excel workbooks with a column of sequences, such as an order form."""

import csv
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from dnacode.errors import InputError
from dnacode.reads.files.lines import add_bare_read, is_dna
from dnacode.reads.files.records import RecordBuilder, Records
from dnacode.reads.files.stream import Stream
from dnacode.reads.notation import bare_sequence

MAX_WORKBOOK_BYTES = 1_500_000_000
_ROWS_TO_SEARCH = 50
_SHORTEST_UNHEADED = 16  # no word is this long and made of IUPAC letters alone
_HEADINGS = {"sequence", "sequences", "seq"}
_TOTAL = re.compile(r"\W*(total|sum|\d)", re.IGNORECASE)
_SOME_BASES = re.compile(r"(?:[ACGTU]\W?){8}", re.IGNORECASE)

Row = Sequence[str]


class Column(NamedTuple):
    first_row: int
    place: int


def find_delimiter(head: str) -> str | None:
    """Find the delimiter that shows a column of sequences in the start of a file, if any does."""
    lines = [line for line in head.split("\n") if line.strip()][:_ROWS_TO_SEARCH]
    for delimiter in sorted(",\t;|", key=head.count, reverse=True) + [" "]:
        try:
            if _find_column(list(_split(lines, delimiter))):
                return delimiter
        except csv.Error:
            continue
    return None


def parse_table(stream: Stream) -> Iterator[Records]:
    builder = RecordBuilder(stream.name)
    lines = (line for block in stream.text() for line in block.split("\n") if line.strip())
    try:
        rows = _split(lines, find_delimiter(stream.head_text()) or ",")
        yield from _parse_rows(rows, stream, builder)
    except csv.Error as error:
        raise builder.damaged("", str(error)) from None


def parse_workbook(stream: Stream) -> Iterator[Records]:
    """Parse every sheet that has a column of sequences."""
    builder = RecordBuilder(stream.name)
    with stream.seekable() as file:
        try:
            if sum(part.file_size for part in zipfile.ZipFile(file).filelist) > MAX_WORKBOOK_BYTES:
                raise InputError(f"{stream.name}: unpacks to over {MAX_WORKBOOK_BYTES:,} bytes")
            for rows in _sheets(file):
                yield from _parse_rows(rows, stream, builder)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
            raise InputError(f"{stream.name}: not a readable xlsx workbook ({error})") from None


def _sheets(file: object) -> Iterator[Iterator[Row]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        yield ([str(cell or "") for cell in row] for row in sheet.iter_rows(values_only=True))


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_column(rows: list[Row]) -> Column | None:
    """Find the column headed "Sequence", or else the one with the most DNA."""
    headed = None
    for number, row in enumerate(rows):
        if max(_dna_lengths(row), default=0) >= _SHORTEST_UNHEADED:
            by_column = zip_longest(*map(_dna_lengths, rows[number:]), fillvalue=0)
            totals = [sum(lengths) for lengths in by_column]
            place = totals.index(max(totals))
            # An earlier row with bases in that column is a damaged strand, not a title.
            while number and _SOME_BASES.search("".join(rows[number - 1][place : place + 1])):
                number -= 1
            return headed or Column(number, place)
        for place, cell in enumerate(row):
            if cell.strip().lower() in _HEADINGS:
                headed = Column(number + 1, place)
    return headed


def _dna_lengths(row: Row) -> list[int]:
    return [len(bare) * is_dna(bare) for bare in (bare_sequence(cell.strip()) for cell in row)]


def _is_note(cell: str, row: Row) -> bool:
    """Tell whether a cell is a note, such as in a row of totals.

    A lone cell of anything else is damage, or no table at all.
    """
    if _SOME_BASES.search(cell):
        return False
    return bool(_TOTAL.match(cell)) or not (is_dna(cell.strip()) or (cell and len(row) == 1))


def _parse_rows(rows: Iterator[Row], stream: Stream, builder: RecordBuilder) -> Iterator[Records]:
    filled = (row for row in rows if any(cell.strip() for cell in row))
    top = list(islice(filled, _ROWS_TO_SEARCH))
    if (column := _find_column(top)) is None:
        return
    for row in chain(top[column.first_row :], filled):
        cell = row[column.place] if column.place < len(row) else ""
        if cell.strip().lower() in _HEADINGS:  # tables joined end to end repeat them
            continue
        if _is_note(cell, row):
            shown = ", ".join(filter(None, row))[:40]
            stream.warn(f"skipping rows that hold no sequence, such as {shown!a}", "rows")
        else:
            add_bare_read(builder, cell)
        if builder.full:
            yield builder.finish()
    yield builder.finish()
