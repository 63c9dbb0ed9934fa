"""From a sequencer's reads to a file of trimmed, oriented clusters."""

import logging
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dnacode.errors import InputError
from dnacode.output import StrPath, as_paths, check_outputs, open_output
from dnacode.reads.clustering.piling import pile_shards
from dnacode.reads.files.clustered import write_clusters
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.log import FileLog
from dnacode.reads.primers import Primers, parse_primers
from dnacode.reads.spool import sample_of, spool, trim_shards
from dnacode.reads.trimming.flanks import Flanks, find_flanks
from dnacode.runner import Progress, ThreadRunner, no_progress

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ClusterSummary:
    """What `cluster_files` found."""

    flanks: Flanks
    reads_in: int
    reads_kept: int
    counts: Counter[str]  # as in `Trimmed`
    sizes: Counter[int]  # how many clusters have each number of reads
    files: FileLog = field(default_factory=FileLog)


def cluster_files(
    inputs: StrPath | Sequence[StrPath],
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
    a temporary folder, so memory stays small however many there are (docs/clustering.md).

    Args:
        inputs: Files, folders or archives of reads, or `-` for standard input.
        output: A text file, or `-`.
        primers: `FWD,REV`, to keep only this pool and turn its reads forward.
        insert_length: Bases between the primers; this is the command's `--length`.
        threads: All cores by default; they change only the time.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    >>> import random
    >>> strands = ["".join(random.Random(seed).choices("ACGT", k=80)) for seed in range(50)]
    >>> _ = Path("reads.txt").write_text("\\n".join(strands * 3))
    >>> cluster_files("reads.txt", "clusters.txt").sizes
    Counter({3: 50})
    """
    given = parse_primers(primers) if isinstance(primers, str) else primers
    inputs = as_paths(inputs)
    check_outputs([output], force, inputs)
    runner = ThreadRunner(threads)
    with select_files(inputs) as files, tempfile.TemporaryDirectory(prefix="dnacode-") as name:
        folder = Path(name)
        raw = list(spool(files, folder, Counter(), progress))
        flanks = find_flanks(sample_of(raw), given, insert_length)
        trimmed = trim_shards(raw, flanks, folder, runner, progress)
        length, apart = flanks.insert_length, not flanks.folded
        shards = pile_shards(
            trimmed.paths, folder, runner, flanks.oriented, length, apart, progress
        )
        longest = (shard.load().drafts.lengths.max(initial=0) for shard in shards)
        _check_choice(flanks, given, any(2 * size > (length or 0) for size in longest))
        sizes = Counter[int]()
        with open_output(output, force) as file:
            for done, shard in enumerate(shards, 1):
                clusters = shard.load().forward().clusters
                write_clusters(file, clusters)
                sizes.update(clusters.sizes.tolist())
                progress("Writing", done, len(shards))
    reads_in = sum(shard.num_reads for shard in raw)
    return ClusterSummary(flanks, reads_in, trimmed.num_reads, trimmed.tally, sizes, files.log)


def _check_choice(flanks: Flanks, given: Primers | None, any_insert: bool) -> None:
    """Say so if the primers or the length that were asked for do not suit the reads."""
    others = "".join(f"\n  --primers {primers}" for primers in flanks.other_primers)
    if not any_insert:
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
