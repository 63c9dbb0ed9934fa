"""Files into strands: compress, plan, code, scramble, add primers, write."""

import logging
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import BinaryIO

from dnacode.errors import UsageError
from dnacode.format.archive import Member, archive_name, list_members, write_archive
from dnacode.format.index import INDEX_PRIMERS
from dnacode.format.written import Header, store
from dnacode.output import StrPath, as_paths, check_outputs, open_output
from dnacode.reads.primers import Primers, parse_primers
from dnacode.runner import Progress, no_progress
from dnacode.synthesis.avoidance import check_fixed_bases
from dnacode.synthesis.design import Design
from dnacode.synthesis.filling import check_strands, plan_filled
from dnacode.synthesis.limits import Limits
from dnacode.synthesis.motifs import parse_motifs
from dnacode.synthesis.order import check_order, write_order
from dnacode.synthesis.plan import Plan, plan_pool
from dnacode.synthesis.primer_checks import primer_warnings
from dnacode.synthesis.primer_design import as_ordered, design_primers, least_distance
from dnacode.synthesis.primer_sheet import format_sheet, sheet_beside
from dnacode.synthesis.separate import SeparateOrder, separate_files
from dnacode.synthesis.writer import strands_in, write_inserts

LONGEST_ORDERABLE = 350

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class PoolSummary:
    """What a buyer needs to know about a pool."""

    path: str
    pool_id: str
    file_size: int
    stored_size: int  # after compression
    strands: int  # header strands included
    header_strands: int
    length: int  # primers included
    density: float  # stored bits over all bases, primers aside
    coverage: float  # mean reads a strand at which it should decode
    inner: str
    outer: str
    outer_rate: float
    name: str = ""  # as the pool stores it
    primers: str | None = None  # FWD,REV
    files: int | None = None  # in the tar, if the encoder made one

    @property
    def bases(self) -> int:
        """All that is synthesised, primers included."""
        return self.strands * self.length


@dataclass(frozen=True)
class OrderSummary:
    """What a buyer needs to know about an order of separate files.

    Attributes:
        path: Of the order.
        sheet: The path of the list of primers to buy.
        index: The pool that lists the others.
        pools: One for each file.
        primer_distance: The fewest edits between two primers, in either direction.

    >>> _ = Path("note.txt").write_text("Hello")
    >>> order = encode_separately("note.txt", "tube.csv")
    >>> order.sheet, len(order.pools), order.bases == 150 * order.strands
    ('tube.primers.csv', 1, True)
    """

    path: str
    sheet: str
    index: PoolSummary
    pools: tuple[PoolSummary, ...]
    primer_distance: int

    @property
    def strands(self) -> int:
        return sum(pool.strands for pool in (self.index, *self.pools))

    @property
    def bases(self) -> int:
        return self.strands * self.index.length


