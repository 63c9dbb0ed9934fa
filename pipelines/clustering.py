"""Accuracy, speed and memory of trimming and clustering, on simulated runs (docs/clustering.md).

python -m pipelines.clustering [--quick] [--output FOLDER]
"""

import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.channel.transmit import transmit
from dnacode.core.runner import ThreadRunner
from dnacode.core.sequences import Indices, Reads, to_bases
from dnacode.core.steps import Steps
from dnacode.reads.clustering.aligned import ClusterShard
from dnacode.reads.clustering.assemble import cluster_by_ends, join_overlaps
from dnacode.reads.primers import Primers
from dnacode.reads.shards import Shard, save_shard
from dnacode.reads.spool import trim_shards
from dnacode.reads.trimming.flanks import find_flanks
from dnacode.reads.trimming.trim import trim_reads
from pipelines.record import parse_options, save_results

_START = "spawn" if sys.platform == "win32" else "forkserver"

PRIMERS = Primers("ATAATTGGCTCCTGCTTGCA", "AATGTAGGCGGAAAGTGCAA")
_BATCH = 16_384


class Run(NamedTuple):
    """Random inserts, read in both directions with independent errors and Poisson coverage."""

    reads: int
    coverage: float
    errors: float = 0.06
    length: int = 150
    primers: bool = False
    threads: int = 1


RUNS = (
    Run(40_000, 2),
    Run(40_000, 2, errors=0.12),
    Run(40_000, 2, length=60),
    Run(40_000, 2, errors=0.12, length=60),
    Run(40_000, 2, errors=0.12, length=1000),
    Run(40_000, 2, errors=0.12, length=110),
    Run(1_000_000, 2),
    Run(1_000_000, 2, errors=0.12),
    Run(20_000, 5, primers=True),
    Run(20_000, 5, primers=True, threads=2),
    Run(270_000, 5, primers=True),
    Run(270_000, 5, primers=True, threads=2),
    Run(2_700_000, 5, primers=True),
    Run(27_000, 100),
    Run(270_000, 100),
    Run(270_000, 5000),
)


def simulate(run: Run, seed: int) -> Iterator[Reads]:
    """Yield shuffled reads whose qualities name their strand.

    Clustering only carries the qualities along.
    """
    rng = np.random.default_rng(seed)
    inserts = rng.integers(0, 4, (round(run.reads / run.coverage), run.length), np.uint8)
    head, tail = (to_bases(flank * run.primers) for flank in (PRIMERS.head, PRIMERS.tail))
    channel = IdsChannel(run.errors / 3, run.errors / 3, run.errors / 3)
    for first in range(0, run.reads, _BATCH):
        count = min(_BATCH, run.reads - first)
        owners = rng.integers(len(inserts), size=count)
        strands = np.hstack([np.tile(head, (count, 1)), inserts[owners], np.tile(tail, (count, 1))])
        reads = transmit(strands, channel, 1, rng).reads
        # Each score holds 3 bits of the strand's number and says which 3, so any seven will do.
        digits = (np.arange(len(reads.bases)) % 7).astype(np.int32)
        names = np.repeat(owners.astype(np.int32), reads.lengths) >> 3 * digits & 7 | digits << 3
        named = Reads(reads.bases, reads.starts, names.astype(np.uint8))
        yield named.take(np.arange(count), rng.random(count) < 0.5)


def strands_of(reads: Reads) -> Indices:
    names = reads.qualities_or_blank()[reads.starts[:-1, None] + np.arange(7)].astype(np.int64)
    return ((names & 7) << 3 * (names >> 3)).sum(axis=1)


def score(shards: list[ClusterShard]) -> dict[str, int]:
    """Count the clusters, the wrong merges, and the strands of two reads that are whole.

    A strand is whole if all its reads are in one cluster.
    """
    pieces, sizes, clusters = [], [], 0
    for shard in (shard.load().members for shard in shards):
        keys, counts = np.unique(shard.owners << 24 | strands_of(shard.reads), return_counts=True)
        pieces.append(keys & 0xFFFFFF)
        sizes.append(counts)
        clusters += len(shard)
    strands = np.concatenate(pieces)
    reads, parts = np.bincount(strands, np.concatenate(sizes)), np.bincount(strands)
    return {
        "strands_read": int((reads > 0).sum()),
        "clusters": clusters,
        "strands_of_two_reads": int((reads == 2).sum()),
        "of_those_whole": int(((reads == 2) & (parts == 1)).sum()),
        "wrong_merges": len(strands) - clusters,
    }


def trim_and_cluster(run: Run, raw: list[Shard]) -> tuple[list[ClusterShard], dict[str, float]]:
    steps = Steps(raw[0].path.parent, ThreadRunner(run.threads))
    wall, cpu, own = time.perf_counter(), time.process_time(), time.thread_time()
    flanks = find_flanks(raw[0].load(), PRIMERS if run.primers else None, run.length)
    trimmed = trim_shards(raw, partial(trim_reads, flanks=flanks), steps).shards
    trimming = time.process_time() - cpu
    shards = join_overlaps(cluster_by_ends(trimmed, steps, run.length), steps, run.length, True)
    return shards, {
        "trimming_cpu_seconds": round(trimming, 3),
        "cpu_seconds": round(time.process_time() - cpu, 3),
        "main_thread_cpu_seconds": round(time.thread_time() - own, 3),
        "wall_seconds": round(time.perf_counter() - wall, 3),
    }


def timed(run: Run, raw: list[Shard]) -> tuple[list[ClusterShard], dict[str, float]]:
    """Trim and cluster a run, and measure its time and memory.

    Call it in a fresh process, so that the peak memory is this run's.
    """
    warm_up = save_shard(raw[0].load().take(range(200)), raw[0].path.parent, 0, "warm-up")
    for shard in trim_and_cluster(run, [warm_up])[0]:
        shard.path.unlink()
    shards, times = trim_and_cluster(run, raw)
    return shards, times | _machine_costs()


def _machine_costs() -> dict[str, float]:
    """Read the peak memory and the machine's load.

    Windows reports neither through the standard library.
    """
    if sys.platform == "win32":
        return {}
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak >> (20 if sys.platform == "darwin" else 10)
    return {"peak_megabytes": megabytes, "load": round(os.getloadavg()[0], 1)}


def measure(run: Run, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        raw = [save_shard(reads, Path(folder), at) for at, reads in enumerate(simulate(run, seed))]
        with ProcessPoolExecutor(1, multiprocessing.get_context(_START)) as process:
            shards, costs = process.submit(timed, run, raw).result()
        result = {**run._asdict(), **score(shards), **costs}
    print(result, flush=True)
    return result


def main() -> None:
    options = parse_options(__doc__)
    if _START == "forkserver":
        from multiprocessing import forkserver

        # A process inherits the peak memory of the one it is forked from, which must be small.
        forkserver.ensure_running()
    runs = [Run(3000, 3, primers=True)] if options.quick else RUNS
    results = [measure(run, options.seed) for run in runs]
    save_results(options.results / "clustering.json", options.seed, results)


if __name__ == "__main__":
    main()
