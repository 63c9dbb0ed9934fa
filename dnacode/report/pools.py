"""What `list` and `decode --all` found, as plain data. docs/reports.md describes each field."""

from dataclasses import asdict, dataclass, field
from typing import Any

from dnacode.core.display import Displayed, report_head
from dnacode.format.index import IndexEntry
from dnacode.reads.files.log import FileLog
from dnacode.report.recovery import PoolSeen, RecoveryReport


@dataclass
class Listing(Displayed):
    """What `list_pools` found.

    Attributes:
        inputs: The paths given.
        pools: Those whose header was read, by name.
        index: The entries of the order's index, or None if none could be read.
        unread_pools: How many more there are, of whose header only a part was read.
        files: Which files were read, and which skipped.

    >>> Listing(["reads.fastq"], []).to_json()["pools"]
    []
    """

    inputs: list[str]
    pools: list[PoolSeen]
    index: list[IndexEntry] | None = None
    unread_pools: int = 0
    files: FileLog = field(default_factory=FileLog)

    def to_json(self) -> dict[str, Any]:
        index = None if self.index is None else [entry._asdict() for entry in self.index]
        return report_head("list") | asdict(self) | {"index": index}


@dataclass
class PoolsReport(Displayed):
    """What `decode_all` did.

    Attributes:
        inputs: The paths given.
        parameters: The options in force.
        pools: A report on each pool whose header was read, by name.
        missing: The files that the order's index lists, and whose header was not read.
        unreadable: Why any other header could not be used.
        unread_pools: How many pools showed only a part of their header; they may be `missing` too.
        seconds: Wall time by stage.
        files: Which files were read, and which skipped.

    >>> PoolsReport(["reads.fastq"], {}, unread_pools=1).recovered
    False
    """

    inputs: list[str]
    parameters: dict[str, Any]
    pools: list[RecoveryReport] = field(default_factory=list)
    missing: list[IndexEntry] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    unread_pools: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    files: FileLog = field(default_factory=FileLog)

    @property
    def recovered(self) -> bool:
        return bool(self.pools) and not self.failures()

    def failures(self) -> list[tuple[str, str]]:
        """List the name and the cause, for each pool that gave no file."""
        failed = [(r.pool.name, r.shortfall.message) for r in self.pools if r.pool and r.shortfall]
        failed += [
            (entry.name, "the index lists it, but too few of its reads are here to read its header")
            for entry in self.missing
        ]
        failed += [("a pool", cause) for cause in self.unreadable]
        unnamed = max(self.unread_pools - len(self.missing), 0)
        return failed + [("a pool", "only a part of its header was read")] * unnamed

    def to_json(self) -> dict[str, Any]:
        missing = [entry._asdict() for entry in self.missing]
        head = report_head("decode-all") | {"recovered": self.recovered}
        return head | asdict(self) | {"missing": missing}
