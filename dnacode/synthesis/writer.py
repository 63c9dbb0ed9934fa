"""Making a pool's strands from its plan and its stored bytes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from dnacode.core.runner import Progress, Runner
from dnacode.core.sequences import Bases, to_bases
from dnacode.errors import UsageError
from dnacode.format.units import TAG, coded_length, unit_shape
from dnacode.format.written import Addressing, Header, Layout
from dnacode.synthesis.avoidance import refuse_commonest
from dnacode.synthesis.design import Design
from dnacode.synthesis.header_strands import header_strands
from dnacode.synthesis.limits import Screen
from dnacode.synthesis.plan import Plan
from dnacode.synthesis.scrambling import Scrambler, scrambler_for
from dnacode.synthesis.spreading import spread_rows

_SALTS = 64
_HEADER_SALTS = 4


def spooled_strands(
    plan: Plan,
    design: Design,
    stored: BinaryIO,
    spool: BinaryIO,
    runner: Runner,
    progress: Progress,
) -> tuple[Header, Iterator[Bases]]:
    """Make the strands in `spool`, group by group; give their header, and the order's rows.

    About one time in twenty a strand fails under all its scramblings, and another salt is tried.
    """
    layout, scrambler = Layout(plan.header), scrambler_for(design)
    for header, header_inserts in _salted_headers(plan, design):
        if _fill(spool, layout, header, scrambler, stored, runner, progress):
            return header, _rows(spool, header, header_inserts)
    if design.limits.motifs:
        refuse_commonest(design, "some strand holds a motif under all its scramblings")
    raise UsageError("no scrambling meets the synthesis limits; loosen them")


def _salted_headers(plan: Plan, design: Design) -> Iterator[tuple[Header, Bases]]:
    """Yield the header under each salt that lets it fit its strands, and those strands."""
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


def _fill(
    spool: BinaryIO,
    layout: Layout,
    header: Header,
    scrambler: Scrambler,
    stored: BinaryIO,
    runner: Runner,
    progress: Progress,
) -> bool:
    """Write the data strands' inserts, as two planes of bits; false if one has no scrambling."""

    def packed(numbered: tuple[int, bytes]) -> bytes | None:
        words = layout.code.encode(layout.symbols_of(*numbered))
        rows = scrambler.scramble(Addressing.of(header), numbered[0] * header.group_strands, words)
        return None if rows is None else np.packbits(np.hstack([rows & 2, rows & 1]), 1).tobytes()

    stored.seek(0)
    spool.seek(0)
    chunks = ((group, stored.read(header.chunk_bytes)) for group in range(header.num_groups))
    for done, inserts in enumerate(runner.map(packed, chunks), 1):
        if inserts is None:
            return False
        spool.write(inserts)
        progress("Encoding", done, header.num_groups)
    return True


def _rows(spool: BinaryIO, header: Header, header_inserts: Bases) -> Iterator[Bases]:
    length, width = header.insert_length, -(-header.insert_length // 4)
    for rows in spread_rows(header.num_groups, header.group_strands, len(header_inserts)):
        raw = bytearray()
        for group in range(header.num_groups):
            spool.seek((group * header.group_strands + rows.first) * width)
            raw += spool.read((rows.end - rows.first) * width)
        bits = np.unpackbits(np.frombuffer(raw, np.uint8).reshape(-1, width), 1, 2 * length)
        data = bits[:, :length] * np.uint8(2) + bits[:, length:]
        inserts = np.vstack([data, header_inserts[rows.headers]])[rows.order]
        head, tail = (
            np.tile(to_bases(end), (len(inserts), 1)) for end in (header.head, header.tail)
        )
        yield np.hstack([head, inserts, tail])
