"""What `decode` found, as plain data. docs/reports.md describes each field."""

from dataclasses import asdict, dataclass, field
from typing import Any

from dnacode.core.display import Displayed, report_head
from dnacode.reads.files.log import FileLog


@dataclass(frozen=True)
class PoolFacts:
    """From the pool's header."""

    id: str
    format: int
    name: str
    size: int
    stored_size: int
    sha256: str
    strands: int  # header strands aside
    groups: int
    insert_length: int
    primers: str | None
    inner: str
    outer: str
    outer_rate: float


@dataclass(frozen=True)
class PoolSeen:
    """A pool whose header is among the reads."""

    id: str
    name: str
    size: int
    sha256: str
    strands: int
    primers: str | None
    share: float  # of all reads; an estimate


@dataclass
class ReadCounts:
    """`records + extra_pieces == header + used + sum(dropped.values())`."""

    records: int = 0
    extra_pieces: int = 0  # from splitting fused reads
    header: int = 0  # reads of header strands
    trimmed: int = 0  # reads that went on to clustering
    clusters: int = 0
    used: int = 0  # reads that were given to a strand
    dropped: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class StrandCounts:
    seen: int
    missing: int
    coverage: list[int]  # how many strands were given 0, 1, 2, ... reads
    sample: float = 1.0  # the share of the run's reads that `coverage` counts
    left_out: int = 0  # of those seen: with no read in the sample, but some among the rest

    @property
    def mean_reads(self) -> float:
        """A strand, over the whole run."""
        given = sum(reads * strands for reads, strands in enumerate(self.coverage))
        return given / self.sample / max(self.seen + self.missing, 1)

    def describe(self) -> str:
        """Say how deep the run was, and whether that is known from a sample."""
        none = f"{self.missing:,} strand{' has' if self.missing == 1 else 's have'} none"
        if self.sample == 1:
            return f"{self.mean_reads:.1f} reads a strand; {none}"
        return (
            f"about {self.mean_reads:,.0f} reads a strand, judged from a sample of "
            f"{100 * self.sample:.2g}% of the reads; {none} in the whole run"
        )


@dataclass(frozen=True)
class Margin:
    """What a recovered pool has to spare. Each share is an estimate, and spends it all."""

    loss: float  # of the strands seen, that could be lost too
    reads: float  # of the reads, that could have been done without
    healthy: bool
    shallow: bool  # the run had too few reads to tell lost strands from unread ones

    def verdict(self) -> str:
        if self.healthy:
            return "healthy"
        deeper = ", unless a deeper run shows more margin" if self.shallow else ""
        return f"copy this pool soon{deeper}"

    def describe(self, seen: int) -> str:
        return (
            f"about {int(self.loss * seen):,} more strands ({self.loss:.1%}) could be lost, or "
            f"{self.reads:.0%} fewer reads would have done"
        )


@dataclass(frozen=True)
class ErrorRates:
    """Errors a base. The lists run along the insert, and are empty if no group was recovered."""

    insertion: float
    deletion: float
    substitution: float
    insertions_along: list[float] = field(default_factory=list)
    deletions_along: list[float] = field(default_factory=list)
    substitutions_along: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class GroupOutcome:
    group: int
    recovered: bool
    resumed: bool  # recovered by an earlier run with the same work folder
    strands_seen: int
    rounds: int  # of inner and outer decoding
    bits_received: float  # by the inner decoder's first pass
    bits_needed: int  # by the outer code


@dataclass(frozen=True)
class Shortfall:
    """Why there is no file. `stage` is header, trimming, addresses, outer code, checksum or
    writing."""

    stage: str
    message: str
    reads_factor: float | None = None  # this many times the reads should do; None if unknown
    more_reads: int | None = None


@dataclass(frozen=True)
class Extracted:
    """What was unpacked from the file."""

    files: int
    size: int
    skipped: list[str]  # links and devices
    lost: list[str] = field(default_factory=list)  # of a partial tar: named, but not whole


@dataclass
class RecoveryReport(Displayed):
    """Stages that were not reached leave their fields as None, or empty."""

    inputs: list[str]
    parameters: dict[str, Any]
    recovered: bool = False
    output: str | None = None  # the file written; with `recovered` false, a partial one
    shortfall: Shortfall | None = None
    missing_ranges: list[tuple[int, int]] = field(default_factory=list)  # bytes, end excluded
    pool: PoolFacts | None = None
    reads: ReadCounts = field(default_factory=ReadCounts)
    strands: StrandCounts | None = None
    channel: ErrorRates | None = None  # of the model that decoded the data
    errors: ErrorRates | None = None  # measured against recovered strands
    groups: list[GroupOutcome] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)  # by stage
    files: FileLog = field(default_factory=FileLog)
    extracted: Extracted | None = None
    other_pools: list[PoolSeen] = field(default_factory=list)
    unread_pools: int = 0  # of whose header only a part was read
    encrypted: bool = False  # the pool stores an age file
    decrypted: bool = False
    margin: Margin | None = None  # if every group was recovered

    def follow(self, earlier: "RecoveryReport") -> None:
        """Count in an earlier attempt of the same decode: its time, and the groups that it gave."""
        for stage, seconds in earlier.seconds.items():
            self.seconds[stage] = round(self.seconds.get(stage, 0) + seconds, 3)
        for group in earlier.groups if self.groups and self.pool == earlier.pool else ():
            if group.recovered:
                self.groups[group.group] = group

    def to_json(self) -> dict[str, Any]:
        return report_head("decode") | asdict(self)
