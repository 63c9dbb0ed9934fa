"""Real clusters beside the strands that they came from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.errors import InputError, UsageError
from dnacode.output import StrPath
from dnacode.reads.files.clustered import read_clusters, read_references
from dnacode.sequences import UNKNOWN, Bases, Clusters, Indices

# First and last cluster of each part of Microsoft's set (Srinivasavaradhan et al., V).
SPLITS = {"train": (1, 2000), "validation": (2001, 2500), "test": (2501, 10_000)}
_FULL_SET = 10_000


class Dataset(NamedTuple):
    """Clusters of forward reads, and the strand that each came from.

    Attributes:
        clusters: Trimmed.
        strands: (cluster, base).
        sources: How they were chosen, for reports.

    >>> Dataset(Clusters.from_texts([["ACT", "ACGT"]]), np.array([[0, 1, 2, 3]], np.uint8)).sources
    {}
    """

    clusters: Clusters
    strands: Bases
    sources: Mapping[str, str | int] = {}


def load_dataset(
    clusters: StrPath,
    references: StrPath,
    split: str = "all",
    min_reads: int = 0,
    label: str | None = None,
) -> Dataset:
    """The clusters of one `split` that have `min_reads` reads or more, with their references.

    Args:
        clusters: A file of clustered reads, in any layout.
        references: Their strands, in the same order and of one length.
        split: `all`, or a part of Microsoft's set (Srinivasavaradhan et al., V).
        min_reads: Smaller clusters are left out.
        label: The header key or BAM tag that names a read's cluster.

    >>> _ = Path("Clusters.txt").write_text("===\\nACGT\\nACT\\n===\\nGGTA\\n")
    >>> _ = Path("Centers.txt").write_text("ACGT\\nGGTA\\n")
    >>> load_dataset("Clusters.txt", "Centers.txt", min_reads=2).strands
    array([[0, 1, 2, 3]], dtype=uint8)
    """
    if split != "all" and split not in SPLITS:
        raise UsageError(f"unknown split {split!r}; choose from all, {', '.join(SPLITS)}")
    strands = _strands_in(references)
    groups = read_clusters(clusters, label)
    if len(groups) != len(strands):
        raise InputError(
            f"{clusters} has {len(groups):,} clusters but {references} has {len(strands):,} "
            "references; they must match one to one, in order"
        )
    wanted = groups.sizes >= min_reads
    if split != "all":
        numbers, (first, last) = _numbers_in_full_set(references, len(groups)), SPLITS[split]
        wanted &= (first <= numbers) & (numbers <= last)
    if not wanted.any():
        raise InputError(f"{clusters}: no cluster of split {split!r} has {min_reads} reads or more")
    chosen = np.flatnonzero(wanted)
    sources: dict[str, str | int] = {
        "clusters": os.fspath(clusters),
        "references": os.fspath(references),
        "split": split,
        "min_reads": min_reads,
    }
    return Dataset(groups.take(chosen), strands[chosen], sources)


def _strands_in(path: StrPath) -> Bases:
    references = read_references(path)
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
    return strands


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
