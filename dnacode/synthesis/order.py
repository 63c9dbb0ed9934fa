"""Writing a pool as a file to send to a vendor."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from dnacode.errors import UsageError
from dnacode.output import COMPRESSED_SUFFIXES, StrPath, check_output, open_compressed
from dnacode.sequences import Bases, to_text
from dnacode.synthesis.workbook import MAX_ROWS, write_workbook

_COLUMNS = ("Pool name", "Sequence")  # as in IDT's template for oligo pools
_FORMATS = {".txt": "text", ".csv": "csv", ".xlsx": "xlsx"}


def check_order(path: StrPath, num_strands: int = 0, force: bool = False) -> None:
    """Refuse an order that `write_order` would refuse, before the strands are made."""
    check_output(path, force)
    if _format_of(path) == "xlsx":
        _check_rows(path, num_strands)


def write_order(path: StrPath, strands: Iterable[Bases], name: str, force: bool = False) -> None:
    """Write batches of shape (strand, base); the same strands always give the same text.

    The extension picks the format: `.txt` for one strand a line, `.csv`, `.xlsx`, and otherwise
    FASTA. `name` labels the pool.
    """
    kind = _format_of(path)
    name = "".join(letter if letter.isprintable() else "_" for letter in name).strip() or "pool"
    with open_compressed(path, force) as file:
        if kind == "xlsx":
            write_workbook(file, _rows(path, strands, name))
            return
        label = re.sub(r"[^A-Za-z0-9._-]+", "_", name) if kind == "fasta" else csv_cell(name)
        if kind == "csv":
            file.write(",".join(_COLUMNS).encode() + b"\n")
        count = 0
        for texts in map(_texts, strands):
            if kind == "fasta":
                lines = [f">{label}_{at}\n{text}\n" for at, text in enumerate(texts, count + 1)]
            else:
                lines = [f"{label},{text}\n" if kind == "csv" else f"{text}\n" for text in texts]
            file.write("".join(lines).encode())
            count += len(texts)


def _format_of(path: StrPath) -> str:
    name = Path(Path(path).name.lower())
    suffix = Path(name.stem).suffix if name.suffix in COMPRESSED_SUFFIXES else name.suffix
    if suffix in (".xls", ".ods", ".tsv", ".fastq", ".fq"):
        raise UsageError(f"{path}: a pool is written as .fasta, .txt, .csv or .xlsx, not {suffix}")
    return _FORMATS.get(suffix, "fasta")


def _texts(batch: Bases) -> list[str]:
    text, length = to_text(batch), batch.shape[1]
    return [text[first : first + length] for first in range(0, len(text), length)]


def csv_cell(text: str) -> str:
    """An apostrophe stops a spreadsheet from running the text as a formula."""
    # Some spreadsheets split cells at semicolons.
    safe = re.sub(r"(^|;)(?=\s*[=+@-])", r"\1'", text)
    return '"{}"'.format(safe.replace('"', '""')) if re.search('[,;"]', safe) else safe


def _rows(path: StrPath, strands: Iterable[Bases], name: str) -> Iterator[tuple[str, str]]:
    yield _COLUMNS
    count = 0
    for batch in strands:
        count += len(batch)
        _check_rows(path, count)
        yield from ((name, text) for text in _texts(batch))


def _check_rows(path: StrPath, num_strands: int) -> None:
    if num_strands >= MAX_ROWS:
        raise UsageError(
            f"{path}: a worksheet holds at most {MAX_ROWS - 1:,} strands and this pool has more; "
            "write .csv or .fasta instead"
        )
