"""Time and memory of whole commands, beside abPOA's consensus of the same reads' true clusters."""

import os
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from dnacode.sequences import Clusters
from pipelines.record import public_data, run_parts
from pipelines.replay import Replay

Row = dict[str, Any]

_TURNS = 5
_GROWTH = ((1_000_000, 5), (10_000_000, 5), (100_000, 10), (100_000, 100))  # bytes, coverage

# A forked child inherits this process's peak memory, so a small go-between starts the command.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss)
sys.exit(status != 0)
"""


class Cost(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float


def cost_of(*arguments: object, cache: Path | None = None) -> Cost:
    """One run of a dnacode command."""
    command = [
        sys.executable,
        "-c",
        _MEASURE,
        sys.executable,
        "-m",
        "dnacode",
        *map(str, arguments),
    ]
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    cpu, wall, peak = map(float, subprocess.check_output(command, env=environment).split())
    megabytes = peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Cost(round(cpu, 2), round(wall, 2), round(megabytes))


def abpoa_seconds(parts: list[Clusters]) -> float:
    import pyabpoa

    aligner, seconds = pyabpoa.msa_aligner(), 0.0
    for part in parts:
        texts, starts = part.reads.texts(), part.starts.tolist()
        clusters = [texts[a:b] for a, b in zip(starts, starts[1:], strict=False) if a < b]
        start = time.process_time()
        for reads in clusters:
            aligner.msa(reads, out_cons=True, out_msa=False)
        seconds += time.process_time() - start
    return round(seconds, 2)


class Bench:
    """One random file, by default at density 1.0, and its replayed reads."""

    def __init__(
        self, folder: Path, size: int, plan: tuple[str, float] = ("--density", 1.0)
    ) -> None:
        self._source, self._pool, self._reads, self._output = (
            folder / name for name in ("file", "pool.fasta", "reads.fastq", "decoded")
        )
        self._source.write_bytes(np.random.default_rng(size).bytes(size))
        self._encode = "encode", self._source, "-o", self._pool, *plan, "--force"

    def encode(self, cache: Path | None = None) -> Cost:
        return cost_of(*self._encode, cache=cache)

    def sequence(self, replay: Replay, coverage: float, seed: int) -> list[Clusters]:
        return replay.write_run(self._pool, self._reads, coverage, seed)

    def decode(self, threads: int, cache: Path | None = None) -> Cost:
        arguments = "decode", self._reads, "-o", self._output, "--threads", threads, "--force"
        cost = cost_of(*arguments, cache=cache)
        if self._output.read_bytes() != self._source.read_bytes():
            sys.exit("the decoded file differs")
        return cost


def beside_abpoa(plan: tuple[str, float], size: int, turns: int, options: Namespace) -> Row:
    """At five reads a strand. Medians of runs taken in turn, so a slow spell falls on all alike."""
    with _bench(20_000 if options.quick else size, plan) as bench:
        bench.encode()
        clusters = bench.sequence(_replay(), 5, options.seed)
        runs = [
            (abpoa_seconds(clusters), bench.encode(), bench.decode(1), bench.decode(2))
            for _ in range(1 if options.quick else turns)
        ]
    abpoa, encode, decode, threaded = (
        sorted(one)[len(one) // 2] for one in zip(*runs, strict=True)
    )
    ratios = {
        "decode_over_abpoa": decode.cpu_seconds / abpoa,
        "two_thread_speedup": decode.wall_seconds / threaded.wall_seconds,
        "encode_over_decode": encode.cpu_seconds / decode.cpu_seconds,
    }
    costs = {"encode": encode, "decode": decode, "decode_two_threads": threaded}
    return {
        "abpoa_cpu_seconds": abpoa,
        "ratios": {name: round(ratio, 3) for name, ratio in ratios.items()},
        "costs": {name: cost._asdict() for name, cost in costs.items()},
    }


def start_up(options: Namespace) -> Row:
    """A file of 100 bytes: with its kernels compiled, and with none."""
    costs = {}
    with _bench(100) as bench, TemporaryDirectory() as empty:
        for name in ["warm_up", "tiny"] + ["first_run"] * (not options.quick):
            kernels = Path(empty) if name == "first_run" else None
            costs[f"encode_{name}"] = bench.encode(kernels)._asdict()
            bench.sequence(_replay(), 5, options.seed)
            costs[f"decode_{name}"] = bench.decode(1, kernels)._asdict()
    return {name: cost for name, cost in costs.items() if "warm_up" not in name}


def growth(options: Namespace) -> Row:
    """Ten times the file, and ten times the reads."""
    costs = {}
    for size, coverage in () if options.quick else _GROWTH:
        with _bench(size) as bench:
            bench.encode()
            bench.sequence(_replay(), coverage, options.seed)
            costs[f"decode_{size}_bytes_at_{coverage}"] = bench.decode(1)._asdict()
    return costs


@contextmanager
def _bench(size: int, plan: tuple[str, float] = ("--density", 1.0)) -> Iterator[Bench]:
    with TemporaryDirectory() as folder:
        yield Bench(Path(folder), size, plan)


@cache
def _replay() -> Replay:
    return Replay(public_data() / "cnr" / "test")


def main() -> None:
    parts = {
        "start_up": start_up,
        "planned": partial(beside_abpoa, ("--coverage", 5), 1_000_000, _TURNS),
        "one_group": partial(beside_abpoa, ("--coverage", 5), 120_000, _TURNS),
        "one_dense_group": partial(beside_abpoa, ("--density", 1.63), 120_000, _TURNS),
        "sparse": partial(beside_abpoa, ("--density", 1.0), 1_000_000, _TURNS),
        "growth": growth,
    }
    run_parts("speed", __doc__, parts)  # type: ignore[arg-type]


if __name__ == "__main__":
    main()
