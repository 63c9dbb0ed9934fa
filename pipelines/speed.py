"""Time and memory of whole commands, beside release 1.1 and abPOA on the same reads.

`DNACODE_RELEASE` names a folder that holds release 1.1, as `git archive af461dc` gives it.
"""

import os
import subprocess
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from filecmp import cmp
from functools import cache
from itertools import product
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from dnacode import Clusters, Sequencing
from pipelines.record import public_data, run_parts
from pipelines.replay import Replay

Row = dict[str, Any]
MEGABYTE = 1_000_000

# A forked child inherits this process's peak memory, so a small go-between starts the command.
_MEASURE = """
import os, resource, subprocess, sys, time
resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
cpu = usage.ru_utime + usage.ru_stime
print(cpu, time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


class Workload(NamedTuple):
    size: int
    pool: str  # options of `encode`
    run: Sequencing  # without a channel, real nanopore errors are replayed at its coverage


_DENSE = "--preset illumina --density 1.6"
AGED = Sequencing(30, "illumina", 0.3, pair_length=150, molecules=10, breaks=0.023, tailed=True)
_WORKLOADS = {
    "illumina": Workload(4 * MEGABYTE, _DENSE, Sequencing(5, "illumina")),
    "nanopore_5": Workload(MEGABYTE, "--density 1.5", Sequencing(5)),
    "nanopore_2": Workload(MEGABYTE, "--density 1.0", Sequencing(2)),
    "decay": Workload(MEGABYTE // 2, _DENSE, AGED),
}
_GROWN = "illumina", "nanopore_5"


class Cost(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float


_WALL = attrgetter("wall_seconds")


def start(*arguments: object, environment: Row | None = None, **streams: Any) -> subprocess.Popen:
    """Start Python with these arguments, allowing it 128 open files."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-P"]
    variables = os.environ | {name: str(value) for name, value in (environment or {}).items()}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | streams
    return subprocess.Popen([*command, *map(str, arguments)], env=variables, **streams)


def finish(process: subprocess.Popen) -> Cost:
    """Wait for a command, which must succeed."""
    assert process.stderr
    with process:
        cpu, wall, peak = map(float, process.stderr.read().split())
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, str(process.args))
    megabytes = peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Cost(round(cpu, 2), round(wall, 2), round(megabytes))


