"""Choosing the files of reads among all that a command was pointed at."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath

from dnacode.core.output import StrPath
from dnacode.errors import InputError
from dnacode.reads.files.contents import TABLES, Finder, is_folder
from dnacode.reads.files.inputs import Input, named_like_reads
from dnacode.reads.files.log import FAILED_READS, FileLog
from dnacode.reads.files.orders import find_orders
from dnacode.reads.files.partners import index_files
from dnacode.reads.files.stream import name_of

logger = logging.getLogger(__name__)

# Of these, a folder gives only the first kind that it holds. So clusters that were made from a
# run, or the references beside a file of clusters, are never taken for more reads.
_PREFERRED = ({"fastq", "fasta", "sam", "bam", "cram"}, {"cnr"}, {"lines"})
# MinKNOW names these {format}{basecall_status}{duplex_status}.
RUN_FOLDER = re.compile(r"(fastq|bam)_(pass|fail)([_-]?(duplex|simplex))?")
_BATCH_NUMBER = re.compile(r"(_\d+)?\.(fastq|fq|bam|sam)(\.\w+)?$")


class Selection(list[StrPath]):
    """The files on disk that some inputs' reads are in. It can stand in for those inputs."""

    def __init__(self, given: Sequence[StrPath], files: list[Input], log: FileLog) -> None:
        super().__init__(dict.fromkeys(file.origin for file in files))
        self.given, self.files, self.log = given, files, log
        self.threads = 1  # how many files may be read at once


@contextmanager
def select_files(inputs: Sequence[StrPath]) -> Iterator[Selection]:
    """Search folders and archives as docs/reads.md says, and take no file twice."""
    if isinstance(inputs, Selection):
        yield inputs
        return
    if not inputs:
        raise InputError("no file of reads was given")
    with ExitStack() as stack:
        finder, log = Finder(stack), FileLog()
        distinct: dict[tuple[str, str], Input] = {}
        for given in _each_once(inputs):
            found = finder.find(given)
            for file in [found] if isinstance(found, Input) else _choose(given, found, log):
                inside = file.name.removeprefix(name_of(file.origin))
                if distinct.setdefault((os.path.realpath(file.origin), inside), file) is not file:
                    logger.warning("%s: given twice; reading it once", file.name)
        files = list(distinct.values())
        if len(files) > 1:
            files = _without(files, index_files(files).__contains__, "index reads or UMIs", log)
            _warn_of_orders(files)
        log.read += [file.name for file in files]
        read = set(log.read)  # one input may name what another's search left out
        log.skipped = [file for file in log.skipped if file.path not in read]
        yield Selection(inputs, files, log)


def list_files(inputs: Sequence[StrPath]) -> list[StrPath]:
    """Replace each folder in `inputs` with the files that its reads are in."""
    if isinstance(inputs, Selection):
        return list(inputs)
    files: list[StrPath] = []
    for given in inputs:
        if os.fspath(given) == "-" or (Path(given).exists() and not is_folder(given)):
            files.append(given)  # unopened, since a pipe can be read only once
        else:
            with select_files([given]) as selection:
                files += selection
    return files


def files_of_reads(given: StrPath, found: list[Input], log: FileLog) -> list[Input]:
    """Choose, of a folder's or an archive's files, those of the best kind of reads that it has."""
    files = _candidates(found, log)
    for wanted in _PREFERRED:
        if any(file.kind in wanted for file in files):
            break
    else:
        if not files:
            raise _no_reads(given, found)

    def is_lesser(file: Input) -> bool:
        return file.kind not in wanted and not named_like_reads(file.name)

    return _without(files, is_lesser, "plain text beside files of reads", log)


def _each_once(inputs: Sequence[StrPath]) -> Iterator[StrPath]:
    seen = set()
    for given in inputs:
        if (real := os.path.realpath(given)) in seen:
            logger.warning("%s: given twice; reading it once", name_of(given))
        else:
            seen.add(real)
            yield given


