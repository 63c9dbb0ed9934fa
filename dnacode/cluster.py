"""From a sequencer's reads to a file of trimmed, oriented clusters."""

import logging
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from dnacode.errors import InputError
from dnacode.output import StrPath, check_output, open_output
from dnacode.reads.clustered import write_clusters
from dnacode.reads.clustering import cluster_shards
from dnacode.reads.flanks import SAMPLE_READS, Flanks, find_flanks
from dnacode.reads.primers import Primers, parse_primers
from dnacode.reads.shards import load_clusters, load_reads, save_reads, shard_size
from dnacode.reads.sources import read_batches
from dnacode.reads.trim import trim_reads
from dnacode.runner import Progress, Runner, ThreadRunner, no_progress
from dnacode.sequences import Reads

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ClusterSummary:
    """What `cluster_files` found."""

    flanks: Flanks
    reads_in: int
    reads_kept: int
    counts: Counter[str]  # as in `Trimmed`
    sizes: Counter[int]  # how many clusters have each number of reads


def cluster_files(
    inputs: Sequence[StrPath],
    output: StrPath,
    primers: Primers | str | None = None,
    *,
    insert_length: int | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> ClusterSummary:
    """Trim, orient and cluster the reads in `inputs`, and write them in the CNR layout.

    Primers and the insert's length are found from the reads unless given. The reads pass through
    a temporary folder, so memory stays small however many there are.
    """
    given = parse_primers(primers) if isinstance(primers, str) else primers
    check_output(output, force)
    runner = ThreadRunner(threads)
    with tempfile.TemporaryDirectory(prefix="dnacode-") as name:
        folder = Path(name)
        raw = _spool(inputs, folder, progress)
        reads_in = _count_reads(raw)
        flanks = find_flanks(_sample(raw, reads_in), given, insert_length)
        trimmed, counts = _trim_shards(raw, flanks, runner, progress)
        reads_kept = _count_reads(trimmed)
        _check_choice(flanks, given, reads_kept)

        shards = cluster_shards(trimmed, folder, runner, flanks.oriented, progress)
        sizes = Counter[int]()
        with open_output(output, force) as file:
            for done, shard in enumerate(shards, 1):
                clusters = load_clusters(shard)
                write_clusters(file, clusters)
                sizes.update(clusters.sizes.tolist())
                progress("Writing", done, len(shards))
    return ClusterSummary(flanks, reads_in, reads_kept, counts, sizes)


def _spool(inputs: Sequence[StrPath], folder: Path, progress: Progress) -> list[Path]:
    paths, done = list[Path](), 0
    for batch in read_batches(inputs, Counter()):
        paths.append(folder / f"raw-{len(paths)}.shard")
        save_reads(paths[-1], Reads(batch.bases, batch.starts))  # the layout has no qualities
        done += len(batch)
        progress("Reading", done, None)
    return paths


def _count_reads(paths: list[Path]) -> int:
    return sum(shard_size(path)[0] for path in paths)


def _sample(paths: list[Path], total: int) -> Reads:
    """Some reads from every shard, since pools may come one file after another."""
    share = min(1.0, SAMPLE_READS / max(total, 1))
    stops = (int(np.ceil(shard_size(path)[0] * share)) for path in paths)
    return Reads.concatenate([load_reads(path, 0, n) for path, n in zip(paths, stops, strict=True)])


def _trim_shards(
    paths: list[Path], flanks: Flanks, runner: Runner, progress: Progress
) -> tuple[list[Path], Counter[str]]:
    trimmed, counts = list[Path](), Counter[str]()
    results = runner.map(partial(_trim_shard, flanks), paths)
    for source, (target, shard_counts) in zip(paths, results, strict=True):
        source.unlink()
        trimmed.append(target)
        counts += shard_counts
        progress("Trimming", len(trimmed), len(paths))
    return trimmed, counts


def _trim_shard(flanks: Flanks, path: Path) -> tuple[Path, Counter[str]]:
    reads, counts = trim_reads(load_reads(path), flanks)
    save_reads(target := path.with_suffix(".trimmed"), reads)
    return target, counts


def _check_choice(flanks: Flanks, given: Primers | None, reads_kept: int) -> None:
    """Say so if the primers or the length that were asked for do not suit the reads."""
    others = "".join(f"\n  --primers {primers}" for primers in flanks.other_primers)
    if not reads_kept:
        cause = "no read is long enough to cluster"
        if flanks.insert_length:
            cause = f"no read holds an insert of about {flanks.insert_length} bases"
        elif flanks.primers:
            cause = f"no read has the primers {flanks.primers}"
        raise InputError(cause + (f"; the reads show:{others}" if others else ""))
    if given and flanks.primers is None:
        logger.warning("the reads do not have these primers; taking them as already trimmed")
    if others and not given:
        logger.warning("the run holds other pools too; to cluster one of them, pass%s", others)
