"""What `encode` and `plan` refuse, and what they warn of, before an order is written."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from tempfile import gettempdir

from dnacode.core.output import (
    COMPRESSED_SUFFIXES,
    StrPath,
    as_paths,
    check_room,
    is_stream,
    without_controls,
)
from dnacode.errors import UsageError
from dnacode.reads.primers import Primers, parse_primers
from dnacode.synthesis.design import Design
from dnacode.synthesis.filling import check_strands
from dnacode.synthesis.order import check_order
from dnacode.synthesis.presets import PRESETS, shortest_mates
from dnacode.synthesis.primer_checks import primer_warnings
from dnacode.synthesis.primer_design import as_ordered

_RISKY_LOSS = 0.05

logger = logging.getLogger(__name__)


def paths_to_store(
    paths: StrPath | Sequence[StrPath], strands: int | None, name: str | None
) -> list[StrPath]:
    """Check what can be checked before any file is opened."""
    if strands is not None:
        check_strands(strands)
    if name is not None and not _is_file_name(name):
        raise UsageError(f"the name {name[:80]!r} must be a file's name, of 1 to 200 bytes")
    if not (given := as_paths(paths)) or not all(map(os.fspath, given)):
        raise UsageError("name a file or a folder to store")
    return given


def _is_file_name(name: str) -> bool:
    plain = without_controls(name) == name and not {"/", "\\"} & set(name)
    return plain and bool(name.strip(". ")) and len(name.encode()) <= 200


def check_unlike(pair: Primers, taken: list[str]) -> None:
    """Refuse a pool that PCR could not tell from those already in its tube."""
    if not pair.head:
        raise UsageError("a pool that shares a tube needs primers; add --primers auto")
    for primer in as_ordered(pair):
        if any(earlier.startswith(primer[: len(earlier)]) for earlier in taken):
            raise UsageError(f"an earlier order has the primer {primer}; try --primers auto")


def checked_primers(primers: str) -> Primers:
    """Parse `FWD,REV`, and warn of what would hinder a PCR."""
    pair = parse_primers(primers)
    for warning in primer_warnings(*as_ordered(pair)):
        logger.warning("%s", warning)
    return pair


def check_purchase(
    output: StrPath, strands: int, length: int, force: bool, vendor: str | None
) -> None:
    """Refuse an order that its sheet or the disk cannot hold."""
    check_order(output, strands, force, vendor)
    # No form takes less than two bits a base, and the strands first wait so in a spool.
    packed = Path(output).suffix.lower() in (*COMPRESSED_SUFFIXES, ".zip", ".xlsx")
    what = f"an order of {strands:,} strands"
    if not is_stream(output):
        check_room(output, strands * length // (4 if packed else 1), what)
    check_room(gettempdir(), strands * length // 4, what)


def warn_of_risks(design: Design, loss: float) -> None:
    """Warn of a pool that has little to spare, or that the usual reads cannot read."""
    if loss < _RISKY_LOSS:
        logger.warning(
            "the file is lost if over %.1f%% of the strands are, and real runs lose up to 23%%; "
            "a lower density or more strands would be safer",
            100 * loss,
        )
    if design.edge and loss < design.edge.loss:
        logger.warning("a pool this dense may not come through a run like the profile's")
    mate = PRESETS[design.preset].mate_length
    if mate and design.length > 2 * mate:
        logger.warning(
            "the usual pairs of %d bases leave the middle of a %d-base strand unread; sequence "
            "pairs of %d or more, or lower --length",
            *(mate, design.length, shortest_mates(design.length)),
        )
