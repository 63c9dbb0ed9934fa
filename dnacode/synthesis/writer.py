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
from dnacode.synthesis.header_strands import header_strands
from dnacode.synthesis.limits import Screen, scramble
from dnacode.synthesis.plan import Design, Plan

_SALTS = 64
_STRANDS_AT_ONCE = 8192


def write_inserts(
    plan: Plan, design: Design, stored: BinaryIO, spool: BinaryIO, progress: Progress
) -> Header:
    """Fill `spool` with the inserts, a byte a base, header strands first; returns their header."""
    layout, screen = Layout(plan.header), design.screen()
    length = plan.header.insert_length
    # Now and then a strand fails under all its scramblings. Another salt changes them all.
    for salt in range(_SALTS):
        header = replace(plan.header, salt=salt)
        stored.seek(0)
        spool.seek(plan.header_strands * length)
        for group in range(header.num_groups):
            inserts = layout.code.encode(layout.symbols_of(group, stored.read(header.chunk_bytes)))
            if not scramble(screen, Addressing.of(header), group * header.group_strands, inserts):
                break
            spool.write(inserts.data)
            progress("Encoding", group + 1, header.num_groups)
        else:
            unit_length = len(TAG) + coded_length(unit_shape(length)[0])
            unit_screen = Screen.of(design.limits, unit_length)
            spool.seek(0)
            spool.write(
                header_strands(
                    header.to_bytes(), plan.header_strands, length, screen, unit_screen
                ).data
            )
            return header
    raise UsageError("no scrambling meets the synthesis limits; loosen them")


def strands_in(spool: BinaryIO, header: Header) -> Iterator[Bases]:
    """The spooled inserts between their primers, some thousands at a time."""
    spool.seek(0)
    head, tail = to_bases(header.head), to_bases(header.tail)
    while raw := spool.read(_STRANDS_AT_ONCE * header.insert_length):
        inserts = np.frombuffer(raw, np.uint8).reshape(-1, header.insert_length)
        rows = (len(inserts), 1)
        yield np.hstack([np.tile(head, rows), inserts, np.tile(tail, rows)])
