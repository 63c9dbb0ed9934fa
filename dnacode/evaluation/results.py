"""What an evaluation is asked to do, and what it finds. docs/reports.md lists the JSON fields."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, NamedTuple

from dnacode.channel.catalogue import ChannelSpec, channel_name
from dnacode.core.arguments import check_fields
from dnacode.core.display import Displayed
from dnacode.decoders.catalogue import DecoderSpec
from dnacode.errors import UsageError
from dnacode.evaluation.across import Recovery
from dnacode.evaluation.error_profile import ErrorProfile
from dnacode.evaluation.metrics import Estimate, json_fields
from dnacode.evaluation.scheme import check_parts, described
from dnacode.inner.catalogue import InnerSpec
from dnacode.outer.choice import FAMILIES
from dnacode.version import __version__

REPORT_VERSION = 1


@dataclass(frozen=True)
class Experiment:
    """What `evaluate_dataset` is to measure.

    Args:
        reads: For each row of results, the most reads used of a cluster; None is all.
        inner: A name or an object, as for `make_inner_code`.
        decoder: The same, as for `make_decoder`. A `Decoder` that is already made brings its code.
        channel: The same, as for `load_channel`.
        outer: "ldpc", "polar" or a designed code, named as on the command line.
        outer_rate: Of `ldpc` or `polar`; a design has its own.
        turbo: Most returns from the outer decoder to the inner one.
        seed: Draws the messages.
        exactly: Cut each cluster into subclusters of exactly so many reads, and score them all.

    >>> Experiment(reads=(2, None), inner="marker:10", decoder="trellis-bma:paper").channel
    'nanopore'
    """

    reads: tuple[int | None, ...] = (2, 4, 6, 10)
    inner: InnerSpec = "none"
    decoder: DecoderSpec = "auto"
    channel: ChannelSpec = "nanopore"
    outer: str | None = None
    outer_rate: float | None = None
    turbo: int = 10
    seed: int = 0
    exactly: bool = False

    def __post_init__(self) -> None:
        check_fields(self)
        check_parts(self.inner, self.decoder)
        is_list = isinstance(self.reads, Iterable) and not isinstance(self.reads, str)
        if not is_list or not all(n is None or isinstance(n, Integral) for n in self.reads):
            raise TypeError("Experiment: reads must be whole numbers or None, as in (2, 4, None)")
        object.__setattr__(self, "reads", tuple(n and int(n) for n in self.reads))
        if self.exactly and (None in self.reads or self.outer is not None):
            raise UsageError("--exactly needs numbers of reads, not all, and no outer code")
        if not self.reads or not all(n is None or 1 <= n < 2**31 for n in self.reads):
            raise UsageError("each number of reads must be 1 or more, and below 2**31")
        # A design has a rate of its own.
        if self.outer in FAMILIES if self.outer_rate is None else self.outer is None:
            raise UsageError(
                "an outer code and its rate go together: give --outer and --outer-rate"
            )
        if min(self.turbo, self.seed) < 0:
            raise UsageError("the seed and the number of turbo iterations must not be negative")

    def to_json(self) -> dict[str, Any]:
        values = {each.name: described(getattr(self, each.name)) for each in fields(self)}
        reads = [reads or "all" for reads in self.reads]
        return values | {"reads": reads, "channel": channel_name(self.channel)}


class Row(NamedTuple):
    """The results at one number of reads, all from the inner decoder's first pass."""

    reads: int | None
    mean_reads: float
    exact: Estimate
    hamming: Estimate
    edit: Estimate
    air: Estimate  # the BCJR-once rate, in bits per base
    confident: int  # clusters reported with a confidence of 0.99 or more
    confident_exact: int
    seconds: float  # of CPU time, over all threads
    mean_steps: float | None  # where the decoder counts them
    erased: int | None  # searches that ran out of steps
    recovery: Recovery | None
    clusters: int  # or subclusters

    @property
    def label(self) -> str:
        return "all" if self.reads is None else str(self.reads)


class OuterSummary(NamedTuple):
    codewords: int
    length: int
    dimension: int
    field_size: int
    message_bits: int
    density: float  # message bits per base


@dataclass(frozen=True)
class Evaluation(Displayed):
    experiment: Experiment
    sources: Mapping[str, str | int]
    length: int
    inner_rate: float  # bits per base
    cluster_sizes: list[int]  # how many clusters have 0, 1, 2... reads
    errors: ErrorProfile
    outer: OuterSummary | None
    rows: list[Row]  # in the order asked for
    replayed: bool = False  # the code takes no offset, so it got the reads' edits

    @property
    def num_clusters(self) -> int:
        return sum(self.cluster_sizes)

    @property
    def rising_rows(self) -> list[Row]:
        return sorted(self.rows, key=lambda row: row.reads or math.inf)

    @property
    def num_reads(self) -> int:
        return sum(size * count for size, count in enumerate(self.cluster_sizes))

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": "evaluate",
            "report_version": REPORT_VERSION,
            "software_version": __version__,
            "inputs": dict(self.sources),
            "parameters": self.experiment.to_json(),
            "replayed": self.replayed,
            "length": self.length,
            "inner_rate": self.inner_rate,
            "outer": self.outer and self.outer._asdict(),
            "cluster_sizes": self.cluster_sizes,
            "errors_by_position": self.errors._asdict(),
            "results": [self._row_json(row) for row in self.rows],
        }

    def _row_json(self, row: Row) -> dict[str, Any]:
        values = row._asdict() | {"reads": row.reads or "all", "recovery": None}
        recovery = row.recovery._asdict() if row.recovery else {}
        return json_fields(values | recovery)
