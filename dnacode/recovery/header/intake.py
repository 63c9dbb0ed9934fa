"""Streaming the input to disk, and learning from single reads which pools it holds."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dnacode.format.fragments import Fragment, families, join
from dnacode.output import StrPath
from dnacode.reads.shards import load_reads
from dnacode.reads.spool import Shard, spool
from dnacode.recovery.header.units import HeaderSightings, find_units
from dnacode.runner import Progress, Runner
from dnacode.sequences import Indices

_TAG_EDITS = 2


class Intake(NamedTuple):
    tally: Counter[str]
    shards: list[Shard]
    header_reads: list[Indices]  # in each shard
    votes: Counter[Fragment]
    headers: list[bytes]  # sealed, one for each pool found

    @property
    def num_reads(self) -> int:
        return sum(shard.num_reads for shard in self.shards)

    @property
    def num_bases(self) -> int:
        return sum(shard.num_bases for shard in self.shards)


def take_in(inputs: Sequence[StrPath], folder: Path, runner: Runner, progress: Progress) -> Intake:
    """All of the input is searched, so that a second pool is never overlooked."""
    intake = Intake(Counter(), [], [], Counter(), [])
    for shard, seen in runner.map(
        _search, spool(inputs, folder, intake.tally, progress, join_mates=True)
    ):
        intake.shards.append(shard)
        intake.header_reads.append(seen.header_reads)
        intake.votes.update(seen.fragments)
    return intake._replace(headers=headers_in(intake.votes))


def headers_in(votes: Counter[Fragment]) -> list[bytes]:
    return sorted(filter(None, map(join, families(votes))))


def _search(shard: Shard) -> tuple[Shard, HeaderSightings]:
    return shard, find_units(load_reads(shard.path, qualities=False), _TAG_EDITS)
