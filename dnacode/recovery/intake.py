"""Streaming the input to disk, and learning from single reads which pools it holds."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.sequences import Indices, Reads
from dnacode.core.steps import Steps
from dnacode.errors import InputError
from dnacode.format.fragments import Fragment, fingerprint_of
from dnacode.format.pool import Header
from dnacode.format.versions import read_header
from dnacode.reads.primers import Primers
from dnacode.reads.shards import SHARD_READS, Shard, save_shard
from dnacode.reads.sorting import words_of
from dnacode.reads.spool import spool
from dnacode.recovery.header.joining import Context, contexts_of, headers_in
from dnacode.recovery.header.units import HeaderSightings, Known, find_units

_TAG_EDITS = 2
_HEADER_READS = 120  # for each pool
_MANY_PAIRS = 8
_LARGE_SHARD_BASES = 1 << 22


class Intake(NamedTuple):
    tally: Counter[str]
    shards: list[Shard]
    header_reads: list[Indices]  # in each shard
    votes: Counter[Fragment]
    headers: list[bytes]  # sealed, one for each pool found
    contexts: Counter[Context]

    @classmethod
    def empty(cls) -> "Intake":
        return cls(Counter(), [], [], Counter(), [], Counter())

    @property
    def num_reads(self) -> int:
        return sum(shard.num_reads for shard in self.shards)

    @property
    def num_bases(self) -> int:
        return sum(shard.num_bases for shard in self.shards)


def take_in(intake: Intake, inputs: Sequence[StrPath], steps: Steps) -> Intake:
    """Read the inputs into shards, search them for headers, and add both to `intake`.

    All of the input is searched, so that a second pool is never overlooked.
    """
    shards = spool(inputs, steps.folder, intake.tally, steps.progress, True, len(intake.shards))
    # Between waves, each as large as all before it, the search learns which reads it may skip.
    while first := list(islice(shards, 1)):
        wave = chain(first, islice(shards, max(len(intake.shards) - 1, 1)))
        search = partial(_search, _known(intake.headers))
        for shard, seen, contexts in steps.runner.map(search, wave):
            intake.shards.append(shard)
            intake.header_reads.append(seen.header_reads)
            intake.votes.update(seen.fragments)
            intake.contexts.update(contexts)
        intake = intake._replace(headers=headers_in(intake.votes, intake.headers, intake.contexts))
    return intake


def merge_last_shards(intake: Intake) -> None:
    """Make one of the last two shards if they fit, since each costs every later step some time."""
    if len(intake.shards) < 2:
        return
    (first, second), (ours, theirs) = intake.shards[-2:], intake.header_reads[-2:]
    if first.num_reads + second.num_reads <= SHARD_READS and first.num_bases < _LARGE_SHARD_BASES:
        reads = Reads.concatenate([first.load(), second.load()])
        intake.shards[-2:] = [save_shard(reads, first.path.parent, first.number)]
        intake.header_reads[-2:] = [np.append(ours, first.num_reads + theirs)]
        second.path.unlink()


def primers_of(header: Header) -> Primers | None:
    return Primers(header.head, header.tail) if header.head and header.tail else None


def header_reads_of(intake: Intake, each: int = _HEADER_READS) -> Reads:
    """Load about so many reads of each pool's header strands."""
    wanted = each * max(len(intake.headers), 1)
    step = -(-sum(map(len, intake.header_reads)) // wanted) or 1
    parts = [
        shard.load().take(chosen)
        for shard, rows in zip(intake.shards, intake.header_reads, strict=True)
        if len(chosen := rows[shard.number % step :: step])
    ]
    return Reads.concatenate(parts)


def _known(headers: list[bytes]) -> Known:
    pairs = set()
    for sealed in headers:
        with suppress(InputError):
            pairs.add(primers_of(read_header(sealed)))
    many = sorted(filter(None, pairs), key=str) if len(pairs) >= _MANY_PAIRS else []
    return Known(frozenset(map(fingerprint_of, headers)), words_of(many) if many else None)


def _search(known: Known, shard: Shard) -> tuple[Shard, HeaderSightings, list[Context]]:
    reads = shard.load(qualities=False)
    seen = find_units(reads, _TAG_EDITS, known)
    return shard, seen, contexts_of(reads, seen)
