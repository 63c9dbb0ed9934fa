"""Streaming the input to disk, and learning from it which pools it holds."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dnacode.format.fragments import Fragment, families, join
from dnacode.output import StrPath
from dnacode.reads.shards import load_reads
from dnacode.reads.spool import Shard, spool
from dnacode.recovery.header.units import Sightings, find_units
from dnacode.runner import Progress, Runner
from dnacode.sequences import Reads

_MOST_EXAMPLES = 2000
_QUICK_EDITS, _THOROUGH_EDITS = 2, 4


class Intake(NamedTuple):
    tally: Counter[str]
    shards: list[Shard]  # with the reads of header strands set aside
    headers: list[bytes]  # sealed, one for each pool found
    votes: Counter[Fragment]
    examples: list[tuple[Fragment, Reads]]  # header units as they were read

    @property
    def num_reads(self) -> int:
        return sum(shard.num_reads for shard in self.shards)


def take_in(inputs: Sequence[StrPath], folder: Path, runner: Runner, progress: Progress) -> Intake:
    """All of the input is searched, so that a second pool is never overlooked."""
    tally: Counter[str] = Counter()
    intake = _survey(spool(inputs, folder, tally, progress), _QUICK_EDITS, tally, runner)
    return intake if intake.headers else _survey(intake.shards, _THOROUGH_EDITS, tally, runner)


def headers_in(votes: Counter[Fragment]) -> list[bytes]:
    return sorted(filter(None, map(join, families(votes))))


def _survey(shards: Iterable[Shard], tag_edits: int, tally: Counter[str], runner: Runner) -> Intake:
    intake = Intake(tally, [], [], Counter(), [])
    for shard, (fragments, stretches, header_reads) in runner.map(
        partial(_search, tag_edits), shards
    ):
        intake.shards.append(shard._replace(set_aside=header_reads))
        intake.votes.update(fragments)
        room = fragments[: _MOST_EXAMPLES - len(intake.examples)]
        intake.examples.extend((seen, stretches.take([at])) for at, seen in enumerate(room))
    return intake._replace(headers=headers_in(intake.votes))


def _search(tag_edits: int, shard: Shard) -> tuple[Shard, Sightings]:
    return shard, find_units(load_reads(shard.path, qualities=False), tag_edits)
