"""ETH Zurich's codec benchmark (Gimpel et al. 2026): errors, lost strands, and few molecules.

Its two laboratory workflows run on its own simulator, dt4dds 1.1.0. That is under the GPL, so it
is only ever run as a program: install it anywhere, and name that Python in DT4DDS_PYTHON.
"""

import os
import subprocess
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dnacode.core.sequences import Reads, starts_of
from dnacode.reads.files.clustered import read_references
from dnacode.report.orders import PoolSummary
from pipelines.record import run_parts
from pipelines.trials import Sequencer, run_trials, tally

# For each test, the densities and how harsh it is at each.
POINTS = {
    "errors": {1.5: 0.28, 1.0: 0.30, 0.5: 0.30},
    "dropout": {1.5: 0.15, 1.0: 0.41, 0.5: 0.69},
    "best": {1.5: 2.1, 1.0: 0.95, 0.5: 0.38, 0.25: 0.187},
    "worst": {1.5: 5.5, 1.0: 2.1, 0.5: 0.55},
}
_FILE_BYTES, _COVERAGE, _SEEDS = 19_456, 30, 10
_SUBSTITUTED, _DELETED, _INSERTED = 0.53, 0.45, 0.02  # of the errors
_ERRORS_BESIDE_DROPOUT = 0.001
_EXABYTES_A_GRAM = 113.7  # at one bit per base and one molecule a strand


def independent(rate: float, dropout: float, pool: Path, _: PoolSummary, seed: int) -> list[Path]:
    rng, strands = np.random.default_rng(seed), read_references(pool)
    rows = strands.bases.reshape(len(strands), -1)
    sources = np.repeat(np.flatnonzero(rng.random(len(rows)) >= dropout), _COVERAGE)
    bases = rows[rng.permutation(sources)]
    changed = rng.random(bases.shape) < rate * _SUBSTITUTED
    bases[changed] ^= rng.integers(1, 4, changed.sum(), np.uint8)
    # Each base is sent not at all, once, or once with a random base after it.
    copies = (rng.random(bases.shape) >= rate * _DELETED) * (
        1 + (rng.random(bases.shape) < rate * _INSERTED)
    )
    sent = np.repeat(bases.ravel(), copies.ravel())
    extras = starts_of(copies.ravel())[:-1][copies.ravel() == 2] + 1
    sent[extras] = rng.integers(0, 4, len(extras), np.uint8)
    reads = pool.with_suffix(".txt")
    reads.write_text("\n".join(Reads(sent, starts_of(copies.sum(axis=1))).texts()))
    return [reads]


def laboratory(
    workflow: str, molecules: float, pool: Path, _: PoolSummary, seed: int
) -> list[Path]:
    script = Path(__file__).with_name("dt4dds_workflow.py")
    python = os.environ.get("DT4DDS_PYTHON", sys.executable)
    arguments = [workflow, pool, pool.parent, molecules, _COVERAGE, seed]
    result = subprocess.run(
        [python, "-I", script, *map(str, arguments)], capture_output=True, text=True
    )
    if result.returncode:
        sys.exit(f"dt4dds failed; see this pipeline's --help.\n{result.stderr[-400:]}")
    return sorted(pool.parent.glob("R?.fq.gz"))


def sequencer_for(test: str, harshness: float) -> Sequencer:
    if test == "errors":
        return partial(independent, harshness, 0.0)
    if test == "dropout":
        return partial(independent, _ERRORS_BESIDE_DROPOUT, harshness)
    return partial(laboratory, test, harshness)


def measure(test: str, options: Namespace) -> list[dict[str, Any]]:
    seed, quick = options.seed, options.quick
    points = POINTS[test]
    if quick:
        points = {1.0: 0.1} if test in ("errors", "dropout") else {}
    rows = []
    for density, harshness in points.items():
        size, seeds = (8000, [seed]) if quick else (_FILE_BYTES, range(seed, seed + _SEEDS))
        trials = run_trials(
            size, sequencer_for(test, harshness), seeds, preset="illumina", density=density
        )
        rows.append(tally(trials, test=test, at=harshness))
        if test == "best":
            rows[-1]["exabytes_a_gram"] = round(_EXABYTES_A_GRAM * density / harshness)
    return rows


def main() -> None:
    parts = {test: partial(measure, test) for test in POINTS}
    run_parts("codec_benchmark", __doc__, parts)


if __name__ == "__main__":
    main()
