"""Giving each strand of a group the one cluster that most likely holds its reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist

from dnacode.recovery.addresses.claims import Claims, Scores
from dnacode.sequences import Clusters, Indices, spans, starts_of

NOBODY = -1

_SAME_STRAND = 0.36  # edits a base between two reads; unrelated ones are 0.5 apart
_WORTH_DECODING = 0.35


class Evidence(NamedTuple):
    """Every cluster that may belong to one group."""

    clusters: Clusters
    claims: Claims
    elsewhere: Scores  # (cluster): the odds that it is a stray or of another group


class Seats(NamedTuple):
    claim: Indices  # (strand): a row of the claims, or NOBODY
    certainty: Scores  # (strand)
    shares: Scores  # (claim): its probability


def merge_twins(evidence: Evidence) -> Evidence:
    """Join clusters that claim one ticket and whose reads resemble each other."""
    clusters, claims, elsewhere = evidence
    shares = claims.odds() / _totals(evidence, claims.odds())[claims.cluster]
    likely = np.flatnonzero(shares > 0.02)
    standing = (shares[likely] > 0.5) * clusters.sizes[claims.cluster[likely]] + shares[likely]
    order = likely[np.lexsort((-standing, claims.ticket[likely]))]
    _, firsts, counts = np.unique(claims.ticket[order], return_index=True, return_counts=True)
    leaders = np.repeat(order[firsts], counts)
    paired = (claims.cluster[leaders] != claims.cluster[order]) & (shares[leaders] > 0.5)
    leaders, followers = leaders[paired], order[paired]
    texts = [
        clusters.reads.take(clusters.starts[claims.cluster[rows]], claims.flip[rows]).texts()
        for rows in (leaders, followers)
    ]
    alike = cpdist(*texts, scorer=Levenshtein.normalized_distance) < _SAME_STRAND
    alike &= ~np.isin(claims.cluster[leaders], claims.cluster[followers[alike]])
    if not alike.any():
        return evidence
    leaders, followers = leaders[alike], followers[alike]
    home, turn = np.arange(len(clusters)), np.zeros(len(clusters), bool)
    home[claims.cluster[followers]] = claims.cluster[leaders]
    turn[claims.cluster[followers]] = claims.flip[followers] != claims.flip[leaders]
    stays = home == np.arange(len(clusters))
    order = np.lexsort((~stays, home))
    reads = clusters.reads.take(
        spans(clusters.starts[order], clusters.sizes[order]),
        np.repeat(turn[order], clusters.sizes[order]),
    )
    sizes = np.bincount(home, clusters.sizes, len(clusters)).astype(np.int64)
    return Evidence(
        Clusters(reads, starts_of(sizes)), claims.take(stays[claims.cluster]), elsewhere
    )


def seat(evidence: Evidence, strands: Indices, log_odds: Scores, num_strands: int) -> Seats:
    """Belief propagation for a matching: a cluster has one strand, and a strand one cluster.

    Claim `i` is on strand `strands[i]`, with `log_odds[i]` in place of its own.
    """
    cluster = evidence.claims.cluster
    odds = np.exp(np.minimum(log_odds, 25))
    # The fuller the group, the more a strand that has no reads yet is expected to have some.
    taken = (odds / _totals(evidence, odds)[cluster]).sum() / num_strands
    odds /= max(1 - taken, 0.05)
    vacancy = np.ones(len(odds))
    for _ in range(10):
        weights = odds * vacancy
        others = _totals(evidence, weights)[cluster] - weights
        bids = odds / np.maximum(others, evidence.elsewhere[cluster])
        rivals = np.bincount(strands, bids, num_strands)[strands] - bids
        vacancy = 1 / (1 + np.maximum(rivals, 0))
    shares = bids * vacancy / (1 + bids * vacancy)
    claim, certainty = np.full(num_strands, NOBODY), np.zeros(num_strands)
    worthy = np.flatnonzero(shares > _WORTH_DECODING)
    worthy = worthy[np.argsort(shares[worthy], kind="stable")]
    claim[strands[worthy]], certainty[strands[worthy]] = worthy, shares[worthy]
    return Seats(claim, certainty, shares)


def _totals(evidence: Evidence, weights: NDArray[np.float64]) -> Scores:
    return evidence.elsewhere + np.bincount(
        evidence.claims.cluster, weights, len(evidence.clusters)
    )
