"""The presets' pilots and LDPC degrees: which choice decodes from the fewest training reads.

Each choice is tried beside its neighbours, by bisecting the coverage on the same seeds. Where a
neighbour is the best, move the entry in synthesis/presets.py there, and run this again.
"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from dnacode.synthesis.presets import PRESETS, Point, Preset
from pipelines.presets import sequencer_for
from pipelines.record import run_parts
from pipelines.trials import run_trial

_STRANDS, _SEEDS, _HALVINGS = 2500, 2, 5
_EVERY = 3  # of a preset's points, one in so many is tried
_LEAST, _MOST = 0.55, 1.0  # of the coverage that a point promises
_PILOT_FACTORS, _SHARE_STEPS = (0.5, 1.5), (-10, 10)


def neighbours(preset: Preset) -> Iterator[tuple[str, Preset]]:
    """Yield the preset, and it with fewer or more pilots, or columns of high degree."""
    yield "as it is", preset
    for factor in _PILOT_FACTORS:
        points = (point._replace(pilot_share=factor * point.pilot_share) for point in preset.points)
        yield f"pilots x {factor}", replace(preset, points=tuple(points))
    for step in _SHARE_STEPS:
        rows = ((r, p._replace(high_share=p.high_share + step)) for r, p in preset.profiles)
        yield f"high degrees {step:+} / 256", replace(preset, profiles=tuple(rows))


def least_coverage(name: str, point: Point, strands: int, seed: int, halvings: int) -> float:
    """Bisect for the coverage at which one file starts to decode."""
    size, low, high = int(strands * 150 * point.density / 8), _LEAST, _MOST
    for _ in range(halvings):
        middle = (low + high) / 2
        sequencer = sequencer_for(name, "train", middle * point.coverage)
        recovered = run_trial(size, sequencer, seed, preset=name, density=point.density).recovered
        low, high = (low, middle) if recovered else (middle, high)
    return high * point.coverage


def compare(name: str, options: Namespace) -> list[dict[str, Any]]:
    preset, rows = PRESETS[name], []
    strands, seeds, halvings = (400, 1, 1) if options.quick else (_STRANDS, _SEEDS, _HALVINGS)
    for point in preset.points[4:5] if options.quick else preset.points[4:-1:_EVERY]:
        needed = {}
        for label, variant in neighbours(preset):
            with patch.dict(PRESETS, {name: variant}):
                least = partial(least_coverage, name, point, strands, halvings=halvings)
                coverages = [least(seed) for seed in range(options.seed, options.seed + seeds)]
            needed[label] = round(float(np.mean(coverages)), 3)
        best = min(needed, key=needed.__getitem__)
        rows.append({"density": point.density, "coverage_needed": needed, "best": best})
        print(rows[-1], flush=True)
    return rows


def main() -> None:
    run_parts("code_choices", __doc__, {name: partial(compare, name) for name in PRESETS})


if __name__ == "__main__":
    main()
