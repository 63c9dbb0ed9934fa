"""From raw shards to shards of the pool's inserts."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode import splitmix
from dnacode.reads.flanks import SAMPLE_READS
from dnacode.reads.shards import load_reads, save_reads
from dnacode.reads.trim import Flanks, trim_reads
from dnacode.recovery.intake import Shard
from dnacode.runner import Progress, Runner
from dnacode.sequences import Reads

NOT_NEEDED = "not_needed"

_SHARDS_SAMPLED = 16


class Inserts(NamedTuple):
    paths: list[Path]
    num_reads: int
    tally: Counter[str]


def sample_of(shards: list[Shard]) -> Reads:
    """Header reads stay out of the sample, where their tag could pass for a primer."""
    chosen = shards[:: -(-len(shards) // _SHARDS_SAMPLED)]
    share = SAMPLE_READS / sum(shard.num_reads for shard in chosen)
    return Reads.concatenate([_data_reads(shard, share) for shard in chosen])


def trim_shards(
    shards: list[Shard],
    flanks: Flanks,
    share: float,
    folder: Path,
    runner: Runner,
    progress: Progress,
) -> Inserts:
    """Trim that share of the reads, taken from all through the input."""
    paths = [folder / shard.path.name for shard in shards]
    count, tally = 0, Counter[str]()
    step = partial(_trim_shard, flanks, share)
    for done, (kept, counts) in enumerate(runner.map(step, zip(shards, paths, strict=True)), 1):
        count += kept
        tally += counts
        progress("Trimming", done, len(shards))
    return Inserts(paths, count, tally)


def _trim_shard(flanks: Flanks, share: float, job: tuple[Shard, Path]) -> tuple[int, Counter[str]]:
    shard, path = job
    reads = _data_reads(shard, share)
    inserts, counts = trim_reads(reads, flanks)
    counts[NOT_NEEDED] = shard.num_reads - len(shard.header_reads) - len(reads)
    save_reads(path, inserts)
    return len(inserts), counts


def _data_reads(shard: Shard, share: float) -> Reads:
    lots = splitmix.stream(int(shard.path.stem), shard.num_reads) >> np.uint64(32)
    wanted = lots < share * 2.0**32
    wanted[shard.header_reads] = False
    return load_reads(shard.path).take(np.flatnonzero(wanted))
