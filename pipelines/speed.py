"""Time and memory of whole commands, beside abPOA's consensus of the same reads' true clusters."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from dnacode.sequences import Clusters
from pipelines.record import parse_options, public_data, save_results
from pipelines.replay import Replay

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
    """One random file at density 1.0, and its replayed reads."""

    def __init__(self, folder: Path, size: int) -> None:
        self._source, self._pool, self._reads, self._output = (
            folder / name for name in ("file", "pool.fasta", "reads.fastq", "decoded")
        )
        self._source.write_bytes(np.random.default_rng(size).bytes(size))
        self._encode = "encode", self._source, "-o", self._pool, "--density", 1.0, "--force"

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


def measure(folder: Path, replay: Replay, seed: int, quick: bool) -> dict[str, object]:
    size = 20_000 if quick else 1_000_000
    costs: dict[str, Cost] = {}
    tiny = Bench(folder, 100)
    for name, cache in [("warm_up", None), ("tiny", None)] + [("first_run", folder / "cache")] * (
        not quick
    ):
        costs[f"encode_{name}"] = tiny.encode(cache)
        tiny.sequence(replay, 5, seed)
        costs[f"decode_{name}"] = tiny.decode(1, cache)
    del costs["encode_warm_up"], costs["decode_warm_up"]

    usual = Bench(folder, size)
    usual.encode()
    clusters = usual.sequence(replay, 5, seed)
    # In turn, so that a slow spell of the machine falls on all alike.
    turns = [
        (abpoa_seconds(clusters), usual.encode(), usual.decode(1), usual.decode(2))
        for _ in range(1 if quick else 11)
    ]
    abpoa, costs["encode"], costs["decode"], costs["decode_two_threads"] = (
        sorted(runs)[len(runs) // 2] for runs in zip(*turns, strict=True)
    )
    ratios = {
        "decode_over_abpoa": costs["decode"].cpu_seconds / abpoa,
        "two_thread_speedup": costs["decode"].wall_seconds
        / costs["decode_two_threads"].wall_seconds,
        "encode_over_decode": costs["encode"].cpu_seconds / costs["decode"].cpu_seconds,
    }
    if not quick:
        large = Bench(folder, 10 * size)
        costs["encode_tenfold"] = large.encode()
        large.sequence(replay, 5, seed)
        costs["decode_tenfold"], costs["decode_tenfold_two_threads"] = (
            large.decode(1),
            large.decode(2),
        )
        ratios["tenfold_over_decode"] = (
            costs["decode_tenfold"].cpu_seconds / costs["decode"].cpu_seconds
        )
        deep = Bench(folder, size // 10)
        deep.encode()
        for coverage in (10, 100):
            deep.sequence(replay, coverage, seed)
            costs[f"decode_tenth_at_coverage_{coverage}"] = deep.decode(1)
    return {
        "file_bytes": size,
        "abpoa_cpu_seconds": abpoa,
        "ratios": {name: round(ratio, 3) for name, ratio in ratios.items()},
        "costs": {name: cost._asdict() for name, cost in costs.items()},
    }


def main() -> None:
    options = parse_options(__doc__)
    replay = Replay(public_data() / "cnr" / "test")
    with TemporaryDirectory() as folder:
        results = measure(Path(folder), replay, options.seed, options.quick)
    print(results)
    save_results(options.results / "speed.json", options.seed, results)


if __name__ == "__main__":
    main()
