"""The list of primers to buy for an order of separate files."""

from collections.abc import Iterable
from pathlib import Path

from dnacode.core.output import COMPRESSED_SUFFIXES, StrPath, without_controls
from dnacode.format.pool import Header
from dnacode.reads.primers import Primers
from dnacode.synthesis.order import csv_cell
from dnacode.synthesis.primer_checks import melting_temperature
from dnacode.synthesis.primer_design import as_ordered

_COLUMNS = "Name,Sequence,Direction,Tm,Bytes,File"


def sheet_beside(order: StrPath) -> Path:
    """Name the primer sheet of an order: `order.xlsx` has `order.primers.csv`."""
    path = Path(order)
    plain = path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path
    return plain.with_suffix(".primers.csv")


def format_sheet(headers: Iterable[Header]) -> bytes:
    """Format CSV with one primer a row, 5' to 3'.

    Its first two columns are those that vendors' forms start with.
    """
    rows = [_COLUMNS]
    for number, header in enumerate(headers):
        label = f"file{number}" if number else "index"
        name = csv_cell(without_controls(header.name))
        pair = as_ordered(Primers(header.head, header.tail))
        for direction, primer in zip(("forward", "reverse"), pair, strict=True):
            rows.append(
                f"{label}_{direction[0].upper()},{primer},{direction},"
                f"{melting_temperature(primer):.1f},{header.file_size},{name}"
            )
    return "\n".join([*rows, ""]).encode()
