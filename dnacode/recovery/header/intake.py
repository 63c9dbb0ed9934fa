"""Streaming the input to disk, and learning from single reads which pools it holds."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dnacode.format.fragments import Fragment, families, join, mark_of
from dnacode.output import StrPath
from dnacode.reads.shards import load_reads
from dnacode.reads.spool import Shard, spool
from dnacode.recovery.header.units import HeaderSightings, find_units
from dnacode.runner import Progress, Runner
from dnacode.sequences import Indices, Reads

_TAG_EDITS = 2
_HEADER_READS = 120  # for each pool
_DIGEST_BYTES = 32  # any header is longer


class Intake(NamedTuple):
    tally: Counter[str]
    shards: list[Shard]
    header_reads: list[Indices]  # in each shard
    votes: Counter[Fragment]
    headers: list[bytes]  # sealed, one for each pool found

    @classmethod
    def empty(cls) -> "Intake":
        return cls(Counter(), [], [], Counter(), [])

    @property
    def num_reads(self) -> int:
        return sum(shard.num_reads for shard in self.shards)

    @property
    def num_bases(self) -> int:
        return sum(shard.num_bases for shard in self.shards)


def take_in(inputs: Sequence[StrPath], folder: Path, runner: Runner, progress: Progress) -> Intake:
    """All of the input is searched, so that a second pool is never overlooked."""
    return take_in_more(Intake.empty(), inputs, folder, runner, progress)


def take_in_more(
    intake: Intake, inputs: Sequence[StrPath], folder: Path, runner: Runner, progress: Progress
) -> Intake:
    """Add to the counts and lists of `intake`."""
    shards = spool(inputs, folder, intake.tally, progress, True, first=len(intake.shards))
    for shard, seen in runner.map(_search, shards):
        intake.shards.append(shard)
        intake.header_reads.append(seen.header_reads)
        intake.votes.update(seen.fragments)
    return intake._replace(headers=headers_in(intake.votes, intake.headers))


def headers_in(votes: Counter[Fragment], known: Sequence[bytes] = ()) -> list[bytes]:
    marks = set(map(mark_of, known))
    sealed = set(known)
    for family in families(votes):
        if family[0].mark not in marks and len(family) * len(family[0].data) > _DIGEST_BYTES:
            sealed.update(_headers_of(family))
    return sorted(sealed)


def header_reads_of(intake: Intake) -> Reads:
    """Some reads of each pool's header strands."""
    wanted = _HEADER_READS * max(len(intake.headers), 1)
    step = -(-sum(map(len, intake.header_reads)) // wanted) or 1
    parts = [
        load_reads(shard.path, qualities=False).take(rows[shard.number % step :: step])
        for shard, rows in zip(intake.shards, intake.header_reads, strict=True)
        if len(rows)
    ]
    return Reads.concatenate(parts)


def _headers_of(family: list[Fragment]) -> list[bytes]:
    return list(filter(None, [join(family)]))


def _search(shard: Shard) -> tuple[Shard, HeaderSightings]:
    return shard, find_units(load_reads(shard.path, qualities=False), _TAG_EDITS)
