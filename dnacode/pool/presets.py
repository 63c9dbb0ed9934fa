"""What was measured about each kind of sequencing: which codes suit a density, and how many
reads it then needs. `pipelines/density.py` checks these tables; the format does not use them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnacode.errors import UsageError


class Point(NamedTuple):
    density: float
    pilot_share: float  # of a strand's bases
    coverage: float  # decodes 150-base strands with a margin


@dataclass(frozen=True)
class Preset:
    default_density: float
    points: tuple[Point, ...]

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


PRESETS = {
    "nanopore": Preset(
        1.2,
        (
            Point(0.3, 0.16, 0.5),
            Point(0.9, 0.11, 1.7),
            Point(1.25, 0.08, 3.3),
            Point(1.5, 0.05, 6),
            Point(1.7, 0.02, 12),
            Point(1.8, 0.0, 30),
        ),
    ),
    "illumina": Preset(
        1.5,
        (
            Point(0.3, 0.04, 0.5),
            Point(1.2, 0.02, 2),
            Point(1.6, 0.01, 4.5),
            Point(1.8, 0.0, 15),
        ),
    ),
}
