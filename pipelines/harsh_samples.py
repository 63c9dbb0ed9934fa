"""ETH Zurich's two challenges on our own simulator: decay, and photolithographic synthesis."""

from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dnacode import encode_file
from dnacode.channel.molecules import Synthesis
from pipelines.record import run_parts
from pipelines.speed import cost_of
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
_LARGE_DENSITY, _LARGE_BYTES = 1.3, (250_000, 1_000_000)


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
    """The whole command's cost, on one thread, at two sizes of file."""
    seed, quick = options.seed, options.quick
    rows = []
    for name, (length, settings, _) in CHALLENGES.items():
        for size in () if quick else _LARGE_BYTES:
            with TemporaryDirectory() as folder:
                source, pool, output = (Path(folder, file) for file in ("a", "a.fasta", "b"))
                source.write_bytes(np.random.default_rng(seed).bytes(size))
                summary = encode_file(
                    source, pool, preset="illumina", length=length, density=_LARGE_DENSITY
                )
                reads = simulated(pair_length=150, **settings)(pool, summary, seed)  # type: ignore[arg-type]
                cost = cost_of("decode", *reads, "-o", output, "--threads", 1)
                recovered = output.read_bytes() == source.read_bytes()
            rows.append(
                {"challenge": name, "bytes": size, "recovered": recovered, **cost._asdict()}
            )
            print(rows[-1], flush=True)
    return rows


def main() -> None:
    parts = {"densities": densities, "scaling": scaling}
    run_parts("harsh_samples", __doc__, parts)


if __name__ == "__main__":
    main()
