"""Writing a pool as a file to send to a vendor."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from dnacode.core.output import (
    COMPRESSED_SUFFIXES,
    StrPath,
    check_output,
    is_stream,
    open_compressed,
    without_controls,
    writing_to,
)
from dnacode.core.sequences import Bases, to_text
from dnacode.errors import UsageError
from dnacode.synthesis.vendors import VENDORS, Vendor, vendor_named
from dnacode.synthesis.workbook import MAX_ROWS, write_workbook

_FORMATS = (".txt", ".csv", ".xlsx", ".zip")
_LARGEST_ZIPPED = 2_000_000_000  # without the ZIP64 extension, which an upload form may lack


def check_order(
    path: StrPath, num_strands: int = 0, force: bool = False, vendor: str | None = None
) -> None:
    """Refuse an order that `write_order` would refuse, before the strands are made."""
    check_output(path, force)
    if _format_of(path, vendor) == ".xlsx":
        _check_rows(path, num_strands)


def write_order(
    path: StrPath,
    strands: Iterable[Bases],
    name: str,
    force: bool = False,
    vendor: str | None = None,
) -> None:
    """Write batches of shape (strand, base); the same strands always give the same text.

    The extension picks the format: `.txt` for one strand a line, `.csv`, `.xlsx`, `.zip`, and
    otherwise FASTA. `vendor` picks a table's columns, and `name` labels the pool.
    """
    kind = _format_of(path, vendor)
    layout = vendor_named(vendor) if vendor else VENDORS["agilent" if kind == ".zip" else "idt"]
    name = without_controls(name).strip() or "pool"
    if kind == ".fasta" or layout.names_each:
        name = re.sub(r"[^A-Za-z0-9._-]+", "_", name)
    if layout.names_each:  # vendors' forms want short names, and a spreadsheet no leading dash
        name = re.sub(r"\W", "_", name)[:20]
    with open_compressed(path, force) as file:
        if kind == ".xlsx":
            write_workbook(file, _rows(path, strands, name, layout))
        elif kind == ".zip":
            _write_zipped(file, _lines(strands, name, layout, "\t"))
        elif kind == ".csv":
            file.writelines(_lines(strands, csv_cell(name), layout, ","))
        else:
            for count, texts in _numbered(strands):
                if kind == ".fasta":
                    texts = [f">{name}_{at}\n{text}" for at, text in enumerate(texts, count)]
                file.write("\n".join([*texts, ""]).encode())


def _format_of(path: StrPath, vendor: str | None) -> str:
    name = Path(Path(path).name.lower())
    suffix = Path(name.stem).suffix if name.suffix in COMPRESSED_SUFFIXES else name.suffix
    if vendor is not None:
        wanted = vendor_named(vendor)
        if name.suffix in wanted.suffixes or is_stream(path):
            return name.suffix if name.suffix in wanted.suffixes else wanted.suffixes[0]
        raise UsageError(f"{path}: {wanted.title} takes {' or '.join(wanted.suffixes)}")
    if suffix in (".xls", ".ods", ".tsv", ".fastq", ".fq"):
        raise UsageError(f"{path}: a pool is written as .fasta, .txt, .csv or .xlsx, not {suffix}")
    return suffix if suffix in _FORMATS else ".fasta"


def _numbered(strands: Iterable[Bases]) -> Iterator[tuple[int, list[str]]]:
    """Yield each batch as text, after the number of its first strand."""
    count = 1
    for batch in strands:
        yield count, _texts(batch)
        count += len(batch)


def _named(count: int, texts: list[str], name: str, layout: Vendor) -> list[tuple[str, str]]:
    each = layout.names_each
    return [(f"{name}_{at}" if each else name, text) for at, text in enumerate(texts, count)]


def _lines(strands: Iterable[Bases], name: str, layout: Vendor, gap: str) -> Iterator[bytes]:
    yield f"{gap.join(layout.columns)}\n".encode()
    copies = f"{gap}1" * (len(layout.columns) - 2)
    for count, texts in _numbered(strands):
        rows = _named(count, texts, name, layout)
        yield "".join(f"{label}{gap}{text}{copies}\n" for label, text in rows).encode()


def _write_zipped(file: IO[bytes], lines: Iterator[bytes]) -> None:
    # A zip file is written out of order, which a pipe cannot take.
    with tempfile.TemporaryFile() as whole:
        with (
            writing_to(tempfile.gettempdir()),
            zipfile.ZipFile(whole, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("oligos.txt", "w") as table,
        ):
            room = _LARGEST_ZIPPED
            for block in lines:
                if (room := room - len(block)) < 0:
                    raise UsageError("a zipped order holds at most 2 GB; write .csv or .fasta")
                table.write(block)
        whole.seek(0)
        shutil.copyfileobj(whole, file)


def _texts(batch: Bases) -> list[str]:
    text, length = to_text(batch), batch.shape[1]
    return [text[first : first + length] for first in range(0, len(text), length)]


def csv_cell(text: str) -> str:
    """Escape text for a CSV cell.

    An apostrophe stops a spreadsheet from running the text as a formula.
    """
    # Some spreadsheets split cells at semicolons.
    safe = re.sub(r"(^|;)(?=\s*[=+@-])", r"\1'", text)
    return '"{}"'.format(safe.replace('"', '""')) if re.search('[,;"]', safe) else safe


def _rows(
    path: StrPath, strands: Iterable[Bases], name: str, layout: Vendor
) -> Iterator[tuple[str, str]]:
    yield layout.columns[0], layout.columns[1]
    for count, texts in _numbered(strands):
        _check_rows(path, count + len(texts) - 1)
        yield from _named(count, texts, name, layout)


def _check_rows(path: StrPath, num_strands: int) -> None:
    if num_strands >= MAX_ROWS:
        raise UsageError(
            f"{path}: a worksheet holds at most {MAX_ROWS - 1:,} strands and this pool has more; "
            "write .csv or .fasta instead"
        )
