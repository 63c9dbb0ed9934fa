"""A sample of a run's strands, each with the edits of a sample of its reads."""

from typing import NamedTuple

import numpy as np

from dnacode.core.sequences import Indices, spans, starts_of
from dnacode.qc.inserts import Aligned
from dnacode.qc.oligos import Oligos
from dnacode.qc.tally import EDITS, Counted, Edits

MOST_DONORS, MOST_READS, MOST_EDITS = 8192, 1 << 18, 1 << 23
_MOST_DONOR_BASES = 150 * MOST_DONORS


class EditedReads(NamedTuple):
    """Reads as what befell their strands, and none of their bases."""

    donors: Indices  # which of the sampled strands each is of
    firsts: Indices  # the stretch of the insert that it covers
    ends: Indices
    sizes: Indices  # how many of `edits` are its own
    edits: Edits

    def take(self, chosen: Indices) -> "EditedReads":
        edits = self.edits[spans(starts_of(self.sizes)[chosen], self.sizes[chosen])]
        return EditedReads._make([*(column[chosen] for column in self[:4]), edits])


class DonorSampler:
    """Keeps a uniform sample of each chosen strand's reads, in whatever order they come."""

    def __init__(self, oligos: Oligos) -> None:
        self._rng = np.random.default_rng(0)
        most = min(MOST_DONORS, _MOST_DONOR_BASES // int(oligos.insert_lengths.max()))
        # At random, so that a profile does not tell which row is which.
        self.strands = self._rng.permutation(len(oligos))[:most]
        self._donor_of = np.full(len(oligos), -1, np.int32)
        self._donor_of[self.strands] = np.arange(len(self.strands))
        self._parts: list[EditedReads] = []
        self._lots: list[np.ndarray] = []
        self._cutoffs = np.ones(len(self.strands))  # a higher lot has no chance of staying
        self._most_each = MOST_READS

    def add(self, aligned: Aligned, counted: Counted) -> None:
        donors = self._donor_of[aligned.strands].astype(np.int64)
        lots, sizes = self._rng.random(len(donors)), counted.per_read[:, EDITS]
        chosen = np.flatnonzero((donors >= 0) & (lots < self._cutoffs[donors]))
        reads = EditedReads(donors, aligned.firsts, aligned.ends, sizes, counted.edits)
        self._parts.append(reads.take(chosen))
        self._lots.append(lots[chosen])
        reads_held, edits_held = (sum(len(part[at]) for part in self._parts) for at in (0, -1))
        if max(reads_held / MOST_READS, edits_held / MOST_EDITS) > 1.5:
            self.sample()

    def sample(self) -> EditedReads:
        """Give the reads so far, by donor, and in random order within each."""
        reads = EditedReads(*map(np.concatenate, zip(*self._parts, strict=True)))
        lots = np.concatenate(self._lots)
        order = np.lexsort((lots, reads.donors))
        donors = reads.donors[order]
        ranks = np.arange(len(order)) - np.searchsorted(donors, donors)
        fitting = np.bincount(ranks).cumsum() <= MOST_READS
        fitting &= np.bincount(ranks, reads.sizes[order]).cumsum() <= MOST_EDITS
        if not fitting.all():
            self._most_each = min(self._most_each, int(fitting.sum()))
        last = order[ranks == self._most_each - 1]
        self._cutoffs[reads.donors[last]] = lots[last]
        kept = order[ranks < self._most_each]
        self._parts, self._lots = [reads.take(kept)], [lots[kept]]
        return self._parts[0]
