"""Telling which of the motifs at the ends of reads are primers, and which are adapters."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import Bases, Indices, Reads, reverse_complement, to_text
from dnacode.reads.clustering.distance import UNRELATED
from dnacode.reads.clustering.memory import copies_among
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.adapters import Adapters, between_adapters
from dnacode.reads.trimming.edges import DEPTH, place_edges, sight_flank
from dnacode.reads.trimming.inserts import Inserts
from dnacode.reads.trimming.motifs import find_motifs

# A motif that opens up to half the strands, such as a header's tag, must fall short of this.
_MOST_READS = 0.62
_LEAST_SHARE, _LEAST_READS = 0.03, 5
_LEAST_OUTER, _OUTER = 4, 40  # bases before a motif that are compared
_INNER_EDGE = 12
_ENOUGH_READS = 500  # to tell whether nearly all have a motif


class Pool(NamedTuple):
    """A pair of primers, the way most reads show it, and the evidence for it."""

    primers: Primers
    members: NDArray[np.bool_]  # for each read, whether it has both
    insert_length: float


class Discovery(NamedTuple):
    pools: list[Pool]  # the largest first
    adapters: Adapters


def discover(
    reads: Reads, sample: Reads | None = None, witnesses: Reads | None = None
) -> Discovery:
    """Discover the primers and adapters that flank the reads.

    Primers come in pairs, each seldom without the other; an adapter is on nearly every read. If the
    strands may share motifs of their own, a `sample` large enough to have several reads of some
    strands tells those from flanks. Adapters must also be on any `witnesses`.
    """
    turned = _turned(reads)
    heads, tails = find_motifs(reads), find_motifs(turned)
    if sample is not None:
        heads, tails = _outside(heads, sample), _outside(tails, _turned(sample))
    pairs = []
    for (head, begins), (tail, ends) in product(_claim(reads, heads), _claim(turned, tails)):
        members = (begins > 0) & (ends > 0) & (begins + ends < reads.lengths)
        either = max((begins > 0).sum(), (ends > 0).sum())
        least = max(_MOST_READS * either, _LEAST_SHARE * len(reads), _LEAST_READS)
        if members.sum() < least or _alike(to_text(head), to_text(tail)):
            continue
        inserts = Inserts.between(reads, np.arange(len(reads)), begins, reads.lengths - ends)
        between = inserts.where(members).cut(reads)
        if _are_varied(between):
            primers = Primers(to_text(head), to_text(reverse_complement(tail)))
            pairs.append(Pool(primers, members, float(np.median(between.lengths))))

    pools = _distinct(pairs)
    openers = [text for pool in pools for text in (pool.primers.head, pool.primers.turned().head)]
    before = _commonest(reads, heads, openers, witnesses)
    after = _commonest(turned, tails, openers, witnesses and _turned(witnesses))
    adapters = Adapters(to_text(before), to_text(reverse_complement(after)))
    if not _are_varied(between_adapters(reads, adapters, None).cut(reads)):
        adapters = Adapters()
    return Discovery(pools, adapters)


def _turned(reads: Reads) -> Reads:
    return reads.take(np.arange(len(reads)), np.ones(len(reads), bool))


def _outside(motifs: list[Bases], sample: Reads) -> list[Bases]:
    """Drop tandem repeats, motifs that the strands share inside the insert, and parts of those."""

    def words(motif: Bases, size: int) -> set[bytes]:
        return {motif[at : at + size].tobytes() for at in range(len(motif) - size + 1)}

    inner, outer, kept = set[bytes](), set[bytes](), []
    for motif in motifs:  # the commonest first; a rarer variant goes the way of its original
        own = words(motif, 10)
        repeats = 3 * len(words(motif, 5)) <= len(motif)
        if repeats or own & inner or (not own & outer and _is_inside(motif, sample)):
            inner |= own
        else:
            outer |= own
            kept.append(motif)
    return kept


def _is_inside(motif: Bases, sample: Reads) -> bool:
    """Tell whether what comes before the motif goes with the strand that comes after it."""
    seen = sight_flank(sample, motif[:DEPTH], True, 17)
    firsts, rests = seen.edge - min(len(motif), DEPTH), len(motif) - min(len(motif), DEPTH)
    lengths = sample.lengths[seen.read] - seen.edge - rests
    rows = np.flatnonzero((firsts >= _LEAST_OUTER) & (lengths >= 30))
    rows = rows[np.unique(seen.read[rows], return_index=True)[1]]
    if len(rows) < max(0.5 * len(np.unique(seen.read)), 20):
        return False
    size = int(min(np.quantile(firsts[rows], 0.3), _OUTER))
    rows = rows[firsts[rows] >= size]
    origins = sample.starts[seen.read[rows]]
    outer = sample.cut(origins + firsts[rows] - size, np.full(len(rows), size)).texts()
    inner = sample.cut(origins + seen.edge[rows] + rests, np.minimum(lengths[rows], 90))
    copies = copies_among(inner)
    others = np.roll(copies, len(copies) // 2, axis=0)
    strangers = np.column_stack([copies[:, 0], others[:, 1]])[copies[:, 0] != others[:, 0]]
    if len(strangers) < 10:
        return False
    near, far = (
        np.array(
            [Levenshtein.distance(outer[a], outer[b]) for a, b in pairs[:: len(pairs) // 500 + 1]]
        )
        for pairs in (copies, strangers)
    )
    # A sample's barcode goes with its strands too, but many of them share it.
    return bool(far.mean() - near.mean() > 1.5 and np.mean(far <= np.quantile(near, 0.4)) < 0.07)


def _claim(reads: Reads, motifs: list[Bases]) -> list[tuple[Bases, Indices]]:
    """Pair each motif with where it ends in each read.

    That is 0 if nowhere, or if another fits there better.
    """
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
    """Tell whether two flanks that open an insert are the same, as far as the shorter goes."""
    size = min(len(first), len(second))
    return Levenshtein.distance(first[-size:], second[-size:]) <= max(2, size // 7)


def _are_varied(inserts: Reads) -> bool:
    """Tell whether what lies between the flanks varies.

    If it is much the same each time, they are part of it.
    """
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
                pools[index] = Pool(Primers(head, tail), members, pool.insert_length)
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
    """Tell whether `inner` is `outer` with a flank extended by what only some strands open with."""
    one_flank = inner.primers.head == outer.primers.head or inner.primers.tail == outer.primers.tail
    fewer = inner.members.sum() < 0.85 * outer.members.sum()
    return one_flank and fewer and _encloses(outer, inner)


def _size_if_whole(primer: str) -> int:
    return len(primer) if len(primer) >= 18 else 1000 - len(primer)


def _same_pair(first: Primers, second: Primers) -> bool:
    return _alike(first.head, second.head) and _alike(first.turned().head, second.turned().head)


def _commonest(
    reads: Reads, motifs: list[Bases], primers: list[str], witnesses: Reads | None
) -> Bases:
    """Find the motif, other than a primer, that nearly every read opens with, if only in part."""
    best, most = np.zeros(0, np.uint8), _MOST_READS
    for motif in motifs:
        if any(_alike(to_text(motif), primer) for primer in primers):
            continue
        if witnesses and _share_opening(witnesses, motif, len(motif)) < _MOST_READS / 2:
            continue
        share = _share_opening(reads, motif, len(motif))
        # Reads are cut at its inner edge, so that cannot be one strand's sequel to what all share.
        if share > most and _share_opening(reads, motif[-_INNER_EDGE:], len(motif)) > share / 3:
            best, most = motif, share
    return best


def _share_opening(reads: Reads, motif: Bases, reach: int) -> float:
    """Measure the share of reads, beyond chance, in which `motif` ends soon after `reach` bases."""
    reads = reads.take(np.arange(0, len(reads), len(reads) // _ENOUGH_READS + 1))
    every, highs = np.arange(len(reads)), np.minimum(reads.lengths // 2, reach + 64)
    share, chance = (
        float(np.mean(place_edges(reads, every, sought, True, 0 * highs, highs)[1] > 3.5))
        for sought in (motif, 3 - motif)
    )
    return (share - chance) / max(1 - chance, 0.1)
