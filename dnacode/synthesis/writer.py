"""Making a pool's strands from its plan and its stored bytes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from dnacode.errors import UsageError
from dnacode.format.units import TAG, coded_length, unit_shape
from dnacode.format.written import Addressing, Header, Layout
from dnacode.runner import Progress
from dnacode.sequences import Bases, to_bases
from dnacode.synthesis.avoidance import refuse_commonest
from dnacode.synthesis.design import Design
from dnacode.synthesis.header_strands import header_strands
from dnacode.synthesis.limits import Screen, scramble
from dnacode.synthesis.plan import Plan

_SALTS = 64
_HEADER_SALTS = 4
_STRANDS_AT_ONCE = 8192


def write_inserts(
    plan: Plan, design: Design, stored: BinaryIO, spool: BinaryIO, progress: Progress
) -> Header:
    """Fill `spool` with the inserts, a byte a base, header strands first; returns their header."""
    layout, screen = Layout(plan.header), design.screen()
    # Now and then a strand fails under all its scramblings. Another salt changes them all.
    for header, inserts in _salted_headers(plan, design):
        stored.seek(0)
        spool.seek(0)
        spool.write(inserts.data)
        for group in range(header.num_groups):
            inserts = layout.code.encode(layout.symbols_of(group, stored.read(header.chunk_bytes)))
            if not scramble(screen, Addressing.of(header), group * header.group_strands, inserts):
                break
            spool.write(inserts.data)
            progress("Encoding", group + 1, header.num_groups)
        else:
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


def strands_in(spool: BinaryIO, header: Header) -> Iterator[Bases]:
    """The spooled inserts between their primers, some thousands at a time."""
    spool.seek(0)
    head, tail = to_bases(header.head), to_bases(header.tail)
    while raw := spool.read(_STRANDS_AT_ONCE * header.insert_length):
        inserts = np.frombuffer(raw, np.uint8).reshape(-1, header.insert_length)
        rows = (len(inserts), 1)
        yield np.hstack([np.tile(head, rows), inserts, np.tile(tail, rows)])
