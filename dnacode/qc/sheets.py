"""The table of strands, and the order of those that are missing or weak."""

import re
from collections.abc import Iterator

import numpy as np

from dnacode.core.output import StrPath, open_compressed
from dnacode.core.sequences import UNKNOWN, Bases, Indices
from dnacode.errors import InputError
from dnacode.qc.coverage import letter_shares
from dnacode.qc.oligos import Oligos
from dnacode.qc.survey import RunTotals
from dnacode.qc.tally import BASES, EDITS, PERFECT, TRUNCATED
from dnacode.synthesis.order import check_order, write_order

_HEADINGS = "name reads ambiguous perfect truncated error_rate length gc"
_FASTA = re.compile(r"(?!.*\.(txt|csv|xlsx|zip)(\.(gz|bz2|xz|zst))?$)", re.IGNORECASE)
_ROWS_AT_ONCE = 8192


def write_table(survey: RunTotals, path: StrPath, force: bool) -> None:
    """Write a row of tab-separated values for each strand, in the design's order."""
    oligos, sums = survey.oligos, survey.sums
    columns = survey.counts, survey.tied, sums[:, PERFECT], sums[:, TRUNCATED]
    columns += sums[:, EDITS], sums[:, BASES], np.diff(oligos.ordered)[:, 0]  # type: ignore[assignment]
    numbers, gc = np.column_stack(columns), letter_shares(oligos)[:, 1:3].sum(axis=1)
    with open_compressed(path, force) as file:
        file.write("\t".join(_HEADINGS.split()).encode() + b"\n")
        for first in range(0, len(oligos), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            rows = zip(oligos.names[part], numbers[part].tolist(), gc[part].tolist(), strict=True)
            lines = (
                f"{tsv_cell(name)}\t{reads}\t{tied}\t{perfect}\t{truncated}\t"
                f"{f'{edits / bases:.5f}' if bases else ''}\t{length}\t{share:.3f}\n"
                for name, (reads, tied, perfect, truncated, edits, bases, length), share in rows
            )
            file.write("".join(lines).encode(errors="replace"))


def tsv_cell(name: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula, or take for a quote."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", '"')) else name


def check_reorder(path: StrPath, force: bool) -> None:
    """Refuse an order that cannot be written, before any long work is done."""
    check_order(path, force=force)


def write_reorder(oligos: Oligos, chosen: Indices, path: StrPath, force: bool) -> None:
    """Write the `chosen` strands as the design lists them. In FASTA they keep their names."""
    strands = oligos.cut(chosen, oligos.ordered)
    if (strands.bases == UNKNOWN).any():
        raise InputError(
            f"{path}: the strands to order again have letters other than A, C, G and T, which are "
            "not kept; pick them from the design by the names in --table"
        )
    if _FASTA.match(str(path)):
        with open_compressed(path, force) as file:
            for number, text in zip(chosen.tolist(), strands.texts(), strict=True):
                file.write(f">{oligos.names[number]}\n{text}\n".encode(errors="replace"))
    else:
        rows: Iterator[Bases] = (strands[row][None] for row in range(len(strands)))
        write_order(path, rows, "reorder", force)
