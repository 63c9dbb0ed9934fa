"""Real clusters beside the strands that they came from."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.core.arguments import checks_types
from dnacode.core.conversions import as_clusters, as_reads
from dnacode.core.output import StrPath, as_paths
from dnacode.core.runner import Progress, no_progress
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads
from dnacode.errors import InputError, UsageError
from dnacode.qc.clusters import clusters_and_references
from dnacode.reads.primers import parse_primers

logger = logging.getLogger(__name__)

# First and last cluster of each part of Microsoft's set (Srinivasavaradhan et al., V).
SPLITS = {"train": (1, 2000), "validation": (2001, 2500), "test": (2501, 10_000)}
_FULL_SET = 10_000


class Dataset(NamedTuple):
    """Clusters of forward reads, and the strand that each came from.

    Attributes:
        clusters: Trimmed. In memory, a list of strings or Biopython's records for each will do.
        strands: (cluster, base); or strings or records of one length.
        sources: How they were chosen, for reports.

    >>> Dataset(Clusters.from_texts([["ACT", "ACGT"]]), np.array([[0, 1, 2, 3]], np.uint8)).sources
    {}
    """

    clusters: Clusters
    strands: Bases
    sources: Mapping[str, str | int] = {}

    def as_arrays(self) -> "Dataset":
        """Convert strings and records, and check that each cluster has its strand."""
        clusters, strands = as_clusters(self.clusters), as_reads(self.strands)
        if len(clusters) != len(strands) or not len(strands):
            raise UsageError(
                f"a dataset needs a strand for each cluster, and has {len(strands):,} for "
                f"{len(clusters):,}"
            )
        _check_strands(strands, "the dataset")
        return Dataset(clusters, strands.bases.reshape(len(strands), -1), self.sources)


@checks_types
def load_dataset(
    clusters: StrPath | Sequence[StrPath],
    references: StrPath,
    split: str = "all",
    min_reads: int = 0,
    label: str | None = None,
    *,
    primers: str | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Dataset:
    """Load the clusters of one `split` that have `min_reads` reads or more, with their references.

    Args:
        clusters: Raw reads, which are assigned as `qc_reads` does; or a file with a cluster for
            each reference, in any layout and in the references' order.
        references: The strands, of one length. With raw reads, those of another are left out.
        split: `all`, or a part of Microsoft's set (Srinivasavaradhan et al., V).
        min_reads: Smaller clusters are left out.
        label: The header key or BAM tag that names a read's cluster.
        primers: `FWD,REV`, for raw reads; by default the ends that all references share.
        threads: For assigning raw reads; all cores by default.
        progress: Is told each stage's name, steps done and steps in all.

    >>> _ = Path("Clusters.txt").write_text("===\\nACGT\\nACT\\n===\\nGGTA\\n")
    >>> _ = Path("Centers.txt").write_text("ACGT\\nGGTA\\n")
    >>> load_dataset("Clusters.txt", "Centers.txt", min_reads=2).strands
    array([[0, 1, 2, 3]], dtype=uint8)
    """
    if split != "all" and split not in SPLITS:
        raise UsageError(f"unknown split {split!r}; choose from all, {', '.join(SPLITS)}")
    pair, inputs = (
        None if primers is None else parse_primers(primers),
        ", ".join(os.fspath(path) for path in as_paths(clusters)),
    )
    groups, strands, raw = clusters_and_references(
        clusters, references, label, pair, threads, progress
    )
    wanted = groups.sizes >= min_reads
    if raw:
        usual = strands.lengths == np.bincount(strands.lengths).argmax()
        if not usual.all():
            logger.warning(
                "leaving out %d references of other lengths than the commonest", (~usual).sum()
            )
        wanted &= usual
    else:
        _check_strands(strands, references)
        if len(groups) != len(strands):
            raise InputError(
                f"{inputs} has {len(groups):,} clusters but {references} has {len(strands):,} "
                "references; they must match one to one, in order"
            )
    if split != "all":
        numbers, (first, last) = _numbers_in_full_set(references, len(groups)), SPLITS[split]
        wanted &= (first <= numbers) & (numbers <= last)
    if not wanted.any():
        raise InputError(f"{inputs}: no cluster of split {split!r} has {min_reads} reads or more")
    chosen = np.flatnonzero(wanted)
    sources: dict[str, str | int] = {
        "clusters": inputs,
        "references": os.fspath(references),
        "split": split,
        "min_reads": min_reads,
    }
    return Dataset(
        groups.take(chosen), strands.take(chosen).bases.reshape(len(chosen), -1), sources
    )


def _check_strands(references: Reads, path: StrPath) -> None:
    lengths = references.lengths
    if not lengths[0] or (lengths != lengths[0]).any():
        odd = int(np.argmax(lengths != lengths[0]))
        raise InputError(
            f"{path}: references must have one length, above 0, but number 1 has {lengths[0]} "
            f"bases and number {odd + 1} has {lengths[odd]}"
        )
    strands = references.bases.reshape(len(references), -1)
    if len(unknown := np.argwhere(strands == UNKNOWN)):
        number, place = unknown[0] + 1
        raise InputError(f"{path}: base {place} of reference {number} is not A, C, G or T")


def _numbers_in_full_set(references: StrPath, count: int) -> Indices:
    if count == _FULL_SET:
        return np.arange(1, count + 1)
    listing = Path(references).parent / "ids.txt"
    words = listing.read_text("utf-8-sig", "replace").split() if listing.is_file() else []
    if len(words) != count or not all(word.isdecimal() and len(word) < 10 for word in words):
        raise InputError(
            f"{references}: a split needs all {_FULL_SET:,} clusters of Microsoft's set, or an "
            f"ids.txt beside it with the number in that set of each of these {count:,}"
        )
    return np.array([int(word) for word in words])
