"""Writing reads in the format that a file's name asks for."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from dnacode.core.output import COMPRESSED_SUFFIXES, StrPath, open_compressed
from dnacode.core.sequences import Reads
from dnacode.errors import UsageError
from dnacode.reads.files.fastq import format_fastq

# Takes the fragments' names, and their reads under 0, or their mates under 1, 2 or both.
WriteReads = Callable[[Sequence[str], dict[int, Reads]], object]

_FORMATS = dict.fromkeys((".fasta", ".fa", ".fna", ".fas"), "fasta") | {
    f".{kind}": kind for kind in ("sam", "bam", "cram")
}
_SAM_HEADER = "@HD\tVN:1.6\tSO:unsorted\n"
_SAM_FLAGS = (4, 77, 141)  # unaligned: a lone read, a first mate, a second mate
_COMMENTS = ("", " 1:N:0:1", " 2:N:0:1")


@contextmanager
def open_reads_output(path: StrPath, force: bool = False) -> Iterator[WriteReads]:
    """Open a writer of FASTA, or unaligned SAM, BAM or CRAM, by the extension; else of FASTQ."""
    name = Path(Path(path).name.lower())
    suffix = Path(name.stem).suffix if name.suffix in COMPRESSED_SUFFIXES else name.suffix
    kind = _FORMATS.get(suffix, "fastq")
    with open_compressed(path, force) as file:
        if kind in ("bam", "cram"):
            with _binary_writer(path, kind, file) as write:
                yield write
        else:
            file.write(_SAM_HEADER.encode() if kind == "sam" else b"")
            yield lambda names, mates: file.write("".join(_records(kind, names, mates)).encode())


def _records(kind: str, names: Sequence[str], mates: dict[int, Reads]) -> list[str]:
    """Format the reads as records, with mates next to each other."""
    each = [_format(kind, names, mate, reads) for mate, reads in mates.items()]
    return [record for fragment in zip(*each, strict=True) for record in fragment]


def _format(kind: str, names: Sequence[str], mate: int, reads: Reads) -> list[str]:
    titles = [name + _COMMENTS[mate] for name in names]
    if kind == "fasta":
        return [f">{title}\n{text}\n" for title, text in zip(titles, reads.texts(), strict=True)]
    records = format_fastq(titles, reads)
    if kind == "fastq":
        return records
    return [
        f"{name}\t{_SAM_FLAGS[mate]}\t*\t0\t0\t*\t*\t0\t0\t{lines[1] or '*'}\t{lines[3] or '*'}\n"
        for name, lines in zip(names, (record.split("\n") for record in records), strict=True)
    ]


@contextmanager
def _binary_writer(path: StrPath, kind: str, file: BinaryIO) -> Iterator[WriteReads]:
    try:
        import pysam
    except ImportError:
        raise UsageError(
            f"{path}: writing {kind.upper()} needs the pysam package, which is not installed and "
            "does not exist for Windows; name a .sam or .fastq file instead"
        ) from None

    header = pysam.AlignmentHeader.from_text(_SAM_HEADER)
    with TemporaryDirectory() as folder:
        draft = Path(folder) / "reads"  # htslib writes only to a real file
        with pysam.AlignmentFile(str(draft), "wb" if kind == "bam" else "wc", header=header) as out:

            def write(names: Sequence[str], mates: dict[int, Reads]) -> None:
                for line in _records("sam", names, mates):
                    out.write(pysam.AlignedSegment.fromstring(line[:-1], header))

            yield write
        with draft.open("rb") as written:
            shutil.copyfileobj(written, file)
