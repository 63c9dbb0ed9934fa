"""An order with a pool and a pair of primers for each file, and an index that lists them."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

from dnacode.core.runner import Progress, no_progress
from dnacode.core.sequences import Bases
from dnacode.errors import InputError, UsageError
from dnacode.format.archive import Member, write_archive
from dnacode.format.index import INDEX_NAME, INDEX_PRIMERS, IndexEntry, format_index
from dnacode.format.written import Header, Payload
from dnacode.reads.primers import Primers, parse_primers
from dnacode.synthesis.avoidance import check_fixed_bases
from dnacode.synthesis.design import Design
from dnacode.synthesis.filling import plan_filled, share_out
from dnacode.synthesis.plan import Plan, plan_pool
from dnacode.synthesis.primer_design import MOST_PAIRS, as_ordered, design_primers
from dnacode.synthesis.storing import Storing
from dnacode.synthesis.writer import spooled_strands

logger = logging.getLogger(__name__)


class _PlannedFile(NamedTuple):
    name: str
    design: Design
    payload: Payload
    stored: Path  # an order has more files than a process may hold open


def separate_files(members: Sequence[Member]) -> list[Member]:
    """Select the members that get a pool."""
    files = [member for member in members if member.kind == "file"]
    if not files:
        raise InputError(f"{members[0].path}: holds no file")
    if len(files) > MOST_PAIRS:
        raise UsageError(
            f"an order holds at most {MOST_PAIRS:,} separate files, not {len(files):,}; make "
            "archives of some first"
        )
    parents = {member.name.rpartition("/")[0] for member in members}
    for member in members:
        if member.name.partition("/")[0] == INDEX_NAME:
            raise UsageError(f"{member.path}: has the name of the order's index; rename it")
        if member.kind == "link" or member.kind == "folder" and member.name not in parents:
            what = "a link" if member.kind == "link" else "an empty folder"
            logger.warning("%s: is %s, and is left out of separate pools", member.path, what)
    return files


class SeparateOrder:
    """The pools of one order, the index first. `design` is the index's, and the others' model."""

    def __init__(
        self,
        files: Sequence[Member],
        design: Design,
        strands: int | None,
        storing: Storing,
        earlier: Sequence[str],
        scratch: Path,
        progress: Progress,
    ) -> None:
        self._storing, self._scratch, self._progress = storing, scratch, progress
        try:
            check_fixed_bases(design)
        except UsageError as error:
            raise UsageError(
                f"the index, under its fixed primers {INDEX_PRIMERS}: {error}"
            ) from None
        pairs = design_primers(len(files), avoid=design.limits.motifs, after=earlier)
        own = [p for pair in (parse_primers(INDEX_PRIMERS), *pairs) for p in as_ordered(pair)]
        self.primers = list(dict.fromkeys([*own, *earlier]))
        design = replace(design, limits=replace(design.limits, primers=tuple(self.primers)))

        self._pools: list[_PlannedFile] = []
        hidden = []
        for number, (file, pair) in enumerate(zip(files, pairs, strict=True), 1):
            flanked = replace(design, head=pair.head, tail=pair.tail)
            if storing.lock:
                hidden.append(self._add_hidden(file, f"file{number}.named.tar", flanked))
            else:
                with file.path.open("rb") as source:
                    self._add(file.name, flanked, source, storing)
            progress("Compressing", len(self._pools), len(files))
        sealed = storing.lock.encrypt_bytes(format_index(hidden)) if storing.lock else None
        index = BytesIO(format_index(map(_entry, self._pools), sealed))
        self._add(INDEX_NAME, design, index, storing._replace(lock=None))
        self._pools.insert(0, self._pools.pop())

        self.plans = self._plan(None)
        if strands is not None:
            self.plans = self._plan(share_out([plan.strands for plan in self.plans], strands))
        self.headers: list[Header] = []  # as `strands` gets to them

    def strands(self) -> Iterator[Bases]:
        for pool, plan in zip(self._pools, self.plans, strict=True):
            with pool.stored.open("rb") as stored, (self._scratch / "spool").open("w+b") as spool:
                header, batches = spooled_strands(
                    plan, pool.design, stored, spool, self._storing.runner, no_progress
                )
                self.headers.append(header)
                yield from batches
            self._progress("Encoding", len(self.headers), len(self._pools))

    def _add(self, name: str, design: Design, source: BinaryIO, storing: Storing) -> None:
        paths = [self._scratch / f"{len(self._pools)}.{form}" for form in ("plain", "framed")]
        with paths[0].open("w+b") as plain, paths[1].open("w+b") as framed:
            name, payload = storing.store(source, name, plain, framed)
        paths[not payload.compressed].unlink()
        self._pools.append(_PlannedFile(name, design, payload, paths[payload.compressed]))

    def _add_hidden(self, file: Member, name: str, design: Design) -> IndexEntry:
        """Add a file in a tar that carries its name, and return the entry that it would have."""
        with TemporaryFile() as tar:
            write_archive([file], tar)
            tar.seek(0)
            self._add(name, design, tar, self._storing)
        with file.path.open("rb") as source:
            digest, size = hashlib.file_digest(source, "sha256").hexdigest(), source.tell()
        return IndexEntry(file.name, size, digest, str(Primers(design.head, design.tail)))

    def _plan(self, counts: Sequence[int] | None) -> list[Plan]:
        plans: list[Plan] = []
        for place, (name, design, payload, _) in enumerate(self._pools):
            if counts is None:
                plans.append(plan_pool(design, payload, name))
            else:
                plans.append(plan_filled(design, payload, name, counts[place]))
            self._progress("Planning", len(plans), len(self._pools))
        return plans


def _entry(pool: _PlannedFile) -> IndexEntry:
    primers = Primers(pool.design.head, pool.design.tail)
    return IndexEntry(pool.name, pool.payload.file_size, pool.payload.sha256.hex(), str(primers))
