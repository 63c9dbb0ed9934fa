"""A run's reads, sorted on disk by their primers."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from dnacode.core.sequences import Flags, Indices, Reads
from dnacode.core.steps import Steps
from dnacode.reads.primers import Primers
from dnacode.reads.shards import SHARD_READS, Shard, save_shard
from dnacode.reads.sorting import Words, offer, words_of
from dnacode.recovery.intake import Intake

_BASES_AT_ONCE = 1 << 25
_DATA, _HEADER, _GUESS = _KINDS = range(3)
_REST = -1


class PairReads(NamedTuple):
    """The reads of one pair of primers."""

    data: Intake
    header: Intake
    guessed: Intake  # these are among the rest too


class Sorted(NamedTuple):
    pairs: dict[Primers, PairReads]
    rest: Intake  # reads that are not surely of any pair


def intake_of(bins: Iterable[Intake], whole: Intake) -> Intake:
    """Gather these reads as if they were all of the run, whose headers are in `whole`."""
    intake = whole._replace(tally=Counter(), shards=[], header_reads=[])
    for part in bins:
        intake.shards.extend(part.shards)
        intake.header_reads.extend(part.header_reads)
    intake.tally["records"] = intake.num_reads
    return intake


def sort_reads(intake: Intake, pairs: list[Primers], steps: Steps) -> Sorted:
    """Copy each read to the bins of the pairs that it may have."""
    if not pairs:
        return Sorted({}, intake)
    bins, numbers, waiting = defaultdict[int, Intake](Intake.empty), count(), []
    jobs = list(zip(intake.shards, intake.header_reads, strict=True))
    labelled = steps.map("Sorting by primers", partial(_label, words_of(pairs)), jobs)
    for done, part in enumerate(labelled, 1):
        waiting.append(part)
        # Many shards are dealt out at once, so that a pair's reads lie in few files.
        if sum(shard.num_bases for shard, *_ in waiting) < _BASES_AT_ONCE and done < len(jobs):
            continue
        shards, chosen, *labels = zip(*waiting, strict=True)
        reads = Reads.concatenate([s.load().take(at) for s, at in zip(shards, chosen, strict=True)])
        homes, is_header = map(np.concatenate, labels)
        order, waiting = np.argsort(homes, kind="stable"), []
        for rows in np.split(order, np.flatnonzero(np.diff(homes[order])) + 1):
            target = bins[int(homes[rows[0]])]
            for some in np.array_split(rows, -(-len(rows) // SHARD_READS)):
                target.shards.append(save_shard(reads.take(some), steps.folder, next(numbers)))
                target.header_reads.append(np.flatnonzero(is_header[some]))
    own = (PairReads(*(bins[len(_KINDS) * at + kind] for kind in _KINDS)) for at in count())
    return Sorted(dict(zip(pairs, own, strict=False)), bins[_REST])


def _label(words: Words, job: tuple[Shard, Indices]) -> tuple[Shard, Indices, Indices, Flags]:
    """List reads of the shard, each with a bin and whether it is of a header."""
    shard, header_reads = job
    offers = offer(shard.load(qualities=False), words)
    rest = np.setdiff1d(np.arange(shard.num_reads), offers.read[offers.sure])
    read = np.append(offers.read, rest)
    is_header = np.isin(read, header_reads)
    kinds = np.where(offers.sure, np.where(is_header[: len(offers.read)], _HEADER, _DATA), _GUESS)
    bins = np.append(len(_KINDS) * offers.pair + kinds, np.full(len(rest), _REST))
    return shard, read, bins, is_header
