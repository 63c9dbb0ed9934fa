"""What each of the decoder's fallbacks is worth: hard runs are decoded with one switched off.

All but the easy runs are close to the density at which they stop decoding. Replayed errors are from
the training split, since the results decide what the decoder keeps.
"""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from dnacode import NotRecoveredError, Sequencing, Synthesis, decode_reads
from dnacode.core.runner import ThreadRunner
from dnacode.recovery.ladder import Rung, ladder_for
from pipelines.codec_benchmark import independent
from pipelines.harsh_samples import PRINTED
from pipelines.presets import sequencer_for
from pipelines.record import run_parts
from pipelines.speed import AGED
from pipelines.trials import Sequencer, encode_truly, simulated

_SEEDS = 3
_FEW_MOLECULES = Sequencing(30, "illumina", molecules=3, synthesis=Synthesis(0.008, 0.007, 0.001))
_NO_STRANDS = np.zeros(0, np.int64)


def _ladder(change: Callable[[Rung], Rung | None]) -> dict[str, Any]:
    rungs = tuple(filter(None, map(change, ladder_for("auto"))))
    return {"recovery.run.ladder_for": lambda _: rungs}


def _without_rung(name: str) -> dict[str, Any]:
    return _ladder(lambda rung: None if rung.name == name else rung)


# For each fallback, the names within `dnacode` to replace, and with what.
SWITCHES: dict[str, dict[str, Any]] = {
    "nothing": {},
    **{f"rung {name}": _without_rung(name) for name in ("exact", "separate", "near", "far")},
    "a stronger decoder": _ladder(lambda rung: rung._replace(decoders=rung.decoders[:1])),
    "refitting the channel": _ladder(lambda rung: rung._replace(refits=False)),
    "weighing addresses again": {
        "recovery.groups.assignment.Assignment.reweigh": lambda *_: _NO_STRANDS
    },
    "the second chance": {
        "recovery.groups.assignment.Assignment.adopt_orphans": lambda *_: _NO_STRANDS
    },
    "refuted strands": {"recovery.groups.strands._REFUTING_BITS": np.inf},
    "twin clusters": {
        "recovery.groups.assignment.split_off_twins": lambda evidence, _: (
            evidence,
            evidence.candidates.take(slice(0)),
        )
    },
    "near misses": {"recovery.addresses.candidates._without_near_misses": lambda *given: given[:2]},
    "shared errors in addresses": {
        f"recovery.addresses.candidates.{name}": 1e-12 for name in ("_SHARED", "_SHARED_BY_COPIES")
    },
    "skipping illegible reads": {"recovery.addresses.candidates._ILLEGIBLE": 1.0},
    "copies of one molecule": {
        "recovery.calibration._FEW_MOLECULES": np.inf,
        "recovery.calibration._BROKEN": 0.0,
    },
    "frayed starts": {"recovery.addresses.search.fraying": lambda _, outwards: outwards == 0},
    "joining noisy consensuses by their ends": {"reads.clustering.joining.choice._VERY_NOISY": 1.0},
    "splitting components": {"reads.clustering.linking.refine._split": lambda *_: None},
    "tails": {"reads.trimming.flanks.measure_tails": lambda _: (0, 0)},
    "header gaps filled": {"recovery.header.from_clusters.completions": lambda _: Counter()},
    "header from whole clusters": {"recovery.header.from_clusters._from_pieces": lambda *_: []},
}


class _Run(NamedTuple):
    kind: str
    source: Path
    reads: list[Path]


class _Kind(NamedTuple):
    sequencer: Sequencer
    density: float
    preset: str = "illumina"
    length: int = 150
    size: int = 20_000


