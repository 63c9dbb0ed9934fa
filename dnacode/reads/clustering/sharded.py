"""Clustering out of core, by steps that hand their work to one another in files.

A sending step writes one file, sorted by receiver, and reports where each receiver's share
starts. The coordinator keeps a few integers for each read, and never sees a base.
"""

import shutil
from collections.abc import Iterator, Sequence
from functools import partial
from io import FileIO
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.reads.clustering.links import find_links
from dnacode.reads.clustering.refine import refine
from dnacode.reads.clustering.rounds import SCHEDULE, Groups, count_tasks, grow_groups
from dnacode.reads.clustering.seeds import COLUMNS, Round, sow
from dnacode.reads.shards import (
    fill,
    load_reads,
    save_arrays,
    save_clusters,
    save_reads,
    shard_size,
)
from dnacode.runner import Progress, Runner, no_progress
from dnacode.sequences import Indices, Reads, starts_of

SHARD_READS = 8000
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
    oriented: bool,
    progress: Progress = no_progress,
) -> list[Path]:
    """`cluster_reads` for shards of reads; returns shards of whole clusters, written in `folder`.

    A shard has about `SHARD_READS` reads, or fewer where that would leave workers idle.
    """
    sizes = np.array([shard_size(path) for path in paths], np.int64).reshape(-1, 2)
    num_reads, num_bases = sizes.sum(axis=0).tolist()
    if num_reads == 0:
        return []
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
        starts = list(runner.map(partial(_sow, plan), zip(blocks, shares, files, strict=True)))
        yield from runner.map(partial(_link, num_reads), _deliveries(files, starts))
        for file in files:
            file.unlink()

    try:
        groups = grow_groups(num_reads, num_bases, oriented, link)
        progress("Clustering", len(SCHEDULE), len(SCHEDULE) + 1)
        shards = _collect(blocks, groups, scratch, folder, runner)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    progress("Clustering", len(SCHEDULE) + 1, len(SCHEDULE) + 1)
    return shards


def _cut_blocks(paths: Sequence[Path], shard_starts: Indices, number: int) -> list[_Block]:
    """Equal runs of reads, whatever the sizes of the shards."""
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
    """For each receiver, its share of each sender's file."""
    table = np.array(starts).T
    for firsts, stops in zip(table, table[1:], strict=False):
        shares = map(_Slice, files, firsts.tolist(), stops.tolist())
        yield [share for share in shares if share.first < share.stop]


def _collect(
    blocks: list[_Block], groups: Groups, scratch: Path, folder: Path, runner: Runner
) -> list[Path]:
    """Bring the reads of each group together, an equal share of the run to each receiver."""
    leaders, flips = groups
    reads_so_far = np.bincount(leaders).cumsum()
    first_leaders = np.searchsorted(reads_so_far, [block.first for block in blocks], "right")
    files = [scratch / f"reads-{block.first}" for block in blocks]
    senders = (
        (block, leaders[block.first : block.stop], flips[block.first : block.stop], file)
        for block, file in zip(blocks, files, strict=True)
    )
    starts = list(runner.map(partial(_send, first_leaders), senders))
    receivers = enumerate(_deliveries(files, starts))
    return [path for paths in runner.map(partial(_receive, folder), receivers) for path in paths]


def _sow(plan: Round, task: tuple[_Block, Indices, Path]) -> Indices:
    block, chosen, target = task
    reads = _load_reads(block.slices, qualities=False)
    seeds, starts = sow(reads, chosen - block.first, block.first, plan)
    save_arrays(target, [seeds])
    return starts


def _link(num_reads: int, slices: list[_Slice]) -> Indices:
    return find_links(_load_rows(slices, COLUMNS), num_reads)


def _send(first_leaders: Indices, task: tuple[_Block, Indices, NDArray[np.bool_], Path]) -> Indices:
    block, leaders, flips, target = task
    order = np.argsort(leaders, kind="stable")
    save_reads(target, _load_reads(block.slices).take(order, flips[order]))
    save_arrays(target.with_suffix(".leaders"), [leaders[order]])
    return np.append(np.searchsorted(leaders[order], first_leaders), len(order))


def _receive(folder: Path, task: tuple[int, list[_Slice]]) -> list[Path]:
    number, slices = task
    if not slices:
        return []
    beside = [share._replace(path=share.path.with_suffix(".leaders")) for share in slices]
    clusters = refine(_load_reads(slices), _load_rows(beside, 1).view(np.int64).ravel())
    pieces = max(1, round(len(clusters.reads) / SHARD_READS))
    shards = clusters.starts[:-1] * pieces // len(clusters.reads)
    paths = []
    for shard in np.unique(shards):
        paths.append(folder / f"clusters-{number:05}-{shard:03}.shard")
        save_clusters(paths[-1], clusters.take(np.flatnonzero(shards == shard)))
    return paths


def _load_reads(slices: list[_Slice], qualities: bool = True) -> Reads:
    return Reads.concatenate([load_reads(*share, qualities) for share in slices])


def _load_rows(slices: list[_Slice], columns: int) -> NDArray[np.uint64]:
    starts = starts_of([share.stop - share.first for share in slices])
    rows = np.empty((starts[-1], columns), np.uint64)
    for share, first, stop in zip(slices, starts, starts[1:], strict=False):
        with FileIO(share.path) as file:
            fill(rows[first:stop], file, share.first * columns * rows.itemsize)
    return rows
