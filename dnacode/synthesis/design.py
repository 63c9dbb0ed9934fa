"""What the user asks of a pool."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from dnacode.errors import UsageError
from dnacode.format.written import LONGEST_INSERT, SHORTEST_INSERT
from dnacode.outer.catalogue import longest_codeword
from dnacode.synthesis.band import Predictor
from dnacode.synthesis.limits import Limits, Screen
from dnacode.synthesis.presets import PRESETS

LOWEST_DENSITY = 0.15


class RunEdge(NamedTuple):
    """What a lab's own run was found to cost a pool."""

    loss: float  # all its harm, as the share of strands whose loss would do as much
    inner: str  # the inner code that came through at the edge, and so has pilots enough
    coverage: float


@dataclass(frozen=True)
class Design:
    """The options of `encode`, checked."""

    preset: str = "nanopore"
    length: int = 150
    density: float | None = None
    coverage: float | None = None
    inner: str | None = None
    outer: str = "ldpc"
    head: str = ""
    tail: str = ""
    limits: Limits = Limits()
    loss: float | None = None
    edge: RunEdge | None = None  # of a run at `coverage`, which it then stands in for
    abundance: Predictor | None = None

    def __post_init__(self) -> None:
        if self.preset not in PRESETS:
            raise UsageError(f"unknown preset {self.preset!r}; choose from {', '.join(PRESETS)}")
        longest_codeword(self.outer)
        if self.density is not None and self.coverage is not None:
            raise UsageError("give a density or a coverage, not both")
        if self.density is not None and not LOWEST_DENSITY <= self.density < 2:
            raise UsageError(f"the density must be from {LOWEST_DENSITY} to below 2 bits per base")
        if self.loss is not None and not 0 <= self.loss < 1:
            raise UsageError(
                f"the loss must be from 0 to below 1, as in 0.2 or 20%, not {self.loss:g}"
            )
        low, high = SHORTEST_INSERT, LONGEST_INSERT
        if not low <= self.insert_length <= high:
            raise UsageError(
                f"a length of {self.length} leaves {self.insert_length} bases besides the "
                f"primers; that must be {low} to {high}"
            )

    @property
    def insert_length(self) -> int:
        return self.length - len(self.head) - len(self.tail)

    def without_targets(self) -> "Design":
        """Leave out all that decides the number of strands."""
        return replace(self, density=None, coverage=None, loss=None, edge=None)

    def screen(self) -> Screen:
        return Screen.of(self.limits, self.insert_length, self.head, self.tail)