def encode_file(
    path: StrPath | Sequence[StrPath],
    output: StrPath | None = None,
    *,
    preset: str = "nanopore",
    length: int = 150,
    density: float | None = None,
    coverage: float | None = None,
    primers: str | None = None,
    inner: str | None = None,
    outer: str = "ldpc",
    max_run: int = 4,
    gc: tuple[int, int] = (40, 60),
    avoid: str | Iterable[str] = (),
    strands: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> PoolSummary:
    """Write the strands of one pool. The same input and options always give the same strands.

    Args:
        path: A file, or `-` for standard input. A folder, or several paths, become one tar.
        output: `.fasta`, `.txt`, `.csv`, `.xlsx` or `-`; by default `NAME.fasta` in the working
            folder.
        preset: "nanopore" or "illumina": how the pool will be read.
        length: Bases in a strand, primers included.
        density: Stored bits over all bases but primers.
        coverage: Picks a density that decodes at this many reads a strand.
        primers: `FWD,REV`, or "auto" for a pair that is designed for this content.
        inner: The inner code; by default, pilots to suit the density.
        outer: "ldpc" or "polar".
        max_run: The longest run of one base.
        gc: The range of GC content, in per cent.
        avoid: Enzymes, IUPAC motifs and `@FILE`s that no strand may hold in either direction.
        strands: Fill exactly this many, at the lowest density that fits.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "note.txt").write_text("Hello")
    ...     pool = encode_file(folder, Path(folder, "order.csv"), primers="auto", strands=200)
    >>> pool.files, pool.strands, pool.bases
    (1, 200, 30000)
    """
    paths = _given(path, strands)
    automatic = primers is not None and primers.strip().lower() == "auto"
    pair = Primers("", "") if primers is None or automatic else _checked_primers(primers)
    limits = Limits(max_run, *gc, parse_motifs(avoid))
    design = Design(preset, length, density, coverage, inner, outer, pair.head, pair.tail, limits)
    check_fixed_bases(design)
    with ExitStack() as scratch:
        is_tar = len(paths) > 1 or os.fspath(paths[0]) != "-" and Path(paths[0]).is_dir()
        members = list_members(paths) if is_tar else []
        source: BinaryIO
        if is_tar:
            label, source = archive_name(members), scratch.enter_context(TemporaryFile())
        else:
            label, source = _open_file(paths[0], scratch)
        name = f"{label}.tar" if is_tar else label
        output = f"{label}.fasta" if output is None else output
        check_outputs([output], force, [*paths, *_files_of(members)])
        check_order(output, force=force)
        if is_tar:
            write_archive(members, source)
            source.seek(0)
        plain, framed, spool = (scratch.enter_context(TemporaryFile()) for _ in range(3))
        payload = store(source, plain, framed)
        if automatic:  # by the content, so that pools which come to share a tube differ
            (pair,) = design_primers(1, int.from_bytes(payload.sha256[:8]), limits.motifs)
            design = replace(design, head=pair.head, tail=pair.tail)
        if strands is None:
            plan = plan_pool(design, payload, name)
        else:
            plan = plan_filled(design, payload, name, strands)
        _check_purchase(output, plan.strands, length, force)
        header = write_inserts(plan, design, payload.stored, spool, progress)
        write_order(output, strands_in(spool, header), name, force)
    summary = _summary(output, plan, header)
    return replace(summary, files=len(_files_of(members))) if is_tar else summary


def encode_separately(
    paths: StrPath | Sequence[StrPath],
    output: StrPath | None = None,
    *,
    preset: str = "nanopore",
    length: int = 150,
    density: float | None = None,
    coverage: float | None = None,
    inner: str | None = None,
    outer: str = "ldpc",
    max_run: int = 4,
    gc: tuple[int, int] = (40, 60),
    avoid: str | Iterable[str] = (),
    strands: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> OrderSummary:
    """Write one order in which each file has its own pool and primers, with an index of them all.

    The other arguments are those of `encode_file`, and hold for every pool.

    Args:
        paths: Files, and folders of files.
        output: The order. The primers to buy go beside it, in `NAME.primers.csv`.
        strands: Fill exactly this many in all. The pools share the spare ones by their size.

    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "note.txt").write_text("Hello")
    ...     order = encode_separately([Path(folder, "note.txt")], Path(folder, "order.csv"))
    >>> [pool.name for pool in order.pools], Path(order.sheet).name
    (['note.txt'], 'order.primers.csv')
    """
    pair, limits = parse_primers(INDEX_PRIMERS), Limits(max_run, *gc, parse_motifs(avoid))
    design = Design(preset, length, density, coverage, inner, outer, pair.head, pair.tail, limits)
    members = list_members(_given(paths, strands))
    files, name = separate_files(members), archive_name(members)
    output = f"{name}.fasta" if output is None else output
    check_order(output, force=force)
    is_stream = os.fspath(output) == "-" or Path(output).exists() and not Path(output).is_file()
    sheet = sheet_beside(f"{name}.fasta" if is_stream else output)
    check_outputs([output, sheet], force, _files_of(files))
    with TemporaryDirectory() as scratch, open_output(sheet, force) as sheet_file:
        order = SeparateOrder(files, design, strands, Path(scratch), progress)
        _check_purchase(output, sum(plan.strands for plan in order.plans), length, force)
        sheet_file.write(format_sheet(plan.header for plan in order.plans))
        write_order(output, order.strands(), name, force)
    index, *pools = (_summary(output, *p) for p in zip(order.plans, order.headers, strict=True))
    distance = least_distance(order.primers)
    return OrderSummary(os.fspath(output), os.fspath(sheet), index, tuple(pools), distance)


def _given(paths: StrPath | Sequence[StrPath], strands: int | None) -> list[StrPath]:
    if strands is not None:
        check_strands(strands)
    if not (given := as_paths(paths)) or not all(map(os.fspath, given)):
        raise UsageError("name a file or a folder to store")
    return given


def _checked_primers(primers: str) -> Primers:
    pair = parse_primers(primers)
    for warning in primer_warnings(*as_ordered(pair)):
        logger.warning("%s", warning)
    return pair


def _open_file(path: StrPath, scratch: ExitStack) -> tuple[str, BinaryIO]:
    if os.fspath(path) == "-":
        return "stdin", sys.stdin.buffer
    return Path(path).name, scratch.enter_context(Path(path).open("rb"))


def _files_of(members: Sequence[Member]) -> list[Path]:
    return [member.path for member in members if member.kind == "file"]


def _check_purchase(output: StrPath, strands: int, length: int, force: bool) -> None:
    check_order(output, strands, force)
    if length > LONGEST_ORDERABLE:
        logger.warning("vendors make pools of at most %d bases a strand", LONGEST_ORDERABLE)


def _summary(output: StrPath, plan: Plan, header: Header) -> PoolSummary:
    return PoolSummary(
        path=os.fspath(output),
        pool_id=header.pool_id,
        file_size=header.file_size,
        stored_size=header.stored_size,
        strands=plan.strands,
        header_strands=plan.header_strands,
        length=len(header.head) + header.insert_length + len(header.tail),
        density=8 * header.stored_size / (plan.strands * header.insert_length),
        coverage=plan.coverage,
        inner=header.inner,
        outer=header.outer,
        outer_rate=plan.outer_rate,
        name=header.name,
        primers=str(Primers(header.head, header.tail)) if header.head else None,
    )
