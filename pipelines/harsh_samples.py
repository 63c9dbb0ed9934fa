"""ETH Zurich's two challenges on our own simulator: decay, and photolithographic synthesis."""

from argparse import Namespace
from functools import partial
from typing import Any

from dnacode import Sequencing
from dnacode.channel.molecules import Synthesis
from pipelines.record import run_parts
from pipelines.speed import AGED, MEGABYTE, Workload, bench_for
from pipelines.trials import run_trials, simulated, tally

PRINTED = Sequencing(
    50, "illumina", 0.44, pair_length=150, molecules=200, synthesis=Synthesis.photolithographic()
)
# The strands' length, how they are sequenced, and the densities tried for a small and a large file.
# A large pool's longer address takes a good part of 80 bases.
_CHALLENGES = {"decay": (150, AGED, 1.65, 1.65), "photolithography": (80, PRINTED, 1.6, 1.42)}
_CHALLENGE_BYTES, _LARGE_BYTES, _SEEDS = 51_632, 10 * MEGABYTE, 10


def densities(options: Namespace) -> list[dict[str, Any]]:
    """Count the files that come back, of the size that the authors' saved results have."""
    seed, quick = options.seed, options.quick
    size, seeds = (3000, 1) if quick else (_CHALLENGE_BYTES, _SEEDS)
    rows = []
    for name, (length, run, density, _) in _CHALLENGES.items():
        design = {"preset": "illumina", "length": length, "density": 1.0 if quick else density}
        trials = run_trials(size, simulated(run), range(seed, seed + seeds), **design)
        rows.append(tally(trials, challenge=name))
    return rows


def large(name: str, options: Namespace) -> dict[str, Any]:
    """Measure one decode on two threads, at the size that the challenge's rules ask for."""
    length, run, _, density = _CHALLENGES[name]
    pool = f"--preset illumina --length {length} --density {1.0 if options.quick else density}"
    with bench_for(Workload(_LARGE_BYTES, pool, run), options) as bench:
        bench.encode()
        return {"pool": pool, **bench.pipe()}


def main() -> None:
    parts = {f"{name}_10_mb": partial(large, name) for name in _CHALLENGES}
    run_parts("harsh_samples", __doc__, {"densities": densities, **parts})


if __name__ == "__main__":
    main()
