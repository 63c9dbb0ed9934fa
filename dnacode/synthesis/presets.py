"""What was measured about each kind of sequencing: which codes suit a density, and how many
reads it then needs. `pipelines/presets.py` measures the coverages, and `pipelines/code_choices.py`
the pilots and profiles. The format does not use them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnacode.errors import UsageError
from dnacode.outer.catalogue import default_profile
from dnacode.outer.ldpc import Profile

DEFAULT_PRESET = "nanopore"

_OVERLAP = 20  # of mates, for them to be merged with ease


class Point(NamedTuple):
    density: float
    pilot_share: float  # of a strand's bases
    coverage: float  # decodes 150-base strands with a margin


@dataclass(frozen=True)
class Preset:
    default_density: float
    points: tuple[Point, ...]
    profiles: tuple[tuple[float, Profile], ...]  # over GF(4), each from an outer rate upwards
    mate_length: int | None = None  # of its usual pairs; None if reads are of whole molecules
    spread: float = 0.6  # the standard deviation of the strands' abundance, over its mean

    def profile(self, rate: float, field_size: int) -> Profile:
        if field_size != 4:
            return default_profile(rate, field_size)
        return [profile for lowest, profile in self.profiles if lowest <= rate][-1]

    def pilot_share(self, density: float) -> float:
        densities, shares, _ = zip(*self.points, strict=True)
        return float(np.interp(density, densities, shares))

    def coverage_for(self, density: float) -> float:
        densities, _, coverages = zip(*self.points, strict=True)
        return float(np.interp(density, densities, coverages))

    def density_for(self, coverage: float) -> float:
        densities, _, coverages = zip(*self.points, strict=True)
        if not coverage >= coverages[0]:
            raise UsageError(
                f"no density decodes at coverage {coverage}; the least is {coverages[0]}"
            )
        return float(np.interp(coverage, coverages, densities))


def _profiles(*rows: tuple[float, int, int, int]) -> tuple[tuple[float, Profile], ...]:
    return tuple((rate, Profile(*degrees)) for rate, *degrees in rows)


# An inner decoder that gains with each round makes starting matter more than finishing, and
# so wants fewer columns of high degree than erasures alone do.
_TURBO_PROFILES = _profiles(
    *[(0, 4, 32, 55), (0.11, 3, 32, 58), (0.17, 2, 24, 56), (0.24, 2, 28, 42)],
    *[(0.33, 2, 24, 34), (0.45, 2, 16, 33), (0.56, 2, 16, 28), (0.68, 2, 12, 26)],
    *[(0.78, 2, 12, 20), (0.86, 2, 6, 20)],
)
_ERASURE_PROFILES = _profiles(
    *[(0, 4, 32, 62), (0.11, 3, 32, 66), (0.17, 2, 24, 66), (0.24, 2, 28, 50)],
    *[(0.33, 2, 18, 50), (0.47, 2, 18, 41), (0.62, 2, 18, 35), (0.78, 2, 18, 34)],
    *[(0.89, 2, 18, 26)],
)

PRESETS = {
    "nanopore": Preset(
        1.25,
        (
            Point(0.15, 0.10, 0.2),
            Point(0.3, 0.10, 0.4),
            Point(0.6, 0.08, 0.85),
            Point(0.8, 0.07, 1.3),
            Point(1.0, 0.06, 1.9),
            Point(1.2, 0.05, 2.6),
            Point(1.4, 0.035, 4.0),
            Point(1.5, 0.028, 5.0),
            Point(1.6, 0.024, 6.8),
            Point(1.7, 0.016, 10.5),
            Point(1.76, 0.007, 16),
            Point(1.78, 0.007, 30),
        ),
        _TURBO_PROFILES,
    ),
    "illumina": Preset(
        1.5,
        (
            Point(0.15, 0.014, 0.13),
            Point(0.3, 0.014, 0.3),
            Point(0.8, 0.014, 0.85),
            Point(1.2, 0.014, 1.6),
            Point(1.5, 0.01, 2.9),
            Point(1.6, 0.007, 3.8),
            Point(1.7, 0.007, 5.8),
            Point(1.8, 0.007, 13),
        ),
        _ERASURE_PROFILES,
        mate_length=150,
    ),
    "nanopore-q20": Preset(
        1.5,
        (
            Point(0.15, 0.04, 0.14),
            Point(0.3, 0.04, 0.32),
            Point(0.8, 0.035, 1.0),
            Point(1.2, 0.028, 1.85),
            Point(1.5, 0.014, 3.4),
            Point(1.6, 0.014, 4.5),
            Point(1.7, 0.007, 6.8),
            Point(1.79, 0.007, 14),
        ),
        _ERASURE_PROFILES,
    ),
    "low-fidelity": Preset(
        1.2,
        (
            Point(0.15, 0.04, 0.15),
            Point(0.3, 0.04, 0.35),
            Point(0.8, 0.035, 1.3),
            Point(1.0, 0.03, 2.1),
            Point(1.2, 0.028, 4.0),
            Point(1.35, 0.02, 7.5),
            Point(1.45, 0.014, 14),
            Point(1.52, 0.014, 30),
        ),
        _ERASURE_PROFILES,
        mate_length=150,
        spread=0.87,
    ),
}


def shortest_mates(length: int) -> int:
    """Give the length of the pairs that read a strand well."""
    return -(-(length + _OVERLAP) // 2)


def preset_for(indels: float) -> str:
    """Name the preset whose codes suit reads with this many insertions and deletions a base."""
    return "illumina" if indels < 0.003 else "nanopore-q20" if indels < 0.022 else "nanopore"
