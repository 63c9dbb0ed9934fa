"""Telling which of the motifs at the ends of reads are primers, and which are adapters."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.reads.clustering.distance import UNRELATED
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.adapters import Adapters, between_adapters, place_edges
from dnacode.reads.trimming.edges import sight_flank
from dnacode.reads.trimming.inserts import Inserts
from dnacode.reads.trimming.motifs import find_motifs
from dnacode.sequences import Bases, Indices, Reads, reverse_complement, to_text

# A motif that opens up to half the strands, such as a header's tag, must fall short of this.
_MOST_READS = 0.62
_LEAST_SHARE, _LEAST_READS = 0.03, 5


class Pool(NamedTuple):
    """A pair of primers, the way most reads show it, and the evidence for it."""

    primers: Primers
    members: NDArray[np.bool_]  # for each read, whether it has both
    insert_length: float
    both_ways: bool


class Discovery(NamedTuple):
    pools: list[Pool]  # the largest first
    adapters: Adapters


def discover(reads: Reads) -> Discovery:
    """Primers come in pairs, each seldom without the other; an adapter is on nearly every read."""
    turned = reads.take(np.arange(len(reads)), np.ones(len(reads), bool))
    heads, tails = find_motifs(reads), find_motifs(turned)
    pairs = []
    for (head, begins), (tail, ends) in product(_claim(reads, heads), _claim(turned, tails)):
        members = (begins > 0) & (ends > 0) & (begins + ends < reads.lengths)
        either = max((begins > 0).sum(), (ends > 0).sum())
        least = max(_MOST_READS * either, _LEAST_SHARE * len(reads), _LEAST_READS)
        if members.sum() < least or _alike(to_text(head), to_text(tail)):
            continue
        inserts = Inserts(np.arange(len(reads)), begins, reads.lengths - ends, ~members)
        between = inserts.where(members).cut(reads)
        if _are_varied(between):
            primers = Primers(to_text(head), to_text(reverse_complement(tail)))
            pairs.append(Pool(primers, members, float(np.median(between.lengths)), False))

    pools = _distinct(pairs)
    openers = [text for pool in pools for text in (pool.primers.head, pool.primers.turned().head)]
    before, after = _commonest(reads, heads, openers), _commonest(turned, tails, openers)
    adapters = Adapters(to_text(before), to_text(reverse_complement(after)))
    if not _are_varied(between_adapters(reads, adapters, None).cut(reads)):
        adapters = Adapters()
    return Discovery(pools, adapters)


def _claim(reads: Reads, motifs: list[Bases]) -> list[tuple[Bases, Indices]]:
    """Each motif, and where it ends in each read: 0 if nowhere, or if another fits there better."""
    edges, bits = np.zeros((2, len(motifs), len(reads)), np.int64)
    for row, motif in enumerate(motifs):
        for part in (motif[-20:], motif):  # the outer part of a long motif may be misread
            seen = sight_flank(reads, part, True, 17)
            early = np.flatnonzero(seen.edge <= reads.lengths[seen.read] * 0.6)[::-1]
            early = early[seen.bits[early] > bits[row, seen.read[early]]]
            edges[row, seen.read[early]] = seen.edge[early]
            bits[row, seen.read[early]] = seen.bits[early]
    beaten = ((abs(edges[:, None] - edges) <= 4) & (bits[:, None] < bits)).any(axis=1)
    return list(zip(motifs, np.where(beaten, 0, edges), strict=True))


def _alike(first: str, second: str) -> bool:
    """Whether two flanks that open an insert are the same, as far as the shorter goes."""
    size = min(len(first), len(second))
    return Levenshtein.distance(first[-size:], second[-size:]) <= max(2, size // 7)


def _are_varied(inserts: Reads) -> bool:
    """False if what lies between the flanks is much the same each time: they are part of it."""
    texts = inserts.take(np.arange(min(len(inserts), 200))).texts()
    half = len(texts) // 2
    apart = map(Levenshtein.normalized_distance, texts[:half], texts[half:])
    return sum(distance > UNRELATED for distance in apart) > 0.25 * half


def _distinct(pairs: list[Pool]) -> list[Pool]:
    """Keep the innermost pairs that are more than a subset's tag, each joined to its mirror."""
    pairs = [pair for pair in pairs if not any(_is_subset(pair, other) for other in pairs)]
    pairs = [pair for pair in pairs if not any(_encloses(pair, other) for other in pairs)]
    pools: list[Pool] = []
    for pair in sorted(pairs, key=lambda pair: -pair.members.sum()):
        for index, pool in enumerate(pools):
            if _same_pair(pool.primers, mirror := pair.primers.turned()):
                # Each primer has now been seen twice, perhaps once with some adapter left on.
                head = min(pool.primers.head, mirror.head, key=_size_if_whole)
                tail = min(pool.primers.tail, mirror.tail, key=_size_if_whole)
                members = pool.members | pair.members
                pools[index] = Pool(Primers(head, tail), members, pool.insert_length, True)
                break
            if _same_pair(pool.primers, pair.primers):
                break
        else:
            pools.append(pair)
    return sorted(pools, key=lambda pool: -pool.members.sum())


def _encloses(outer: Pool, inner: Pool) -> bool:
    shared = (inner.members & outer.members).sum()
    return inner.insert_length < outer.insert_length - 4 and shared > 0.2 * outer.members.sum()


def _is_subset(inner: Pool, outer: Pool) -> bool:
    """Whether `inner` is `outer` with one flank drawn out by what only some strands begin with."""
    one_flank = inner.primers.head == outer.primers.head or inner.primers.tail == outer.primers.tail
    fewer = inner.members.sum() < 0.85 * outer.members.sum()
    return one_flank and fewer and _encloses(outer, inner)


def _size_if_whole(primer: str) -> int:
    return len(primer) if len(primer) >= 18 else 1000 - len(primer)


def _same_pair(first: Primers, second: Primers) -> bool:
    return _alike(first.head, second.head) and _alike(first.turned().head, second.turned().head)


def _commonest(reads: Reads, motifs: list[Bases], primers: list[str]) -> Bases:
    """The motif, other than a primer, that nearly every read opens with, if only in part."""
    best, most = np.zeros(0, np.uint8), _MOST_READS
    for motif in motifs:
        if any(_alike(to_text(motif), primer) for primer in primers):
            continue
        chance = _share_opening(reads, 3 - motif)
        if (share := (_share_opening(reads, motif) - chance) / max(1 - chance, 0.1)) > most:
            best, most = motif, share
    return best


def _share_opening(reads: Reads, motif: Bases) -> float:
    highs = np.minimum(reads.lengths // 2, len(motif) + 64)
    log_odds = place_edges(reads, np.arange(len(reads)), motif, True, 0 * highs, highs)[1]
    return float(np.mean(log_odds > 3.5))