def _candidates(found: list[Input], log: FileLog) -> list[Input]:
    """Drop and log the files that have a remark against them.

    One that is named like reads is kept, to be an empty cluster or a reported error.
    """
    files = []
    for file in found:
        if file.remark and not named_like_reads(file.name):
            log.skip(file.name, file.remark)
        else:
            files.append(file)
    return files


def _choose(given: StrPath, found: list[Input], log: FileLog) -> list[Input]:
    """Choose which files of a folder or an archive to read, and log the rest."""
    # An archive with a table and nothing of a run is an order, as some vendors want it.
    is_bare = not is_folder(given) and all(file.remark and not file.advice for file in found)
    if is_bare and any(file.kind in TABLES for file in found):
        return _without(found, lambda file: file.kind not in TABLES, "not reads", log)
    files = _without_spare_copies(_candidates(found, log), log)
    if any(file.kind in ("fastq", "sam", "bam", "cram") for file in files):
        indexed = {file.name.removesuffix(".fai") for file in found if file.name.endswith(".fai")}
        references = {file for file in files if file.kind == "fasta" and file.name in indexed}
        files = _without(files, references.__contains__, "an indexed reference", log)
    unread_run = any(file.advice for file in found)
    orders = find_orders(files) if len(files) > 1 or unread_run else set()
    if len(orders) < len(files) or unread_run:
        for file in filter(orders.__contains__, files):
            logger.warning(
                "%s: skipping an order, which is not reads; name it to read it", file.name
            )
        files = _without(files, orders.__contains__, "an order, not reads", log)
    if not files:
        raise _no_reads(given, found)
    return files_of_reads(given, files, log)


def _without_spare_copies(files: list[Input], log: FileLog) -> list[Input]:
    """Drop a run's failed reads, and BAM files that repeat its FASTQ.

    Each nanopore run keeps its failed reads apart, and may keep every read in two formats.
    """
    places = {file: place for file in files if (place := _place_in_run(file))}
    filled = {place for file, place in places.items() if file.kind != "empty"}
    passing = {run for run, _, status, _ in filled if status == "pass"}
    failed = {
        file for file, (run, _, status, _) in places.items() if status == "fail" and run in passing
    }
    twins = {
        file
        for file, (run, kind, status, series) in places.items()
        if kind == "bam" and (run, "fastq", status, series) in filled
    }
    files = _without(files, failed.__contains__, FAILED_READS, log)
    return _without(files, twins.__contains__, "the same reads as the run's FASTQ", log)


def _place_in_run(file: Input) -> tuple[PurePath, str, str, tuple[str, ...]] | None:
    """Find the run's folder, the format, pass or fail, and what the files of a series share."""
    *folders, name = file.place.parts
    for depth in reversed(range(len(folders))):
        if found := RUN_FOLDER.fullmatch(folders[depth]):
            series = found[3] or "", *folders[depth + 1 :], _BATCH_NUMBER.sub("", name)
            return PurePath(*folders[:depth]), found[1], found[2], series
    return None


def _warn_of_orders(files: list[Input]) -> None:
    """Warn of an order among the reads, as `decode *` names both."""
    orders = [file for file in files if file.kind in TABLES or find_orders([file])]
    for file in orders if len(orders) < len(files) else []:
        logger.warning(
            "%s: this is an order; with it, the result says nothing of the reads", file.name
        )


def _without(
    files: list[Input], unwanted: Callable[[Input], bool], reason: str, log: FileLog
) -> list[Input]:
    for file in filter(unwanted, files):
        log.skip(file.name, reason)
    return [file for file in files if not unwanted(file)]


def _no_reads(given: StrPath, found: list[Input]) -> InputError:
    holder = "folder" if is_folder(given) else "archive"
    message = (
        f"{name_of(given)}: no FASTQ, FASTA, SAM, BAM or CRAM file of reads is in this {holder}"
    )
    advised = [f"; {file.place} is {file.advice}" for file in found if file.advice]
    return InputError(message + "".join(advised[:1]))
