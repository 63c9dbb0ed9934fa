"""Giving each strand of a group the cluster that most likely holds its reads."""

from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist

from dnacode.core.sequences import Indices, Reads
from dnacode.reads.clustering.aligned import THIN, AlignedClusters
from dnacode.reads.clustering.comparing.distance import SAME_STRAND
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.recovery.addresses.candidates import Candidates, Scores

NOBODY = -1

_WORTH_DECODING = 0.35
_MOST_LOG_ODDS = 25.0
_MOST_UNREAD = 0.1  # of a twin
_LEAST_ROOM = 0.05  # of a group's strands


class Evidence(NamedTuple):
    """Every cluster that may belong to one group."""

    clusters: AlignedClusters
    numbers: Indices  # (cluster): its number in the run
    candidates: Candidates
    elsewhere: Scores  # (cluster): the odds that it is a contaminant or of another group

    @classmethod
    def concatenate(cls, parts: list["Evidence"]) -> "Evidence":
        firsts = np.cumsum([0] + [part.clusters.count for part in parts])
        candidates = [
            part.candidates._replace(cluster=part.candidates.cluster + first)
            for part, first in zip(parts, firsts, strict=False)
        ]
        return cls(
            AlignedClusters.concatenate([part.clusters for part in parts]),
            np.concatenate([part.numbers for part in parts]),
            Candidates.concatenate(candidates),
            np.concatenate([part.elsewhere for part in parts]),
        )

    def totals(self, weights: Scores) -> Scores:
        """Sum, for each candidate, the weights of all that its cluster may be."""
        clusters = self.candidates.cluster
        return (self.elsewhere + np.bincount(clusters, weights, self.clusters.count))[clusters]


class Matching(NamedTuple):
    candidate: Indices  # (strand): a row of the candidates, or NOBODY
    certainty: Scores  # (strand)
    shares: Scores  # (candidate): its probability


def split_off_twins(evidence: Evidence, cutter: Cutter) -> tuple[Evidence, Candidates]:
    """Set aside clusters that name a deeper one's ticket and agree with it, and are no rivals."""
    candidates = evidence.candidates
    shares = candidates.odds() / evidence.totals(candidates.odds())
    likely = np.flatnonzero(shares > 0.02)
    sizes = evidence.clusters.sizes_of(candidates.cluster[likely])
    standing = (shares[likely] > 0.5) * sizes + shares[likely]
    order = likely[np.lexsort((-standing, candidates.ticket[likely]))]
    _, firsts, counts = np.unique(candidates.ticket[order], return_index=True, return_counts=True)
    leaders = np.repeat(order[firsts], counts)
    paired = (candidates.cluster[leaders] != candidates.cluster[order]) & (shares[leaders] > 0.5)
    leaders, twins = leaders[paired], order[paired]
    drafts = [cutter.consensuses(candidates.placements.take(rows)) for rows in (leaders, twins)]
    alike = cpdist(*map(Reads.texts, drafts), scorer=Levenshtein.normalized_distance) < SAME_STRAND
    for draft in drafts:  # unread stretches would agree
        alike &= draft.unknown_counts() < _MOST_UNREAD * draft.lengths
    alike &= ~np.isin(candidates.cluster[leaders], candidates.cluster[twins[alike]])
    twins = twins[alike]
    twins = twins[np.unique(candidates.cluster[twins], return_index=True)[1]]
    rest = candidates.take(~np.isin(candidates.cluster, candidates.cluster[twins]))
    return evidence._replace(candidates=rest), candidates.take(twins)


def match(evidence: Evidence, strands: Indices, log_odds: Scores, num_strands: int) -> Matching:
    """Match clusters to strands, one to one, by belief propagation.

    Candidate `i` is for strand `strands[i]`, with `log_odds[i]` in place of its own.
    """
    elsewhere = evidence.elsewhere[evidence.candidates.cluster]
    odds = np.exp(np.minimum(log_odds, _MOST_LOG_ODDS))
    thin = evidence.clusters.sizes_of(evidence.candidates.cluster) <= THIN
    by_deep, by_thin = np.bincount(thin, odds / evidence.totals(odds), 2) / num_strands
    # The fuller the group, the more a strand that has no reads yet is expected to have some.
    odds /= max(1 - by_deep - by_thin, _LEAST_ROOM)
    # Thin clusters that the deep ones leave no room for are stray copies, not rivals.
    room = max(1 - by_deep, _LEAST_ROOM)
    odds[thin] *= room / max(by_thin, room)
    vacancy = np.ones(len(odds))
    for _ in range(16):
        weights = odds * vacancy
        bids = odds / np.maximum(evidence.totals(weights) - weights, elsewhere)
        rivals = np.bincount(strands, bids, num_strands)[strands] - bids
        vacancy = 1 / (1 + np.maximum(rivals, 0))
    shares = bids * vacancy / (1 + bids * vacancy)
    chosen, certainty = np.full(num_strands, NOBODY), np.zeros(num_strands)
    worthy = np.flatnonzero(shares > _WORTH_DECODING)
    worthy = worthy[np.argsort(shares[worthy], kind="stable")]
    chosen[strands[worthy]], certainty[strands[worthy]] = worthy, shares[worthy]
    return Matching(chosen, certainty, shares)