def cost_of(*arguments: object, **environment: object) -> Cost:
    """Run a dnacode command."""
    return finish(start("-m", "dnacode", *arguments, environment=environment))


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
    """One random file, its pool and its reads."""

    def __init__(self, folder: Path, workload: Workload, seed: int) -> None:
        self.folder, self._workload, self._seed = folder, workload, seed
        self._source, self._pool, self._reads, self._output = (
            folder / name for name in ("file", "pool.fasta", "reads.fastq", "decoded")
        )
        with self._source.open("wb") as file:
            rng = np.random.default_rng(seed)
            for done in range(0, workload.size, MEGABYTE):
                file.write(rng.bytes(min(MEGABYTE, workload.size - done)))

    def encode(self, **environment: object) -> Cost:
        options = *self._workload.pool.split(), "--force"
        return cost_of("encode", self._source, "-o", self._pool, *options, **environment)

    def sequence(self) -> list[Clusters]:
        """Write the reads; give their true clusters if they are replayed."""
        run = self._workload.run
        if run.channel is None:
            return _replay().write_run(self._pool, self._reads, run.coverage or 0, self._seed)
        finish(start(*self._simulate(self._reads)))
        return []

    def decode(self, threads: int = 1, **environment: object) -> Cost:
        return self._checked(cost_of(*self._decode(self._reads, threads), **environment))

    def decode_beside_another(self) -> Cost:
        other = "decode", self._reads, "-o", self.folder / "other", "--threads", 1, "--force"
        process, cost = start("-m", "dnacode", *other), self.decode()
        finish(process)
        return cost

    def pipe(self) -> Row:
        """Decode the reads as they are simulated, and watch the scratch folder."""
        (scratch := self.folder / "scratch").mkdir()
        source = start(*self._simulate("-"), stdout=subprocess.PIPE)
        sink = start(
            "-m",
            "dnacode",
            *self._decode("-", 2),
            environment={"TMPDIR": scratch},
            stdin=subprocess.PIPE,
        )
        assert source.stdout and sink.stdin
        sizes, piped = [0], 0

        def watch() -> None:
            while sink.poll() is None:
                with suppress(OSError):  # a file may go while it is counted
                    sizes.append(sum(path.stat().st_size for path in scratch.rglob("*")))
                time.sleep(5)

        threading.Thread(target=watch, daemon=True).start()
        with sink.stdin:
            while block := source.stdout.read(1 << 20):
                piped += sink.stdin.write(block)
        costs = {"simulate": finish(source), "decode": self._checked(finish(sink))}
        megabytes = {"fastq_mb": piped // MEGABYTE, "scratch_mb": max(sizes) // MEGABYTE}
        return {name: cost._asdict() for name, cost in costs.items()} | megabytes

    def _simulate(self, output: object) -> list[object]:
        run = replace(self._workload.run, seed=self._seed)
        call = f"simulate_file(*sys.argv[1:], {run!r}, force=True)"
        imports = "import sys; from dnacode import Sequencing, Synthesis, simulate_file"
        return ["-c", f"{imports}; {call}", self._pool, output]

    def _decode(self, reads: object, threads: int) -> list[object]:
        return ["decode", reads, "-o", self._output, "--threads", threads, "--force"]

    def _checked(self, cost: Cost) -> Cost:
        if not cmp(self._output, self._source, shallow=False):
            sys.exit("the decoded file differs")
        return cost


@contextmanager
def bench_for(workload: Workload, options: Namespace, size: int | None = None) -> Iterator[Bench]:
    size = 20_000 if options.quick else size or workload.size
    with TemporaryDirectory() as folder:
        yield Bench(Path(folder), workload._replace(size=size), options.seed)


def beside_peers(options: Namespace) -> Row:
    """Decode each workload on one thread, with this release and with any that is named."""
    rows, release = {}, os.environ.get("DNACODE_RELEASE")
    for name in ["nanopore_5"] if options.quick else _WORKLOADS:
        with bench_for(_WORKLOADS[name], options) as bench:
            row: Row = {"bytes": _WORKLOADS[name].size, "encode": bench.encode()._asdict()}
            clusters = bench.sequence()
            # The best of three each, in turns: the first may compile, and a machine's speed drifts.
            sides: list[Row] = [{}, {"PYTHONPATH": release}] if release else [{}]
            turns = [
                [bench.decode(1, **side) for side in sides]
                for _ in range(1 if options.quick else 3)
            ]
            ours, theirs = min(turn[0] for turn in turns), min(turn[-1] for turn in turns)
            row["decode"] = ours._asdict()
            if release:
                row["release_1_1"] = theirs._asdict()
                row["times_as_fast"] = round(theirs.cpu_seconds / ours.cpu_seconds, 2)
        if name == "nanopore_5":
            row["decode_over_abpoa"] = round(ours.cpu_seconds / abpoa_seconds(clusters), 2)
        rows[name] = row
    return rows


def start_up(options: Namespace) -> Row:
    """Time a file of 100 bytes on all cores: the median of seven, and once with no kernels."""
    cores, turns = os.cpu_count() or 1, range(1 if options.quick else 7)
    with bench_for(_WORKLOADS["nanopore_5"], options, 100) as bench, TemporaryDirectory() as empty:
        costs = {"encode_tiny": _median([bench.encode() for _ in turns])}
        bench.sequence()
        costs["decode_tiny"] = _median([bench.decode(cores) for _ in turns])
        if not options.quick:
            costs["encode_first_run"] = bench.encode(NUMBA_CACHE_DIR=empty)
            costs["decode_first_run"] = bench.decode(cores, NUMBA_CACHE_DIR=empty)
    return {name: cost._asdict() for name, cost in costs.items()}


def growth(options: Namespace) -> Row:
    """Decode ten times the file."""
    costs = {}
    for name, megabytes in product(_GROWN, (2, 20)):
        with bench_for(_WORKLOADS[name], options, megabytes * MEGABYTE) as bench:
            bench.encode(), bench.sequence()
            costs[f"{name}_{megabytes}_mb_1_threads"] = bench.decode()._asdict()
    return costs


def two_threads(options: Namespace) -> Row:
    """Decode with twice the threads, which needs an otherwise idle machine.

    Two separate decodes at once show how much the machine's second core can give. The three ways
    take turns, twice, since a shared machine's speed drifts; each keeps its better time.
    """
    costs = {}
    for name in _GROWN:
        with bench_for(_WORKLOADS[name], options, 10 * MEGABYTE) as bench:
            bench.encode(), bench.sequence()
            turns = [
                (bench.decode(1), bench.decode(2), bench.decode_beside_another())
                for _ in range(1 if options.quick else 2)
            ]
        for way, *tries in zip(("1_threads", "2_threads", "beside_another"), *turns, strict=True):
            costs[f"{name}_10_mb_{way}"] = min(tries, key=_WALL)._asdict()
    return costs


def largest(options: Namespace) -> Row:
    """Take 200 MB through Illumina errors."""
    with bench_for(_WORKLOADS["illumina"], options, 200 * MEGABYTE) as bench:
        return {"encode": bench.encode()._asdict()} | bench.pipe()


def _median(costs: list[Cost]) -> Cost:
    return sorted(costs, key=_WALL)[len(costs) // 2]


@cache
def _replay() -> Replay:
    return Replay(public_data() / "cnr" / "test")


def main() -> None:
    parts = start_up, beside_peers, growth, two_threads, largest
    run_parts("speed", __doc__, {part.__name__: part for part in parts})


if __name__ == "__main__":
    main()
