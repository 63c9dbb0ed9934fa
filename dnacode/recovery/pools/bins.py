"""A run's reads, sorted on disk by their primers."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.core.runner import Progress, Runner
from dnacode.core.sequences import Indices, Reads
from dnacode.reads.primers import Primers
from dnacode.reads.shards import SHARD_READS, load_reads
from dnacode.reads.sorting import Words, offer, words_of
from dnacode.reads.spool import Shard, save_shard
from dnacode.recovery.intake import Intake

_BASES_AT_ONCE = 1 << 25
_DATA, _HEADER, _GUESS = _KINDS = range(3)


class Bin(NamedTuple):
    """Shards of reads, each with the rows that are of header strands."""

    shards: list[Shard]
    header_reads: list[Indices]

    @property
    def num_reads(self) -> int:
        return sum(shard.num_reads for shard in self.shards)


class PairReads(NamedTuple):
    """The reads of one pair of primers."""

    data: Bin
    header: Bin
    guessed: Bin  # these are among the rest too


class Sorted(NamedTuple):
    pairs: dict[Primers, PairReads]
    rest: Bin  # reads that are not surely of any pair


def intake_of(bins: Iterable[Bin], whole: Intake) -> Intake:
    """Gather these reads as if they were all of the run.

    That run's headers are in `whole`.
    """
    intake = whole._replace(tally=Counter(), shards=[], header_reads=[])
    for part in bins:
        intake.shards.extend(part.shards)
        intake.header_reads.extend(part.header_reads)
    intake.tally["records"] = intake.num_reads
    return intake


def sort_reads(
    intake: Intake, pairs: list[Primers], folder: Path, runner: Runner, progress: Progress
) -> Sorted:
    if not pairs:
        return Sorted({}, Bin(intake.shards, intake.header_reads))
    writer, waiting, bases = _Writer(folder), [], 0
    shards = zip(intake.shards, intake.header_reads, strict=True)
    for done, part in enumerate(runner.map(partial(_label, words_of(pairs)), shards), 1):
        waiting.append(part)
        bases += part.shard.num_bases
        # Many shards are dealt out at once, so that a pair's reads lie in few files.
        if bases >= _BASES_AT_ONCE or done == len(intake.shards):
            writer.deal_out(waiting)
            waiting, bases = [], 0
        progress("Sorting by primers", done, len(intake.shards))
    by_pair = {
        pair: PairReads(*(writer.bins[len(_KINDS) * at + kind] for kind in _KINDS))
        for at, pair in enumerate(pairs)
    }
    return Sorted(by_pair, writer.bins[-1])


class _Labels(NamedTuple):
    """Each row puts a read of the shard into a bin; the rest's is -1."""

    shard: Shard
    read: Indices
    bin: Indices
    is_header: np.ndarray


def _label(words: Words, job: tuple[Shard, Indices]) -> _Labels:
    shard, header_reads = job
    offers = offer(load_reads(shard.path, qualities=False), words)
    rest = np.setdiff1d(np.arange(shard.num_reads), offers.read[offers.sure])
    read = np.append(offers.read, rest)
    is_header = np.isin(read, header_reads)
    kinds = np.where(offers.sure, np.where(is_header[: len(offers.read)], _HEADER, _DATA), _GUESS)
    bins = np.append(len(_KINDS) * offers.pair + kinds, np.full(len(rest), -1))
    return _Labels(shard, read, bins, is_header)


class _Writer:
    def __init__(self, folder: Path) -> None:
        self.bins: dict[int, Bin] = defaultdict(lambda: Bin([], []))
        self._folder, self._count = folder, 0

    def deal_out(self, parts: list[_Labels]) -> None:
        reads = Reads.concatenate([load_reads(part.shard.path).take(part.read) for part in parts])
        bins = np.concatenate([part.bin for part in parts])
        is_header = np.concatenate([part.is_header for part in parts])
        order = np.argsort(bins, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(bins[order])) + 1):
            target = self.bins[int(bins[rows[0]])]
            for some in np.array_split(rows, -(-len(rows) // SHARD_READS)):
                target.shards.append(save_shard(reads.take(some), self._folder, self._count))
                target.header_reads.append(np.flatnonzero(is_header[some]))
                self._count += 1
