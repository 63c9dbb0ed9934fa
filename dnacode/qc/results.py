"""What `qc` found, as plain data. docs/qc.md describes each field."""

from dataclasses import asdict, dataclass, field
from typing import Any

from dnacode.core.display import Displayed
from dnacode.core.sequences import Indices
from dnacode.qc.coverage import Trend
from dnacode.qc.sharing import SharedErrors
from dnacode.version import __version__

QC_REPORT_VERSION = 1


@dataclass(frozen=True)
class ReadFates:
    """`records == assigned + ambiguous + unassigned + sum(dropped.values())`."""

    records: int
    assigned: int  # a pair counts once; its second mate is among the dropped
    ambiguous: int
    unassigned: int
    dropped: dict[str, int]
    extra_pieces: int  # further whole strands in fused reads
    fused: int
    chimeric: int
    truncated: int  # these last count pieces too
    long_deletion: int
    perfect: int
    reversed: int

    @property
    def pieces(self) -> int:
        return self.assigned + self.extra_pieces

    @property
    def matched(self) -> float:
        """The share of reads that are of this design."""
        return 1 - self.unassigned / max(self.assigned + self.ambiguous + self.unassigned, 1)


@dataclass(frozen=True)
class StrandCoverage:
    total: int
    seen: int
    missing: int
    coverage: list[int]  # how many strands have 0, 1, 2, ... reads
    mean: float
    percentiles: dict[str, float]
    evenness: float | None  # 95th over 5th percentile; None if that is 0
    gini: float
    indistinct: int  # missing, but whole reads fit them and another strand equally
    min_reads: int
    weak: int  # with fewer than `min_reads`, the missing included: those to order again
    found_with_double: int  # of the missing
    found_with_any: int


@dataclass(frozen=True)
class ErrorsBy:
    """Errors a base, for each of some kinds of base."""

    values: list[Any]
    bases: list[int]
    insertion: list[float]
    deletion: list[float]
    substitution: list[float]


@dataclass(frozen=True)
class QualityErrors:
    scores: list[int]
    bases: list[int]
    wrong: list[float]  # the share that are inserted or substituted


@dataclass(frozen=True)
class MeasuredErrors:
    """Errors a base of the inserts. The first six fields are those of `decode`'s report."""

    insertion: float
    deletion: float
    substitution: float
    insertions_along: list[float]
    deletions_along: list[float]
    substitutions_along: list[float]
    by_base: ErrorsBy
    by_run_length: ErrorsBy
    by_quality: QualityErrors
    substitution_matrix: list[list[int]]  # from A, C, G, T by row, to the same by column
    inserted_bases: list[int]
    deletion_lengths: list[int]  # how many deletions have 0, 1, 2, ... bases
    sharing: SharedErrors | None

    @property
    def total(self) -> float:
        return self.insertion + self.deletion + self.substitution


@dataclass(frozen=True)
class QcReport(Displayed):
    """What a run got of a design.

    Attributes:
        design: Its path; None for a pool that was recovered from the reads.
        bias: Coverage against `gc`, the share of `A`, `C`, `G` and `T`, and `row`.
        predictable: The share of the variance in abundance that held-out strands' letters explain.
        counts: The reads of each strand, in the design's order; not in the JSON.

    >>> import dnacode, pathlib
    >>> _ = pathlib.Path("one.txt").write_text("ACGTTGCAAGCTTCGATCCAGTACGGATCTAGCATGACCT")
    >>> dnacode.qc_reads("one.txt", "one.txt").to_json()["strands"]["coverage"]
    [0, 1]
    """

    inputs: list[str]
    design: str | None
    strands: StrandCoverage
    reads: ReadFates
    errors: MeasuredErrors
    bias: dict[str, Trend]
    predictable: float | None
    counts: Indices = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self)
        del fields["counts"]
        versions = {"report_version": QC_REPORT_VERSION, "software_version": __version__}
        return {"kind": "qc", **versions, **fields}
