"""Files into strands: compress, plan, code, scramble, add primers, write."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import TYPE_CHECKING, BinaryIO

from dnacode.core.arguments import checks_types
from dnacode.core.output import (
    StrPath,
    as_paths,
    check_outputs,
    is_stream,
    open_output,
)
from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.errors import plain_interrupts
from dnacode.flows.order_checks import (
    check_purchase,
    check_unlike,
    checked_primers,
    paths_to_store,
    warn_of_risks,
)
from dnacode.format.archive import Member, archive_name, list_members, write_archive
from dnacode.format.encryption import Lock
from dnacode.format.index import INDEX_PRIMERS
from dnacode.inner.catalogue import InnerSpec, name_in_pools
from dnacode.reads.primers import Primers, parse_primers
from dnacode.report.orders import OrderSummary, PoolSummary, summary_of
from dnacode.synthesis.avoidance import check_fixed_bases
from dnacode.synthesis.design import Design
from dnacode.synthesis.earlier import primers_in
from dnacode.synthesis.filling import plan_filled
from dnacode.synthesis.limits import Limits
from dnacode.synthesis.motifs import parse_motifs
from dnacode.synthesis.order import write_order
from dnacode.synthesis.plan import Plan, plan_pool
from dnacode.synthesis.presets import DEFAULT_PRESET
from dnacode.synthesis.primer_design import design_primers, least_distance
from dnacode.synthesis.primer_sheet import format_sheet, sheet_beside
from dnacode.synthesis.record import write_record
from dnacode.synthesis.separate import SeparateOrder, separate_files
from dnacode.synthesis.storing import Storing
from dnacode.synthesis.vendors import vendor_named, warn_of_limits
from dnacode.synthesis.writer import spooled_strands

if TYPE_CHECKING:
    from dnacode.qc.profile import RunProfile


@checks_types
def encode_file(
    path: StrPath | Sequence[StrPath],
    output: StrPath | None = None,
    *,
    preset: str | None = None,
    length: int = 150,
    density: float | None = None,
    coverage: float | None = None,
    loss: float | None = None,
    like: "RunProfile | StrPath | None" = None,
    primers: str | None = None,
    inner: InnerSpec | None = None,
    outer: str = "ldpc",
    max_run: int = 4,
    gc: tuple[int, int] = (40, 60),
    avoid: str | Iterable[str] = (),
    strands: int | None = None,
    name: str | None = None,
    compress: bool = True,
    encrypt_to: str | Iterable[str] = (),
    passphrase: str | None = None,
    vendor: str | None = None,
    after: StrPath | Sequence[StrPath] = (),
    record: bool = False,
    threads: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> PoolSummary:
    """Write the strands of one pool. Unless encrypted, the same input always gives the same ones.

    Args:
        path: A file, or `-` for standard input. A folder, or several paths, become one tar.
        output: `.fasta`, `.txt`, `.csv`, `.xlsx` or `-`; by default `NAME.fasta` in the working
            folder.
        preset: How the pool will be made and read: "nanopore", "nanopore-q20", "illumina" or
            "low-fidelity". By default the first, or the one that suits `like`.
        length: Bases in a strand, primers included.
        density: Stored bits over all bases but primers.
        coverage: Picks a density that decodes at this many reads a strand.
        loss: The share of strands whose loss it must survive, on top of `coverage` or `like`.
            Without it, `density` or `strands`, a pool survives at least 0.1.
        like: A profile of the lab's own run, or its file. The density is found by decoding, and
            the strands are of the kind that the run kept.
        primers: `FWD,REV`, or "auto" for a pair that is designed for this content.
        inner: The inner code; by default, pilots to suit the density.
        outer: "ldpc" or "polar".
        max_run: The longest run of one base.
        gc: The range of GC content, in per cent.
        avoid: Enzymes, IUPAC motifs and `@FILE`s that no strand may hold in either direction.
        strands: Fill exactly this many, at the lowest density that fits.
        name: The stored name, in place of the file's own. A tar's gets `.tar`.
        compress: Whether the file is compressed, where that makes it shorter.
        encrypt_to: Public keys for age or SSH, or files of them, whose holders can read the pool.
        passphrase: Encrypts the pool with this instead.
        vendor: "agilent", "idt" or "twist": write that vendor's sheet, and warn of its limits.
        after: Earlier orders for the same tube, whose primers this one keeps clear of.
        record: Whether a page to keep with the tube is written beside the order.
        threads: All cores by default; they change only the time.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "note.txt").write_text("Hello")
    ...     pool = encode_file(folder, Path(folder, "order.csv"), primers="auto", strands=200)
    >>> pool.files, pool.strands, pool.bases
    (1, 200, 30000)
    """
    paths, earlier = paths_to_store(path, strands, name), as_paths(after)
    storing = Storing(compress, Lock.of(encrypt_to, passphrase), ThreadRunner(threads))
    automatic = primers is not None and primers.strip().lower() == "auto"
    pair = Primers("", "") if primers is None or automatic else checked_primers(primers)
    taken = primers_in(earlier)
    if taken and not automatic:
        check_unlike(pair, taken)
    limits = Limits(max_run, *gc, parse_motifs(avoid), tuple(taken))
    choices = density, coverage, name_in_pools(inner), outer, pair.head, pair.tail, limits, loss
    design = Design(preset or DEFAULT_PRESET, length, *choices)
    check_fixed_bases(design)
    with plain_interrupts(), ExitStack() as scratch:
        is_tar = len(paths) > 1 or os.fspath(paths[0]) != "-" and Path(paths[0]).is_dir()
        members = list_members(paths) if is_tar else []
        source: BinaryIO
        if is_tar:
            label, source = archive_name(members), scratch.enter_context(TemporaryFile())
        else:
            label, source = _open_file(paths[0], scratch)
        stored_name = storing.name_for(label, name, is_tar)
        label = name or (stored_name.removesuffix(".tar") if is_tar else stored_name)
        output = _default_output(label, vendor) if output is None else output
        check_outputs([output], force, [*paths, *_files_of(members), *earlier, *_file(like)])
        check_purchase(output, strands or 0, length, force, vendor)
        if is_tar:
            write_archive(members, source)
            source.seek(0)
        plain, framed = (scratch.enter_context(TemporaryFile()) for _ in range(2))
        stored_name, payload = storing.store(source, stored_name, plain, framed)
        if automatic:  # by the content, so that pools which come to share a tube differ
            seed = int.from_bytes(payload.sha256[:8])
            (pair,) = design_primers(1, seed, limits.motifs, taken)
            design = replace(design, head=pair.head, tail=pair.tail)
        design = design_like(design, like, preset, threads, progress)
        if strands is None:
            plan = plan_pool(design, payload, stored_name)
        else:
            plan = plan_filled(design, payload, stored_name, strands)
        check_purchase(output, plan.strands, length, force, vendor)
        warn_of_limits(vendor, plan.strands, length)
        warn_of_risks(design, plan.loss)
        spool = scratch.enter_context(TemporaryFile())
        header, rows = spooled_strands(
            plan, design, payload.stored, spool, storing.runner, progress
        )
        write_order(output, rows, stored_name, force, vendor)
    plan = plan._replace(header=header)
    return replace(
        summary_of(output, plan, design),
        files=len(_files_of(members)) if is_tar else None,
        record=_record(output, [plan], design.preset) if record else None,
    )


@checks_types
def encode_separately(
    paths: StrPath | Sequence[StrPath],
    output: StrPath | None = None,
    *,
    preset: str | None = None,
    length: int = 150,
    density: float | None = None,
    coverage: float | None = None,
    loss: float | None = None,
    like: "RunProfile | StrPath | None" = None,
    inner: InnerSpec | None = None,
    outer: str = "ldpc",
    max_run: int = 4,
    gc: tuple[int, int] = (40, 60),
    avoid: str | Iterable[str] = (),
    strands: int | None = None,
    name: str | None = None,
    compress: bool = True,
    encrypt_to: str | Iterable[str] = (),
    passphrase: str | None = None,
    vendor: str | None = None,
    after: StrPath | Sequence[StrPath] = (),
    record: bool = False,
    threads: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> OrderSummary:
    """Write one order in which each file has its own pool and primers, with an index of them all.

    The other arguments are those of `encode_file`, and hold for every pool.

    Args:
        paths: Files, and folders of files.
        output: The order. The primers to buy go beside it, in `NAME.primers.csv`.
        strands: Fill exactly this many in all. The pools share the spare ones by their size.
        name: Labels the order; the files keep their own.

    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "note.txt").write_text("Hello")
    ...     order = encode_separately([Path(folder, "note.txt")], Path(folder, "order.csv"))
    >>> [pool.name for pool in order.pools], Path(order.sheet).name
    (['note.txt'], 'order.primers.csv')
    """
    pair, limits = parse_primers(INDEX_PRIMERS), Limits(max_run, *gc, parse_motifs(avoid))
    choices = density, coverage, name_in_pools(inner), outer, pair.head, pair.tail, limits, loss
    design = Design(preset or DEFAULT_PRESET, length, *choices)
    members, earlier = list_members(paths_to_store(paths, strands, name)), as_paths(after)
    storing = Storing(compress, Lock.of(encrypt_to, passphrase), ThreadRunner(threads))
    files = separate_files(members)
    label = name or ("archive" if storing.lock else archive_name(members))
    output = _default_output(label, vendor) if output is None else output
    check_purchase(output, strands or 0, length, force, vendor)
    sheet = sheet_beside(_default_output(label, vendor) if is_stream(output) else output)
    check_outputs([output, sheet], force, [*_files_of(files), *earlier, *_file(like)])
    taken = primers_in(earlier)
    with plain_interrupts(), TemporaryDirectory() as scratch, open_output(sheet, force) as listed:
        design = design_like(design, like, preset, threads, progress)
        order = SeparateOrder(files, design, strands, storing, taken, Path(scratch), progress)
        count = sum(plan.strands for plan in order.plans)
        check_purchase(output, count, length, force, vendor)
        warn_of_limits(vendor, count, length)
        warn_of_risks(design, min(plan.loss for plan in order.plans))
        listed.write(format_sheet(plan.header for plan in order.plans))
        write_order(output, order.strands(), label, force, vendor)
    plans = [p._replace(header=h) for p, h in zip(order.plans, order.headers, strict=True)]
    index, *pools = (summary_of(output, plan, design) for plan in plans)
    distance, page = (
        least_distance(order.primers),
        _record(output, plans, design.preset) if record else None,
    )
    return OrderSummary(os.fspath(output), os.fspath(sheet), index, tuple(pools), distance, page)


def design_like(
    design: Design,
    like: "RunProfile | StrPath | None",
    preset: str | None,
    threads: int | None,
    progress: Progress,
) -> Design:
    """Fit the design to a profile's run, if there is one. A `preset` that was named is kept."""
    if like is None:
        return design
    from dnacode.flows.edge import fitted_to_run  # which loads the whole decoder

    return fitted_to_run(design, like, preset is not None, threads, progress)


def _default_output(label: str, vendor: str | None) -> str:
    return label + (".fasta" if vendor is None else vendor_named(vendor).suffixes[0])


def _open_file(path: StrPath, scratch: ExitStack) -> tuple[str, BinaryIO]:
    if os.fspath(path) == "-":
        return "stdin", sys.stdin.buffer
    return Path(path).name, scratch.enter_context(Path(path).open("rb"))


def _file(like: "RunProfile | StrPath | None") -> list[StrPath]:
    return [like] if isinstance(like, str | os.PathLike) else []


def _files_of(members: Sequence[Member]) -> list[Path]:
    return [member.path for member in members if member.kind == "file"]


def _record(output: StrPath, plans: list[Plan], preset: str) -> str | None:
    return None if is_stream(output) else os.fspath(write_record(output, plans, preset))