def _kinds() -> dict[str, _Kind]:
    replayed = partial(sequencer_for, "nanopore", "train")
    return {
        "nanopore, easy": _Kind(replayed(5), 1.2, "nanopore", size=50_000),
        "Illumina, easy": _Kind(simulated(Sequencing(5, "illumina")), 1.5, size=100_000),
        "nanopore, 1.5 reads": _Kind(replayed(1.5), 1.06, "nanopore"),
        "nanopore, 3 reads": _Kind(replayed(3), 1.43, "nanopore"),
        "nanopore, 10 reads": _Kind(replayed(10), 1.76, "nanopore"),
        "nanopore, broken": _Kind(simulated(Sequencing(12, breaks=0.01)), 1.6, "nanopore"),
        "Illumina, 5 reads": _Kind(simulated(Sequencing(5, "illumina")), 1.71),
        "few molecules": _Kind(simulated(_FEW_MOLECULES), 1.45),
        "mates that do not meet": _Kind(simulated(Sequencing(10, pair_length=68)), 1.61),
        "30% errors": _Kind(partial(independent, 0.3, 0.0), 1.25, size=4000),
        "decay": _Kind(simulated(AGED), 1.69),
        "photolithography": _Kind(simulated(PRINTED), 1.63, length=80),
    }


def switched_off(options: Namespace) -> list[dict[str, Any]]:
    return _compare(_kinds(), SWITCHES, options)


def highest_rate(options: Namespace) -> list[dict[str, Any]]:
    """Try the one fallback that only a deep run of a large, dense pool needs."""
    deep = _Kind(sequencer_for("nanopore", "train", 25), 1.83, "nanopore", size=100_000)
    return _compare({"nanopore, 25 reads": deep}, ["nothing", "refuted strands"], options)


def _compare(
    kinds: dict[str, _Kind], switches: Iterable[str], options: Namespace
) -> list[dict[str, Any]]:
    """Decode the same runs once for each switch."""
    seeds = range(options.seed, options.seed + _SEEDS)
    if options.quick:
        kinds, seeds = (
            {"easy": _Kind(simulated(Sequencing(8, "illumina")), 1.0, size=3000)},
            seeds[:1],
        )
    with TemporaryDirectory() as folder:
        runs: list[_Run] = []
        for (name, kind), seed in product(kinds.items(), seeds):
            (source := Path(folder, str(len(runs)), "file")).parent.mkdir()
            source.write_bytes(np.random.default_rng(seed).bytes(kind.size))
            pool = source.with_suffix(".fasta")
            design = {"preset": kind.preset, "length": kind.length, "density": kind.density}
            runs.append(
                _Run(name, source, kind.sequencer(pool, encode_truly(source, pool, **design), seed))
            )
        return [_measure(name, runs) for name in switches]


def _measure(name: str, runs: list[_Run]) -> dict[str, Any]:
    row: dict[str, Any] = {"without": name}
    with ExitStack() as stack:
        for target, replacement in SWITCHES[name].items():
            stack.enter_context(patch(f"dnacode.{target}", replacement))
        outcomes = list(ThreadRunner().map(_decode, runs))
    for kind in dict.fromkeys(run.kind for run in runs):
        own = [outcome for run, outcome in zip(runs, outcomes, strict=True) if run.kind == kind]
        recovered, information, seconds = zip(*own, strict=True)
        row[kind] = {
            "recovered": sum(recovered),
            "information": round(float(np.mean(information)), 3),
            "cpu_seconds": round(sum(seconds), 1),
        }
    print(row, flush=True)
    return row


def _decode(run: _Run) -> tuple[bool, float, float]:
    """Give whether the file came back, the first pass's bits over those needed, and CPU seconds."""
    output, start = run.source.with_suffix(".decoded"), time.thread_time()
    try:
        report = decode_reads(run.reads, output, threads=1, force=True)
    except NotRecoveredError as error:
        report = error.report
    whole = report.recovered and output.read_bytes() == run.source.read_bytes()
    shares = [group.bits_received / group.bits_needed for group in report.groups]
    return whole, min(shares, default=0.0), time.thread_time() - start


def main() -> None:
    run_parts("fallbacks", __doc__, {part.__name__: part for part in (switched_off, highest_rate)})


if __name__ == "__main__":
    main()
