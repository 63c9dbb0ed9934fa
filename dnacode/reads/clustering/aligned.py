"""Aligned clusters: the pieces of one strand, each in its place along their consensus."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.core import marks, records
from dnacode.core.sequences import Clusters, Indices, Reads, spans

FROM, TO, CONSENSUS_FROM, CONSENSUS_TO = range(4)
THIN = 2  # so few pieces cannot outvote an error


class AlignedClusters(NamedTuple):
    """A cluster's pieces all run as its consensus does, which may be either way along the strand.

    A consensus is only a draft. It may lack part of the strand, or run on into what is not.
    """

    members: Clusters
    consensuses: Reads
    places: NDArray[np.int32]  # (piece, 4): bases FROM to TO match CONSENSUS_FROM to CONSENSUS_TO

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.consensuses)

    @classmethod
    def concatenate(cls, parts: Sequence["AlignedClusters"]) -> "AlignedClusters":
        return cls(
            Clusters.concatenate([part.members for part in parts]),
            Reads.concatenate([part.consensuses for part in parts]),
            np.concatenate([np.zeros((0, 4), np.int32), *(part.places for part in parts)]),
        )

    def sizes_of(self, chosen: Indices) -> Indices:
        return self.members.starts[chosen + 1] - self.members.starts[chosen]

    def take(
        self, indices: ArrayLike, most: int | None = None, flip: ArrayLike | None = None
    ) -> "AlignedClusters":
        """Select clusters, cut to their first `most` pieces and turned where `flip`."""
        chosen = np.asarray(indices, np.int64)
        clusters = self.members.take(chosen, most, flip)
        consensuses = self.consensuses.take(chosen, flip)
        places = self.places[spans(self.members.starts[chosen], clusters.sizes)]
        if flip is not None:
            owners = clusters.owners
            rows = np.flatnonzero(np.asarray(flip)[owners])
            lengths = clusters.reads.lengths[rows], consensuses.lengths[owners[rows]]
            places[rows] = np.repeat(lengths, 2, axis=0).T - places[rows][:, [1, 0, 3, 2]]
        return AlignedClusters(clusters, consensuses, places)

    def leanings(self) -> NDArray[np.float64]:
        """Count each cluster's pieces whose primers run forward, less those backward."""
        flags = self.members.reads.marks_or_blank()
        votes = (flags & marks.FORWARD > 0) * 1.0 - (flags & marks.BACKWARD > 0)
        return np.bincount(self.members.owners, votes, self.count).astype(np.float64)

    def forward(self) -> "AlignedClusters":
        """Turn each cluster to run forward, where primers tell."""
        return self.take(np.arange(self.count), flip=self.leanings() < 0)

    def reaches(self) -> tuple[Indices, Indices]:
        """Find where each piece would begin and end on its consensus, if all matched."""
        begin, end, consensus_begin, consensus_end = self.places.T.astype(np.int64)
        return consensus_begin - begin, consensus_end + self.members.reads.lengths - end

    def within_primers(self) -> Clusters:
        """Cut from each piece what lies beyond a primer that another piece of its cluster saw."""
        reads, owners, (begins, ends) = self.members.reads, self.members.owners, self.reaches()
        flags, cuts = reads.marks_or_blank(), []
        primed = flags & (marks.FORWARD | marks.BACKWARD) > 0
        for kinds, outwards in (marks.first_end(flags), -begins), (marks.last_end(flags), ends):
            seen, edges = primed & (kinds == marks.ANCHORED), np.full(self.count, np.nan)
            np.fmax.at(edges, owners[seen], outwards[seen])
            cuts.append(np.fmax(outwards - edges[owners], 0).astype(np.int64))
        left, right = np.array(cuts) * (cuts[0] + cuts[1] < reads.lengths)
        pieces = reads.cut(reads.starts[:-1] + left, reads.lengths - left - right)
        return Clusters(pieces, self.members.starts)

    def depths(self) -> NDArray[np.float64]:
        """Compute the mean number of pieces over a base of each consensus."""
        covered = self.places[:, CONSENSUS_TO] - self.places[:, CONSENSUS_FROM]
        total = np.bincount(self.members.owners, covered, self.count)
        return total / np.maximum(self.consensuses.lengths, 1)


class ClusterShard(NamedTuple):
    """A file of clusters, of which some may since have been joined to others."""

    path: Path
    kept: Indices
    sizes: Indices  # (kept cluster)
    edits: float  # a base, between two copies of a strand

    @classmethod
    def save(cls, path: Path, clusters: AlignedClusters, edits: float) -> "ClusterShard":
        records.save(path, clusters)
        return cls(path, np.arange(clusters.count), clusters.members.sizes, edits)

    def load(self) -> AlignedClusters:
        return records.load(self.path).take(self.kept)

    def consensuses(self) -> Reads:
        return records.load(self.path).consensuses.take(self.kept)

    def where(self, keep: NDArray[np.bool_]) -> "ClusterShard":
        return self._replace(kept=self.kept[keep], sizes=self.sizes[keep])


def usual_edits(shards: Sequence[ClusterShard]) -> float:
    """Average, over the run, the edits a base between two copies of a strand."""
    weights = [shard.sizes[shard.sizes > 1].sum() + 1e-9 for shard in shards]
    return float(np.average([shard.edits for shard in shards], weights=weights)) if shards else 0.0
