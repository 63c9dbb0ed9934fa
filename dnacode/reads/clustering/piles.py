"""Piles: the pieces of one strand, each in its place along a draft of what they show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode import marks
from dnacode.sequences import Clusters, Indices, Reads, spans

FROM, TO, DRAFT_FROM, DRAFT_TO = range(4)


class Piles(NamedTuple):
    """A pile's pieces all run as its draft does, which may be either way along the strand.

    A draft is a quick consensus. It may lack part of the strand, or run on into what is not.
    """

    clusters: Clusters
    drafts: Reads
    places: NDArray[np.int32]  # (piece, 4): bases FROM to TO match DRAFT_FROM to DRAFT_TO

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.drafts)

    @classmethod
    def concatenate(cls, parts: Sequence["Piles"]) -> "Piles":
        return cls(
            Clusters.concatenate([part.clusters for part in parts]),
            Reads.concatenate([part.drafts for part in parts]),
            np.concatenate([np.zeros((0, 4), np.int32), *(part.places for part in parts)]),
        )

    def sizes_of(self, chosen: Indices) -> Indices:
        return self.clusters.starts[chosen + 1] - self.clusters.starts[chosen]

    def take(
        self, indices: ArrayLike, most: int | None = None, flip: ArrayLike | None = None
    ) -> "Piles":
        """Select piles, cut to their first `most` pieces and turned where `flip`."""
        chosen = np.asarray(indices, np.int64)
        clusters, drafts = self.clusters.take(chosen, most, flip), self.drafts.take(chosen, flip)
        places = self.places[spans(self.clusters.starts[chosen], clusters.sizes)]
        if flip is not None:
            owners = clusters.owners
            rows = np.flatnonzero(np.asarray(flip)[owners])
            lengths = clusters.reads.lengths[rows], drafts.lengths[owners[rows]]
            places[rows] = np.repeat(lengths, 2, axis=0).T - places[rows][:, [1, 0, 3, 2]]
        return Piles(clusters, drafts, places)

    def leanings(self) -> NDArray[np.float64]:
        """Count each pile's pieces whose primers run forward, less those backward."""
        flags = self.clusters.reads.marks_or_blank()
        votes = (flags & marks.FORWARD > 0) * 1.0 - (flags & marks.BACKWARD > 0)
        return np.bincount(self.clusters.owners, votes, self.count).astype(np.float64)

    def forward(self) -> "Piles":
        """Turn each pile to run forward, where primers tell."""
        return self.take(np.arange(self.count), flip=self.leanings() < 0)

    def reaches(self) -> tuple[Indices, Indices]:
        """Find where each piece would begin and end on its draft, if all matched."""
        begin, end, draft_begin, draft_end = self.places.T.astype(np.int64)
        return draft_begin - begin, draft_end + self.clusters.reads.lengths - end

    def depths(self) -> NDArray[np.float64]:
        """Compute the mean number of pieces over a base of each draft."""
        covered = self.places[:, DRAFT_TO] - self.places[:, DRAFT_FROM]
        total = np.bincount(self.clusters.owners, covered, self.count)
        return total / np.maximum(self.drafts.lengths, 1)
