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
        1.25,
        (
            Point(0.3, 0.10, 0.4),
            Point(0.6, 0.09, 0.85),
            Point(0.8, 0.08, 1.25),
            Point(1.0, 0.06, 1.8),
            Point(1.2, 0.05, 2.6),
            Point(1.4, 0.035, 4.0),
            Point(1.5, 0.028, 5.0),
            Point(1.6, 0.021, 6.8),
            Point(1.7, 0.014, 10.5),
            Point(1.76, 0.007, 16),
            Point(1.78, 0.007, 30),
        ),
    ),
    "illumina": Preset(
        1.5,
        (
            Point(0.3, 0.04, 0.3),
            Point(0.8, 0.03, 0.85),
            Point(1.2, 0.02, 1.6),
            Point(1.5, 0.014, 2.9),
            Point(1.6, 0.014, 3.8),
            Point(1.7, 0.007, 5.8),
            Point(1.8, 0.007, 13),
        ),
    ),
}
