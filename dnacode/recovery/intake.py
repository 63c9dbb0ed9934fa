"""Streaming the input to disk, and learning from it which pools it holds."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dnacode.output import StrPath
from dnacode.pool.fragments import Fragment, families, join
from dnacode.reads.shards import load_reads, save_reads
from dnacode.reads.sources import read_batches
from dnacode.recovery.header_units import Sightings, find_units
from dnacode.runner import Progress, Runner
from dnacode.sequences import Indices, Reads

_SHARD_READS = 8192
_MOST_STRETCHES = 2000
_QUICK_EDITS, _THOROUGH_EDITS = 2, 4


class Shard(NamedTuple):
    path: Path
    num_reads: int
    header_reads: Indices


class Intake(NamedTuple):
    tally: Counter[str]
    shards: list[Shard]
    headers: list[bytes]  # sealed, one for each pool found
    votes: Counter[Fragment]
    examples: list[tuple[Fragment, Reads]]  # header units as they were read

    @property
    def num_reads(self) -> int:
        return sum(shard.num_reads for shard in self.shards)


def take_in(inputs: Sequence[StrPath], folder: Path, runner: Runner, progress: Progress) -> Intake:
    """All of the input is searched, so that a second pool is never overlooked."""
    tally: Counter[str] = Counter()

    def spilled() -> Iterator[Path]:
        for number, reads in enumerate(read_batches(inputs, tally, _SHARD_READS)):
            path = folder / f"{number}.reads"
            save_reads(path, reads)
            progress("Reading", tally["records"], None)
            yield path

    intake = _survey(spilled(), _QUICK_EDITS, tally, runner)
    progress("Reading", tally["records"], tally["records"])
    if not intake.headers:
        intake = _survey([shard.path for shard in intake.shards], _THOROUGH_EDITS, tally, runner)
    return intake


def headers_in(votes: Counter[Fragment]) -> list[bytes]:
    return sorted(filter(None, map(join, families(votes))))


def _survey(paths: Iterable[Path], tag_edits: int, tally: Counter[str], runner: Runner) -> Intake:
    intake = Intake(tally, [], [], Counter(), [])
    for shard, sightings in runner.map(partial(_search, tag_edits), paths):
        intake.shards.append(shard)
        intake.votes.update(sightings.fragments)
        room = sightings.fragments[: _MOST_STRETCHES - len(intake.examples)]
        intake.examples.extend(
            (seen, sightings.stretches.take([at])) for at, seen in enumerate(room)
        )
    return intake._replace(headers=headers_in(intake.votes))


def _search(tag_edits: int, path: Path) -> tuple[Shard, Sightings]:
    reads = load_reads(path, qualities=False)
    sightings = find_units(reads, tag_edits)
    return Shard(path, len(reads), sightings.header_reads), sightings
