"""Assigned reads as a sorted and indexed BAM, against the design as it was given."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dnacode.core.output import StrPath, is_stream, open_output, writing_to
from dnacode.core.sequences import NO_QUALITY
from dnacode.errors import InputError, UsageError
from dnacode.qc.assign import READ, TURNED
from dnacode.qc.gaps import DELETION, INSERTION, MATCH, SPACER, SUBSTITUTION, UNREAD, UNSURE
from dnacode.qc.inserts import cut_to
from dnacode.qc.oligos import Oligos
from dnacode.qc.survey import AssignedBatch
from dnacode.version import __version__

_LETTERS = {MATCH: "M", SUBSTITUTION: "M", UNSURE: "M", INSERTION: "I", SPACER: "I"}
_LETTERS |= {DELETION: "D", UNREAD: "N"}
_OPERATIONS = "".join(_LETTERS.get(step, "?") for step in range(256)).encode()
_RUNS = re.compile("M+|I+|D+|N+")
_NOT_IN_READ_NAME = re.compile("[^!-?A-~]")
_NOT_IN_STRAND_NAME = re.compile("[^!-~]|^[*=]")
_REVERSED, _SUPPLEMENTARY = 16, 2048
_SORT_MEMORY = "200M"


def index_beside(path: StrPath) -> str:
    return f"{os.fspath(path)}.bai"


def check_bam(path: StrPath) -> None:
    """Refuse a BAM that cannot be written, before any long work is done."""
    if is_stream(path):
        raise UsageError(f"{path}: a BAM and its index must be files; name one")
    try:
        import pysam  # noqa: F401
    except ImportError:
        raise UsageError(
            f"{path}: writing BAM needs the pysam package, which is not installed and does not "
            "exist for Windows"
        ) from None


class BamWriter:
    """Takes batches in the order of the run. A further piece of a fused read is supplementary."""

    def __init__(self, oligos: Oligos, file: Any, names: list[str]) -> None:
        self._oligos, self._file, self._names, self._done = oligos, file, names, 0

    def add(self, batch: AssignedBatch) -> None:
        from pysam import AlignedSegment

        (records, assignment, _), header = batch, self._file.header
        aligned = cut_to(self._oligos.ordered, assignment, records.reads, pad=False)
        owners, turned = assignment.pieces[:, READ], assignment.pieces[:, TURNED]
        whole = records.reads.take(owners, turned > 0)
        scores = whole.qualities_or_blank()
        phred_text = (np.minimum(scores, 93) + 33).tobytes().decode()
        steps = aligned.steps[: aligned.step_starts[-1]]
        operations, bounds = steps.tobytes().translate(_OPERATIONS).decode(), aligned.step_starts
        edits = np.diff(np.append(0, np.cumsum((steps != MATCH) & (steps != UNREAD)))[bounds])
        columns = owners, turned, aligned.strands, aligned.firsts, aligned.read_firsts, whole.starts
        rows = np.column_stack(
            [*(c[: len(owners)] for c in columns), bounds[:-1], bounds[1:], edits]
        )
        previous = -1
        for text, row in zip(whole.texts(), rows.tolist(), strict=True):
            owner, flip, strand, place, clipped, start, first, end, distance = row
            cigar, moved, trimmed = _cigar(operations[first:end], clipped, len(text))
            if not cigar:
                continue
            title = "".join(records.names[owner].split(maxsplit=1)[:1])
            name = _NOT_IN_READ_NAME.sub("_", title[:254]) or f"read{self._done + owner + 1}"
            flag = _REVERSED * flip + _SUPPLEMENTARY * (owner == previous)
            quality = "*" if scores[start] == NO_QUALITY else phred_text[start : start + len(text)]
            line = (
                f"{name}\t{flag}\t{self._names[strand]}\t{place + moved + 1}\t60\t{cigar}\t"
                f"*\t0\t0\t{text}\t{quality}\tNM:i:{max(distance - trimmed, 0)}"
            )
            self._file.write(AlignedSegment.fromstring(line, header))
            previous = owner
        self._done += len(records.names)


@contextmanager
def open_bam(path: StrPath, oligos: Oligos, force: bool) -> Iterator[BamWriter]:
    """Give a writer, then sort and index what it was given, if the block ends well."""
    import pysam

    names = [_NOT_IN_STRAND_NAME.sub("_", name) for name in oligos.names]
    if len(set(names)) < len(names):
        raise InputError(f"{path}: some strands' names differ only in letters that BAM cannot hold")
    lengths = np.diff(oligos.ordered)[:, 0].tolist()
    text = f"@HD\tVN:1.6\tSO:unsorted\n@PG\tID:dnacode\tPN:dnacode\tVN:{__version__}\n"
    text += "".join(f"@SQ\tSN:{n}\tLN:{size}\n" for n, size in zip(names, lengths, strict=True))
    header = pysam.AlignmentHeader.from_text(text)
    with TemporaryDirectory(prefix=".dnacode-", dir=Path(path).absolute().parent) as folder:
        unsorted, ordered = (str(Path(folder, name)) for name in ("unsorted.bam", "sorted.bam"))
        with writing_to(path):
            options = {"header": header, "format_options": [b"level=1"]}
            with pysam.AlignmentFile(unsorted, "wb", **options) as file:  # type: ignore[arg-type]
                yield BamWriter(oligos, file, names)
        try:
            pysam.sort("--no-PG", "-m", _SORT_MEMORY, "-T", folder, "-o", ordered, unsorted)
            Path(unsorted).unlink()
            pysam.index(ordered)
        except pysam.SamtoolsError as error:
            raise InputError(f"{path}: could not be sorted and indexed: {error}") from None
        for draft, target in (ordered, path), (index_beside(ordered), index_beside(path)):
            with Path(draft).open("rb") as source, open_output(target, force) as output:
                shutil.copyfileobj(source, output)


def _cigar(operations: str, clipped: int, length: int) -> tuple[str, int, int]:
    """Give a CIGAR that starts and ends on a match, the places that moves it, and edits cut off."""
    first, end = operations.find("M"), operations.rfind("M") + 1
    if first < 0:
        return "", 0, 0
    inserted, middle = operations.count("I", 0, first), operations[first:end]
    before = clipped + inserted
    after = length - before - len(middle) + middle.count("D") + middle.count("N")
    runs = "".join(f"{len(run)}{run[0]}" for run in _RUNS.findall(middle))
    cigar = f"{before}S" * (before > 0) + runs + f"{after}S" * (after > 0)
    return cigar, first - inserted, len(operations) - len(middle)
