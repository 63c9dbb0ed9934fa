"""Reads that are already clustered, and the references they came from."""

from pathlib import Path
from typing import BinaryIO

from dnacode.output import StrPath
from dnacode.sequences import Clusters, Reads

SEPARATOR = "=" * 31


def read_clusters(path: StrPath) -> Clusters:
    """The clusters of a file in the CNR layout, empty ones included."""
    clusters: list[list[str]] = []
    for line in Path(path).read_text().split():
        if line.startswith("="):
            clusters.append([])
        else:
            clusters[-1].append(line)
    return Clusters.from_texts(clusters)


def read_references(path: StrPath) -> Reads:
    """One reference a line."""
    return Reads.from_texts(Path(path).read_text().split())


def write_clusters(file: BinaryIO, clusters: Clusters) -> None:
    """Append clusters in the CNR layout: a line of `=` opens each, and its reads follow."""
    texts, starts = clusters.reads.texts(), clusters.starts.tolist()
    for first, end in zip(starts, starts[1:], strict=False):
        file.write("\n".join([SEPARATOR, *texts[first:end], ""]).encode())
