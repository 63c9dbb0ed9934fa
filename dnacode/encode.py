"""A file into strands: compress, plan, code, scramble, add primers, write."""

import logging
import os
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

from dnacode.format.written import store
from dnacode.output import StrPath, check_outputs
from dnacode.reads.primers import parse_primers
from dnacode.runner import Progress, no_progress
from dnacode.synthesis.limits import Limits
from dnacode.synthesis.order import check_order, write_order
from dnacode.synthesis.plan import Design, plan_pool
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


def encode_file(
    path: StrPath,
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
    force: bool = False,
    progress: Progress = no_progress,
) -> PoolSummary:
    """Write the strands that store `path`, by default to `NAME.fasta` in the working folder.

    `-` is standard input or output. The same file and options always give the same strands.
    """
    from_stdin = os.fspath(path) == "-"
    name = "stdin" if from_stdin else Path(path).name
    output = f"{name}.fasta" if output is None else output
    head, tail = _flanks(primers)
    limits = Limits(max_run, *gc)
    design = Design(preset, length, density, coverage, inner, outer, head, tail, limits)
    with ExitStack() as files:
        source = sys.stdin.buffer if from_stdin else files.enter_context(Path(path).open("rb"))
        check_outputs([output], force, [path])
        check_order(output, force=force)
        plain, framed, spool = (files.enter_context(TemporaryFile()) for _ in range(3))
        payload = store(source, plain, framed)
        plan = plan_pool(design, payload, name)
        strands = plan.header.num_strands + plan.header_strands
        check_order(output, strands, force)
        if length > LONGEST_ORDERABLE:
            logger.warning("vendors make pools of at most %d bases a strand", LONGEST_ORDERABLE)
        header = write_inserts(plan, design, payload.stored, spool, progress)
        write_order(output, strands_in(spool, header), name, force)
    return PoolSummary(
        path=os.fspath(output),
        pool_id=header.pool_id,
        file_size=header.file_size,
        stored_size=header.stored_size,
        strands=strands,
        header_strands=plan.header_strands,
        length=length,
        density=8 * header.stored_size / (strands * header.insert_length),
        coverage=plan.coverage,
        inner=header.inner,
        outer=header.outer,
        outer_rate=plan.outer_rate,
    )


def _flanks(primers: str | None) -> tuple[str, str]:
    if primers is None:
        return "", ""
    from dnacode.synthesis.primer_checks import primer_warnings

    pair = parse_primers(primers)
    for warning in primer_warnings(pair.head, pair.turned().head):
        logger.warning("%s", warning)
    return pair.head, pair.tail
