"""Making a pool's strands from its plan and its stored bytes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np

from dnacode.errors import UsageError
from dnacode.format.units import TAG, coded_length, unit_shape
from dnacode.format.written import Addressing, Header, Layout
from dnacode.runner import Progress, Runner
from dnacode.sequences import Bases
from dnacode.synthesis.avoidance import refuse_commonest
from dnacode.synthesis.design import Design
from dnacode.synthesis.header_strands import header_strands
from dnacode.synthesis.limits import Screen, scramble
from dnacode.synthesis.plan import Plan

_SALTS = 64
_HEADER_SALTS = 4
_STRANDS_AT_ONCE = 8192


class _UnplacedError(Exception):
    """A strand fails under all its scramblings. Another salt changes them all."""


def write_strands(
    plan: Plan,
    design: Design,
    stored: BinaryIO,
    write: Callable[[Iterator[Bases]], object],
    runner: Runner,
    progress: Progress,
) -> Header:
    """Pass the strands to `write` as they are made, header strands first; return their header.

    About one time in twenty they end in an exception, and `write` is called again to start over.
    """
    layout = Layout(plan.header)
    for header, inserts in _salted_headers(plan, design):
        with suppress(_UnplacedError):
            write(_strands(layout, header, inserts, design.screen(), stored, runner, progress))
            return header
    if design.limits.motifs:
        refuse_commonest(design, "some strand holds a motif under all its scramblings")
    raise UsageError("no scrambling meets the synthesis limits; loosen them")


def _salted_headers(plan: Plan, design: Design) -> Iterator[tuple[Header, Bases]]:
    """The header under each salt that lets it fit its strands, and those strands."""
    length, failures = design.insert_length, 0
    unit_length = len(TAG) + coded_length(unit_shape(length)[0])
    screens = design.screen(), Screen.of(design.limits, unit_length)
    for salt in range(_SALTS):
        header = replace(plan.header, salt=salt)
        inserts = header_strands(header.to_bytes(), plan.header_strands, length, *screens)
        failures = failures + 1 if inserts is None else 0
        if inserts is not None:
            yield header, inserts
        elif failures == _HEADER_SALTS:
            if design.limits.motifs:
                # If the header would not fit anyway, this says so.
                free = replace(design, limits=replace(design.limits, motifs=()))
                next(_salted_headers(plan, free))
                refuse_commonest(design, "too few header strands would be free")
            raise UsageError(
                f"{header.name}: the header does not fit these strands: use another length, a "
                "shorter file name, looser synthesis limits or other primers"
            )


def _strands(
    layout: Layout,
    header: Header,
    header_inserts: Bases,
    screen: Screen,
    stored: BinaryIO,
    runner: Runner,
    progress: Progress,
) -> Iterator[Bases]:
    def strands_of(numbered: tuple[int, bytes]) -> Bases:
        inserts = layout.code.encode(layout.symbols_of(*numbered))
        if not scramble(screen, Addressing.of(header), numbered[0] * header.group_strands, inserts):
            raise _UnplacedError
        return between_primers(inserts)

    def between_primers(inserts: Bases) -> Bases:
        rows = (len(inserts), 1)
        return np.hstack([np.tile(screen.head, rows), inserts, np.tile(screen.tail, rows)])

    yield between_primers(header_inserts)
    stored.seek(0)
    chunks = ((group, stored.read(header.chunk_bytes)) for group in range(header.num_groups))
    for done, strands in enumerate(runner.map(strands_of, chunks), 1):
        yield strands
        progress("Encoding", done, header.num_groups)


def spooled_strands(
    plan: Plan,
    design: Design,
    stored: BinaryIO,
    spool: BinaryIO,
    runner: Runner,
    progress: Progress,
) -> tuple[Header, Iterator[Bases]]:
    """Make all the strands in `spool` first, for an output that cannot be started over."""

    def fill(batches: Iterator[Bases]) -> None:
        spool.seek(0)
        spool.writelines(batch.tobytes() for batch in batches)

    header = write_strands(plan, design, stored, fill, runner, progress)
    spool.seek(0)
    blocks = iter(partial(spool.read, _STRANDS_AT_ONCE * design.length), b"")
    return header, (np.frombuffer(raw, np.uint8).reshape(-1, design.length) for raw in blocks)
