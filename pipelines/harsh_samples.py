"""ETH Zurich's two challenges on our own simulator: decay, and photolithographic synthesis."""

from argparse import Namespace
from typing import Any

from dnacode import Sequencing
from dnacode.channel.molecules import Synthesis
from pipelines.record import run_parts
from pipelines.speed import DECAY, MEGABYTE, Workload, bench_for
from pipelines.trials import run_trials, simulated, tally

# The strands' length, how they are sequenced, and the density tried.
CHALLENGES = {
    "decay": (
        150,
        {"coverage": 30, "spread": 0.3, "molecules": 10, "breaks": 0.023, "tailed": True},
        1.65,
    ),
    "photolithography": (
        80,
        {
            "coverage": 50,
            "spread": 0.44,
            "molecules": 200,
            "synthesis": Synthesis.photolithographic(),
        },
        1.6,
    ),
}
_CHALLENGE_BYTES, _SEEDS = 51_632, 10
_PRINTED = Sequencing(channel="illumina", pair_length=150, **CHALLENGES["photolithography"][1])  # type: ignore[arg-type]
_REAL_SIZES = {
    "decay": DECAY._replace(size=10 * MEGABYTE),
    "photolithography": Workload(MEGABYTE, "--preset illumina --length 80 --density 1.5", _PRINTED),
}


def densities(options: Namespace) -> list[dict[str, Any]]:
    seed, quick = options.seed, options.quick
    size, seeds = (3000, 1) if quick else (_CHALLENGE_BYTES, _SEEDS)
    rows = []
    for name, (length, settings, density) in CHALLENGES.items():
        design = {"preset": "illumina", "length": length, "density": 1.0 if quick else density}
        sequencer = simulated(pair_length=150, **settings)  # type: ignore[arg-type]
        rows.append(
            tally(run_trials(size, sequencer, range(seed, seed + seeds), **design), challenge=name)
        )
    return rows


def scaling(options: Namespace) -> list[dict[str, Any]]:
    """Give the whole command's cost on two threads, for large files."""
    rows = []
    for name, workload in () if options.quick else _REAL_SIZES.items():
        with bench_for(workload, options) as bench:
            bench.encode()
            rows.append({"challenge": name, "bytes": workload.size, **bench.pipe()})
        print(rows[-1], flush=True)
    return rows


def main() -> None:
    parts = {"densities": densities, "scaling": scaling}
    run_parts("harsh_samples", __doc__, parts)


if __name__ == "__main__":
    main()
