"""What `encode` reports of the order that it wrote."""

import os
from dataclasses import asdict, dataclass
from typing import Any

from dnacode.core.display import Displayed, report_head
from dnacode.core.output import StrPath
from dnacode.reads.primers import Primers
from dnacode.synthesis.design import Design
from dnacode.synthesis.plan import Plan
from dnacode.synthesis.presets import DEFAULT_PRESET


@dataclass(frozen=True)
class PoolSummary(Displayed):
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
    record: str | None = None  # the path of the page to keep with the tube
    loss: float = 0.0  # the share of strands that may be lost outright if the rest are read well
    preset: str = DEFAULT_PRESET

    @property
    def bases(self) -> int:
        """All that is synthesised, primers included."""
        return self.strands * self.length

    def to_json(self) -> dict[str, Any]:
        return _json_of(self, "bases")


@dataclass(frozen=True)
class OrderSummary(Displayed):
    """What a buyer needs to know about an order of separate files.

    Attributes:
        path: Of the order.
        sheet: The path of the list of primers to buy.
        index: The pool that lists the others.
        pools: One for each file.
        primer_distance: The fewest edits between two primers, in either direction.
        record: The path of the page to keep with the tube, if one was written.

    >>> import dnacode, pathlib
    >>> _ = pathlib.Path("note.txt").write_text("Hello")
    >>> order = dnacode.encode_separately("note.txt", "tube.csv")
    >>> order.sheet, len(order.pools), order.bases == 150 * order.strands
    ('tube.primers.csv', 1, True)
    """

    path: str
    sheet: str
    index: PoolSummary
    pools: tuple[PoolSummary, ...]
    primer_distance: int
    record: str | None = None

    @property
    def strands(self) -> int:
        return sum(pool.strands for pool in (self.index, *self.pools))

    @property
    def bases(self) -> int:
        return self.strands * self.index.length

    @property
    def density(self) -> float:
        pools = self.index, *self.pools
        return sum(pool.density * pool.strands for pool in pools) / self.strands

    @property
    def coverage(self) -> float:
        return max(pool.coverage for pool in (self.index, *self.pools))

    @property
    def loss(self) -> float:
        return min(pool.loss for pool in (self.index, *self.pools))

    def to_json(self) -> dict[str, Any]:
        return _json_of(self, "strands", "bases", "density", "coverage", "loss")


def _json_of(summary: PoolSummary | OrderSummary, *properties: str) -> dict[str, Any]:
    derived = {name: getattr(summary, name) for name in properties}
    return report_head("encode") | asdict(summary) | derived


def summary_of(output: StrPath, plan: Plan, design: Design) -> PoolSummary:
    header = plan.header
    return PoolSummary(
        path=os.fspath(output),
        pool_id=header.pool_id,
        file_size=header.file_size,
        stored_size=header.stored_size,
        strands=plan.strands,
        header_strands=plan.header_strands,
        length=len(header.head) + header.insert_length + len(header.tail),
        density=plan.density,
        coverage=plan.coverage,
        inner=header.inner,
        outer=header.outer,
        outer_rate=plan.outer_rate,
        name=header.name,
        primers=str(Primers(header.head, header.tail)) if header.head else None,
        loss=plan.loss,
        preset=design.preset,
    )
