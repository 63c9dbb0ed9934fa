"""The sheets that vendors of oligo pools take, and their limits (docs/archives.md, "Vendors")."""

import logging
from typing import NamedTuple

from dnacode.errors import UsageError

LONGEST_ORDERABLE = 350

logger = logging.getLogger(__name__)


class Vendor(NamedTuple):
    """A sheet's layout. Its columns are a name, the sequence, and perhaps the copies of it."""

    title: str
    suffixes: tuple[str, ...]  # the first is the default
    columns: tuple[str, ...]
    names_each: bool  # or else the first column names the pool
    lengths: tuple[int, int]
    most_strands: int | None = None


VENDORS = {
    "agilent": Vendor(
        "Agilent", (".zip",), ("SequenceName", "Sequence", "Replication"), True, (30, 230)
    ),
    "idt": Vendor("IDT", (".xlsx", ".csv"), ("Pool name", "Sequence"), False, (40, 350), 20_000),
    "twist": Vendor("Twist", (".csv", ".xlsx"), ("Name", "Sequence"), True, (20, 350)),
}


def vendor_named(name: str) -> Vendor:
    if name.lower() not in VENDORS:
        raise UsageError(f"unknown vendor {name!r}; choose from {', '.join(VENDORS)}")
    return VENDORS[name.lower()]


def warn_of_limits(name: str | None, strands: int, length: int) -> None:
    if name is None:
        if length > LONGEST_ORDERABLE:
            logger.warning("vendors make pools of at most %d bases a strand", LONGEST_ORDERABLE)
        return
    vendor = vendor_named(name)
    if not vendor.lengths[0] <= length <= vendor.lengths[1]:
        logger.warning(
            "%s takes strands of %d to %d bases, not %d", vendor.title, *vendor.lengths, length
        )
    if vendor.most_strands and strands > vendor.most_strands:
        logger.warning(
            "%s takes at most %s strands in a pool, not %s; order several, and mix them",
            vendor.title,
            f"{vendor.most_strands:,}",
            f"{strands:,}",
        )
