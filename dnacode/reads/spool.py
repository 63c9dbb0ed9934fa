"""A run on disk: raw reads in shards, a sample of them, and their inserts."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.core import splitmix
from dnacode.core.output import StrPath
from dnacode.core.runner import Progress
from dnacode.core.sequences import Reads
from dnacode.core.steps import Steps
from dnacode.reads.files.sources import read_batches
from dnacode.reads.shards import SHARD_READS, Shard, save_shard
from dnacode.reads.trimming.flanks import SAMPLE_READS
from dnacode.reads.trimming.trim import Trimmed

NOT_NEEDED = "not_needed"

_SHARDS_SAMPLED = 64

Trim = Callable[[Reads], Trimmed]


class TrimmedShards(NamedTuple):
    shards: list[Shard]
    tally: Counter[str]  # as in `Trimmed`, and `NOT_NEEDED`

    @property
    def num_reads(self) -> int:
        return sum(shard.num_reads for shard in self.shards)


def spool(
    inputs: Sequence[StrPath],
    folder: Path,
    tally: Counter[str],
    progress: Progress,
    join_mates: bool = False,
    first: int = 0,
) -> Iterator[Shard]:
    """Write the reads to shards, and yield each as soon as it is written.

    `tally` and `join_mates` are as for `read_batches`.
    """
    for number, reads in enumerate(read_batches(inputs, tally, SHARD_READS, join_mates), first):
        shard = save_shard(reads, folder, number)
        progress("Reading", tally["records"], None)
        yield shard
    progress("Reading", tally["records"], tally["records"])


def sample_of(shards: list[Shard]) -> Reads:
    """Sample reads from all through the run, since pools may come one file after another."""
    chosen = shards[:: -(-len(shards) // _SHARDS_SAMPLED) or 1]
    share = SAMPLE_READS / max(sum(shard.num_reads for shard in chosen), 1)
    return Reads.concatenate([_some_reads(shard, share) for shard in chosen])


def trim_shards(shards: list[Shard], trim: Trim, steps: Steps, share: float = 1.0) -> TrimmedShards:
    """Trim a random `share` of the reads, into shards of pieces."""
    trimmed = TrimmedShards([], Counter())
    step = partial(_save_pieces, trim, share, steps.folder)
    for pieces, counts in steps.map("Trimming", step, shards):
        trimmed.shards.append(pieces)
        trimmed.tally.update(+counts)
    return trimmed


def trim_shard(trim: Trim, share: float, shard: Shard, qualities: bool = True) -> Trimmed:
    """Trim a random `share` of a shard's reads, and count the rest as not needed."""
    reads = _some_reads(shard, share, qualities)
    trimmed = trim(reads)
    trimmed.counts[NOT_NEEDED] = shard.num_reads - len(reads)
    return trimmed


def _save_pieces(
    trim: Trim, share: float, folder: Path, shard: Shard
) -> tuple[Shard, Counter[str]]:
    pieces, counts = trim_shard(trim, share, shard)
    return save_shard(pieces, folder, shard.number, "pieces"), counts


def _some_reads(shard: Shard, share: float, qualities: bool = True) -> Reads:
    reads = shard.load(qualities)
    if share >= 1:
        return reads
    lots = splitmix.stream(shard.number, shard.num_reads) >> np.uint64(32)
    return reads.take(np.flatnonzero(lots < share * 2.0**32))
