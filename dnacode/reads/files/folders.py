"""Finding the files of reads in a sequencer's output folder."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dnacode.errors import InputError
from dnacode.output import StrPath
from dnacode.reads.files.detect import detect_format
from dnacode.reads.files.log import FileLog
from dnacode.reads.files.stream import name_of, open_stream

logger = logging.getLogger(__name__)

# Of these, a folder gives only the first kind that it holds. So a run's summary tables, or the
# references beside a file of clusters, are never taken for reads.
_PREFERRED = ({"fastq", "fasta", "sam", "bam", "cram"}, {"cnr"}, {"lines"})
_READ_SUFFIXES = {".fastq", ".fq", ".fasta", ".fa", ".fna", ".sam", ".bam", ".cram"}
_INDEX_READS = re.compile(r"_I[12]_001\.f")


class Selection(list[StrPath]):
    """The files of reads among some inputs. It can stand in for those, and be searched no more."""

    log: FileLog


@contextmanager
def select_files(inputs: Sequence[StrPath]) -> Iterator[Selection]:
    selection = Selection(list_files(inputs))
    selection.log = FileLog([name_of(path) for path in selection])
    yield selection


def list_files(inputs: Sequence[StrPath]) -> list[StrPath]:
    """`inputs` with each folder replaced by its files of reads, and no file twice."""
    files: dict[str, StrPath] = {}
    for given in inputs:
        if os.fspath(given) != "-" and not Path(given).exists():
            raise InputError(f"{given}: no such file or folder")
        for path in files_in(Path(given)) if is_folder(given) else [given]:
            identity = os.path.realpath(path)
            if identity in files:
                logger.warning("%s: given twice; reading it once", name_of(path))
            files.setdefault(identity, path)
    return list(files.values())


def is_folder(path: StrPath) -> bool:
    return os.fspath(path) != "-" and Path(path).is_dir()


def files_in(folder: Path) -> list[Path]:
    """The files of reads anywhere under `folder`, in natural order."""
    paths = sorted(_walk(folder), key=lambda path: natural_order(str(path)))
    # A nanopore run holds the same reads in several formats, and failed reads beside them.
    for passed in ("fastq_pass", "bam_pass"):
        if inside := [path for path in paths if passed in path.relative_to(folder).parts]:
            if len(inside) < len(paths):
                logger.info("%s: reading only what is in %s", folder, passed)
            paths = inside
            break
    kinds = {path: _format_of(path) for path in paths if not _INDEX_READS.search(path.name)}
    for wanted in _PREFERRED:
        if not wanted.isdisjoint(kinds.values()):
            # One that is named like reads is kept, to be an empty cluster or a reported error.
            return [path for path in kinds if kinds[path] in wanted or _named_like_reads(path)]
    raise InputError(f"{folder}: no FASTQ, FASTA, SAM, BAM or CRAM file is in this folder")


def natural_order(text: str) -> list[tuple[str, int, str]]:
    """A sort key that puts `cluster2` before `cluster10`."""
    parts = [(word, digits.lstrip("0")) for word, digits in re.findall(r"(\D*)(\d*)", text)]
    return [(word, len(digits), digits) for word, digits in parts]


def _walk(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    found, visited = [], set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:  # links may form a loop
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return [path for path in found if path.is_file()]


def _format_of(path: Path) -> str | None:
    try:
        with open_stream(path) as stream:
            return detect_format(stream)
    except InputError:
        if _named_like_reads(path):
            raise
        return None


def _named_like_reads(path: Path) -> bool:
    name = re.sub(r"\.(gz|bgz|bz2|xz|zst)$", "", path.name.lower())
    return Path(name).suffix in _READ_SUFFIXES
