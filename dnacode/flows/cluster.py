"""From a sequencer's reads to a file of trimmed, oriented clusters."""

import logging
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dnacode.core.arguments import checks_types
from dnacode.core.display import Displayed, as_report
from dnacode.core.output import StrPath, as_paths, check_outputs, open_output
from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.core.sequences import Reads
from dnacode.core.steps import Steps
from dnacode.errors import InputError
from dnacode.format.units import TAG
from dnacode.reads.clustering.aligned import THIN, ClusterShard
from dnacode.reads.clustering.assemble import cluster_by_ends, join_overlaps
from dnacode.reads.clustering.mixtures import MIXED, dissenting_shares
from dnacode.reads.files.clustered import write_clusters
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.log import FileLog
from dnacode.reads.primers import Primers, parse_primers
from dnacode.reads.shards import Shard
from dnacode.reads.spool import TrimmedShards, sample_of, spool, trim_shards
from dnacode.reads.trimming.discovery import discover
from dnacode.reads.trimming.flanks import Flanks, find_flanks, thinned
from dnacode.reads.trimming.remnants import find_remnant
from dnacode.reads.trimming.trim import Mates, trim_reads

logger = logging.getLogger(__name__)

_CONSENSUSES_SAMPLED, _ENOUGH_DEEP = 5000, 50
_MOST_BEYOND = 4  # bases of a consensus that noise may leave outside its primers


@dataclass(frozen=True)
class ClusterSummary(Displayed):
    """What `cluster_files` found."""

    flanks: Flanks
    reads_in: int
    reads_kept: int
    counts: Counter[str]  # as in `Trimmed`
    sizes: Counter[int]  # how many clusters have each number of reads
    files: FileLog = field(default_factory=FileLog)
    mixed: int = 0  # clusters that seem to hold more than one strand

    def to_json(self) -> dict[str, Any]:
        primers, length = self.flanks.primers, self.flanks.insert_length
        found = {"primers": primers and str(primers), "insert_length": length}
        own = {key: value for key, value in vars(self).items() if key != "flanks"}
        return as_report("cluster", found | own | {"sizes": dict(sorted(self.sizes.items()))})


@checks_types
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
    with select_files(inputs) as files, tempfile.TemporaryDirectory(prefix="dnacode-") as name:
        steps = Steps(Path(name), ThreadRunner(threads), progress)
        raw = list(spool(files, steps.folder, Counter(), progress))
        flanks, trimmed, shards = _clustered(raw, given, insert_length, steps)
        if not given and not flanks.primers and (shown := _primers_around(_some_of(shards))):
            for shard in shards:
                shard.path.unlink()
            flanks, trimmed, shards = _clustered(raw, shown, insert_length, steps)
        longest = max((shard.consensuses().lengths.max() for shard in shards), default=0)
        _check_choice(flanks, given, 2 * longest > (flanks.insert_length or 0))
        sizes, mixed = Counter[int](), 0
        with open_output(output, force) as file:
            for done, shard in enumerate(shards, 1):
                clusters = shard.load().forward()
                write_clusters(file, clusters.within_primers())
                sizes.update(clusters.members.sizes.tolist())
                dissent = dissenting_shares(clusters.members, clusters.consensuses)
                mixed += int(np.sum(dissent >= MIXED))
                progress("Writing", done, len(shards))
        remnant = None if given else find_remnant(_some_of(shards), TAG)
    if mixed:
        logger.warning(
            f"{mixed:,} of {sizes.total():,} clusters hold reads that agree on several differences "
            "from the rest: they are of strands that are much alike, or of faulty molecules"
        )
    if remnant:
        logger.warning("%s; if it is, pass --primers", remnant)
    reads_in, counts = sum(shard.num_reads for shard in raw), trimmed.tally
    return ClusterSummary(flanks, reads_in, trimmed.num_reads, counts, sizes, files.log, mixed)


def _clustered(
    raw: list[Shard], primers: Primers | None, length: int | None, steps: Steps
) -> tuple[Flanks, TrimmedShards, list[ClusterShard]]:
    flanks = find_flanks(sample_of(raw), primers, length)
    trimmed = trim_shards(raw, partial(trim_reads, flanks=flanks), steps)
    length, apart = flanks.insert_length, flanks.mates != Mates.OVERLAPPING
    shards = cluster_by_ends(trimmed.shards, steps, length)
    return flanks, trimmed, join_overlaps(shards, steps, length, apart)


def _some_of(shards: list[ClusterShard]) -> Reads:
    """Sample the consensuses of the whole run; junk seldom makes a deep cluster."""
    most = _CONSENSUSES_SAMPLED // max(len(shards), 1) + 1
    deep = [shard.where(shard.sizes > THIN) for shard in shards]
    if sum(len(shard.kept) for shard in deep) >= _ENOUGH_DEEP:
        shards = deep
    return Reads.concatenate([thinned(shard.consensuses(), most) for shard in shards])


def _primers_around(strands: Reads) -> Primers | None:
    """Find primers at the very ends of consensuses, of which no one read may have shown both."""
    for primers, members, length in discover(strands).pools if find_remnant(strands, TAG) else []:
        beyond = np.median(strands.lengths[members]) - length - len(primers.head + primers.tail)
        if members.mean() > 0.5 and beyond <= _MOST_BEYOND:
            return primers
    return None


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
