"""Bytes to strands and reads to bytes, with no file for the caller to name (docs/python.md).

The work still spills to a private temporary folder, as that of the commands does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from inspect import signature
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from dnacode.core.conversions import Sequences, named_texts, to_records
from dnacode.core.display import Displayed
from dnacode.errors import InputError
from dnacode.flows.check import qc_reads
from dnacode.flows.decode import NotRecoveredError, decode_reads
from dnacode.flows.encode import encode_file
from dnacode.qc.results import QcReport
from dnacode.reads.files.log import FileLog
from dnacode.report.orders import PoolSummary
from dnacode.report.recovery import RecoveryReport

if TYPE_CHECKING:
    from Bio.SeqRecord import SeqRecord

_OF_FILES = {"output", "record", "vendor", "extract", "partial", "workdir"}
_SCORES = bytes(33 + min(score, 93) for score in range(256))


class PoolStrands(list[str], Displayed):
    """A pool's strands as a list of strings, with the encoder's `summary`.

    >>> strands = encode_bytes(b"Hello")
    >>> len(strands) == strands.summary.strands, strands.to_records()[0].id
    (True, 'strand_1')
    """

    summary: PoolSummary

    def to_records(self) -> list["SeqRecord"]:
        """Convert the strands to Biopython's records."""
        return to_records(self, "strand_")

    def to_json(self) -> dict[str, Any]:
        return self.summary.to_json()


class RecoveredBytes(bytes, Displayed):
    """A verified file's bytes, with the decoder's `report`.

    >>> data = decode_bytes(encode_bytes(b"Hello", name="note.txt"))
    >>> data == b"Hello", data.report.pool.name
    (True, 'note.txt')
    """

    report: RecoveryReport

    def to_json(self) -> dict[str, Any]:
        return self.report.to_json()

    def to_html(self) -> str:
        return self.report.to_html()


def encode_bytes(data: bytes | bytearray | memoryview, **options: Any) -> PoolStrands:
    """Give the strands that `encode_file` would write for a file that holds `data`.

    Args:
        data: Encode text first, as with `text.encode()`.
        options: Those of `encode_file`. The stored `name` is "data" unless it is given.

    >>> len(encode_bytes(b"Hello", length=120)[0])
    120
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        hint = "; encode text with .encode(), or give a path to encode_file"
        raise TypeError(f"encode_bytes: data must be bytes, not {type(data).__name__}{hint}")
    _check_options("encode_bytes", encode_file, options)
    with _scratch() as folder:
        (folder / "data").write_bytes(bytes(data))
        summary = encode_file(folder / "data", folder / "strands.txt", **options)
        strands = PoolStrands((folder / "strands.txt").read_text().split())
    strands.summary = replace(summary, path="")
    return strands


def decode_bytes(reads: Sequences, **options: Any) -> RecoveredBytes:
    """Give the bytes that `reads` store, and only if their SHA-256 is the pool's.

    Args:
        reads: Strings, Biopython's records or `Reads`, raw and in any order; an iterator is read
            once. Records keep their quality scores, and mates are paired by their names.
        options: Those of `decode_reads`.

    Raises:
        NotRecoveredError: If the reads do not give the file.

    >>> from dnacode import simulate_reads
    >>> bytes(decode_bytes(simulate_reads(encode_bytes(b"Hello")).texts()))
    b'Hello'
    """
    _check_options("decode_bytes", decode_reads, options)
    with _scratch() as folder:
        try:
            report = decode_reads(_spill(reads, folder / "reads"), folder / "data", **options)
        except NotRecoveredError as failure:
            _forget_files(failure.report)
            raise
        data = RecoveredBytes((folder / "data").read_bytes())
    data.report = _forget_files(report)
    return data


def qc_sequences(reads: Sequences, strands: Sequences | None = None, **options: Any) -> QcReport:
    """Do as `qc_reads` does, with reads and a design in memory.

    Args:
        reads: As for `decode_bytes`.
        strands: The design, as strings or records. By default, our own pool is recovered.
        options: Those of `qc_reads`.

    >>> strands = ["ACGTTGCAAGCTTCGATCCAGTACGGATCTAGCATGACCT", "GATTACACGGTCA" * 3]
    >>> qc_sequences(strands[:1] * 2, strands).counts.tolist()
    [2, 0]
    """
    with _scratch() as folder:
        design = None if strands is None else folder / "strands"
        if design is not None and strands is not None:
            rows = enumerate(named_texts(strands), 1)
            lines = (f">{title or number}\n{text}\n" for number, (title, text, _) in rows)
            design.write_text("".join(lines), "utf-8", "replace")
        report = qc_reads(_spill(reads, folder / "reads"), design, **options)
    return replace(report, inputs=["reads"], design=None if design is None else design.name)


def _check_options(name: str, function: Any, options: dict[str, Any]) -> None:
    known = list(signature(function).parameters)[1:]
    for option in options:
        if option not in known or option in _OF_FILES:
            there = f"; {function.__name__} does" * (option in known)
            raise TypeError(f"{name} takes no option {option!r}{there}")


@contextmanager
def _scratch() -> Iterator[Path]:
    """Give a temporary folder, and keep its name out of errors."""
    with TemporaryDirectory(prefix="dnacode-") as folder:
        try:
            yield Path(folder)
        except InputError as error:
            raise InputError(str(error).replace(str(Path(folder, "_"))[:-1], "")) from None


def _spill(reads: Sequences, path: Path) -> list[Path]:
    """Write the reads that have scores as FASTQ, and the others as FASTA."""
    scored = path.with_name("scored reads")
    with path.open("wb") as fasta, scored.open("wb") as fastq:
        for number, (title, text, scores) in enumerate(named_texts(reads), 1):
            lines = f"{title or f'read{number}'}\n{text}\n".encode(errors="replace")
            if scores:
                fastq.write(b"@" + lines + b"+\n" + scores.translate(_SCORES) + b"\n")
            else:
                fasta.write(b">" + lines)
    return [file for file in (path, scored) if file.stat().st_size] or [path]


def _forget_files(report: RecoveryReport) -> RecoveryReport:
    report.inputs, report.output, report.files = ["reads"], None, FileLog()
    return report
