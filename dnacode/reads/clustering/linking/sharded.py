"""Clustering out of core, by steps that hand their work to one another in files.

A sending step writes one file, sorted by receiver, and reports where each receiver's share
starts. The coordinator keeps a few integers for each read, and never sees a base.
"""

import shutil
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dnacode.core import records
from dnacode.core.runner import Progress, Runner, no_progress
from dnacode.core.sequences import Clusters, Indices, Reads, starts_of
from dnacode.reads.clustering.linking.links import find_links
from dnacode.reads.clustering.linking.memory import cluster_reads
from dnacode.reads.clustering.linking.refine import refine
from dnacode.reads.clustering.linking.rounds import (
    SCHEDULE,
    Components,
    count_tasks,
    grow_components,
)
from dnacode.reads.clustering.linking.seeds import Round, extract_seeds
from dnacode.reads.shards import SHARD_READS, load_reads, save_reads, shard_size

Result = TypeVar("Result")

_FEW_READS = 4000  # for fewer, files would cost more than the clustering
_BASES_A_TASK, _MOST_BASES_A_TASK = 3_000_000, 20_000_000


class _Slice(NamedTuple):
    """Rows `first` to `stop - 1` of a file of reads or of seeds."""

    path: Path
    first: int
    stop: int


class _Block(NamedTuple):
    """Reads `first` to `stop - 1` of the run, and where they are kept."""

    first: int
    stop: int
    slices: list[_Slice]


def cluster_shards(
    paths: Sequence[Path],
    folder: Path,
    runner: Runner,
    finish: Callable[[str, Clusters], Result],
    progress: Progress = no_progress,
    hasty: bool = False,
) -> list[Result]:
    """Cluster shards of reads, as `cluster_reads` does in memory.

    `finish` gets each shard of whole clusters, by name. A shard has about `SHARD_READS`
    reads, or fewer where that would leave workers idle.
    """
    sizes = np.array([shard_size(path) for path in paths], np.int64).reshape(-1, 2)
    num_reads, num_bases = sizes.sum(axis=0).tolist()
    if num_reads == 0:
        return []
    if num_reads <= _FEW_READS:
        return [finish("few", cluster_reads(Reads.concatenate([*map(load_reads, paths)])))]
    tasks = min(count_tasks(num_bases, _BASES_A_TASK, _MOST_BASES_A_TASK), num_reads // 500 + 1)
    blocks = _cut_blocks(paths, starts_of(sizes[:, 0]), tasks)
    scratch = folder / "clustering-scratch"
    scratch.mkdir(parents=True, exist_ok=True)
    rounds = count()

    def link(chosen: Indices, plan: Round) -> Iterator[Indices]:
        number = next(rounds)
        progress("Clustering", number, len(SCHEDULE) + 1)
        files = [scratch / f"seeds-{number}-{block.first}" for block in blocks]
        shares = np.split(chosen, np.searchsorted(chosen, [block.stop for block in blocks[:-1]]))
        starts = list(
            runner.map(partial(_save_seeds, plan), zip(blocks, shares, files, strict=True))
        )
        yield from runner.map(partial(_link, num_reads), _deliveries(files, starts))
        for file in files:
            file.unlink()

    try:
        components = grow_components(num_reads, num_bases, link, hasty)
        progress("Clustering", len(SCHEDULE), len(SCHEDULE) + 1)
        shards = _collect(blocks, components, scratch, finish, runner)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    progress("Clustering", len(SCHEDULE) + 1, len(SCHEDULE) + 1)
    return shards


def _cut_blocks(paths: Sequence[Path], shard_starts: Indices, number: int) -> list[_Block]:
    """Cut the reads into equal runs, whatever the sizes of the shards."""
    starts = shard_starts.tolist()
    blocks = []
    for index in range(number):
        first, stop = starts[-1] * index // number, starts[-1] * (index + 1) // number
        slices = [
            _Slice(path, max(first, low) - low, min(stop, high) - low)
            for path, low, high in zip(paths, starts, starts[1:], strict=False)
            if max(first, low) < min(stop, high)
        ]
        blocks.append(_Block(first, stop, slices))
    return blocks


def _deliveries(files: list[Path], starts: list[Indices]) -> Iterator[list[_Slice]]:
    """Yield, for each receiver, its share of each sender's file."""
    table = np.array(starts).T
    for firsts, stops in zip(table, table[1:], strict=False):
        shares = map(_Slice, files, firsts.tolist(), stops.tolist())
        yield [share for share in shares if share.first < share.stop]


def _collect(
    blocks: list[_Block],
    components: Components,
    scratch: Path,
    finish: Callable[[str, Clusters], Result],
    runner: Runner,
) -> list[Result]:
    """Bring the reads of each component together, an equal share of the run to each receiver."""
    leaders, flips = components
    reads_so_far = np.bincount(leaders).cumsum()
    first_leaders = np.searchsorted(reads_so_far, [block.first for block in blocks], "right")
    files = [scratch / f"reads-{block.first}" for block in blocks]
    senders = (
        (block, leaders[block.first : block.stop], flips[block.first : block.stop], file)
        for block, file in zip(blocks, files, strict=True)
    )
    starts = list(runner.map(partial(_send, first_leaders), senders))
    receivers = enumerate(_deliveries(files, starts))
    return [shard for some in runner.map(partial(_receive, finish), receivers) for shard in some]


def _save_seeds(plan: Round, task: tuple[_Block, Indices, Path]) -> Indices:
    block, chosen, target = task
    reads = _load_reads(block.slices, qualities=False)
    seeds, starts = extract_seeds(reads, chosen - block.first, block.first, plan)
    records.save(target, seeds)
    return starts


def _link(num_reads: int, slices: list[_Slice]) -> Indices:
    return find_links(_load_rows(slices), num_reads) if slices else np.zeros((0, 2), np.int64)


def _send(first_leaders: Indices, task: tuple[_Block, Indices, NDArray[np.bool_], Path]) -> Indices:
    block, leaders, flips, target = task
    order = np.argsort(leaders, kind="stable")
    save_reads(target, _load_reads(block.slices).take(order, flips[order]))
    records.save(target.with_suffix(".leaders"), leaders[order])
    return np.append(np.searchsorted(leaders[order], first_leaders), len(order))


def _receive(
    finish: Callable[[str, Clusters], Result], task: tuple[int, list[_Slice]]
) -> list[Result]:
    number, slices = task
    if not slices:
        return []
    beside = [share._replace(path=share.path.with_suffix(".leaders")) for share in slices]
    clusters = refine(_load_reads(slices), _load_rows(beside))
    pieces = max(1, round(len(clusters.reads) / SHARD_READS))
    shards = clusters.starts[:-1] * pieces // len(clusters.reads)
    return [
        finish(f"{number:05}-{shard:03}", clusters.take(np.flatnonzero(shards == shard)))
        for shard in np.unique(shards)
    ]


def _load_reads(slices: list[_Slice], qualities: bool = True) -> Reads:
    return Reads.concatenate([load_reads(*share, qualities) for share in slices])


def _load_rows(slices: list[_Slice]) -> NDArray:
    return np.concatenate([records.load(path)[first:stop].copy() for path, first, stop in slices])
