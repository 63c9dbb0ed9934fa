"""Telling which of the motifs at the ends of reads are primers, and which are adapters."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import Bases, Indices, Reads, reverse_complement, to_bases, to_text
from dnacode.reads.primers import Primers
from dnacode.reads.search import find_pattern
from dnacode.reads.trimming.adapters import Adapters, between_adapters
from dnacode.reads.trimming.edges import DEPTH, place_edges, sight_flank
from dnacode.reads.trimming.inserts import Inserts
from dnacode.reads.trimming.motifs import (
    MOST_UNREAD,
    WORD,
    find_motifs,
    is_tandem_repeat,
    words_ending,
)
from dnacode.reads.trimming.strand_bases import cuts_off_strand_bases, is_unread

# A motif that opens up to half the strands, such as a header's tag, must fall short of this.
_MOST_READS = 0.62
_LEAST_SHARE, _LEAST_READS = 0.03, 5
_CLEAR_BITS, _EARLY = 17, 0.6  # a motif is seen so clearly, in this share of a read
_SAME_PLACE, _INNER_PART, _WHOLE = 4, 20, 18  # bases; a shorter primer may lack some
_INNER_EDGE = 8  # bases beside the insert that many reads must have exactly
_MISREAD = 0.2  # the share of a repeat's bases that may be out of step
_VARIED = 0.3  # edits a base: more than between two noisy reads of one strand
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
    sample = sample or reads.take([])
    turned, turned_sample = reads.turned(), sample.turned()
    heads, tails = find_motifs(reads), find_motifs(turned)
    if sample:
        heads, tails = _outside(heads, sample), _outside(tails, turned_sample)
    pairs = []
    for (head, begins), (tail, ends) in product(_claim(reads, heads), _claim(turned, tails)):
        members = (begins > 0) & (ends > 0) & (begins + ends < reads.lengths)
        least = max(_LEAST_SHARE * len(reads), _LEAST_READS)
        if members.sum() < least or _alike(to_text(head), to_text(tail)):
            continue
        inserts = Inserts.between(reads, np.arange(len(reads)), begins, reads.lengths - ends)
        length = float(np.median(inserts.sizes[members]))
        # A read that stops short, or is of a truncated oligo, had no room for the other motif.
        roomy = members | (inserts.sizes >= length + min(len(head), len(tail)) / 2)
        either = max((roomy & (begins > 0)).sum(), (roomy & (ends > 0)).sum())
        if members.sum() >= _MOST_READS * either and _are_varied(inserts.where(members).cut(reads)):
            primers = Primers(to_text(head), to_text(reverse_complement(tail)))
            pairs.append(Pool(primers, members, length))

    pools = _distinct(pairs, sample or reads, turned_sample or turned)
    openers = [text for pool in pools for text in (pool.primers.head, pool.primers.turned().head)]
    before = _adapter_among(heads, reads, openers, sample, witnesses)
    after = _adapter_among(tails, turned, openers, turned_sample, witnesses and witnesses.turned())
    return Discovery(pools, Adapters(to_text(before), to_text(reverse_complement(after))))


def _outside(motifs: list[Bases], sample: Reads) -> list[Bases]:
    """Drop tandem repeats, motifs that the strands share inside the insert, and parts of those."""
    inner, kept = set[int](), []
    for motif in motifs:  # the commonest first; a rarer variant goes the way of its original
        words = set(words_ending(motif, WORD)[WORD - 1 :].tolist())
        if is_tandem_repeat(motif, _MISREAD) or words & inner or _is_inside(motif, sample):
            inner |= words
        else:
            kept.append(motif)
    return kept


def _is_inside(motif: Bases, sample: Reads) -> bool:
    """Tell whether what comes before the motif goes with the strand that comes after it."""
    rows, edges = _first_ends(sample, motif[:DEPTH])
    begins = edges - min(len(motif), DEPTH)
    return cuts_off_strand_bases(sample, rows, begins, begins + len(motif))


def _first_ends(reads: Reads, motif: Bases) -> tuple[Indices, Indices]:
    """Find the reads that have the motif, and where its first copy ends in each."""
    seen = sight_flank(reads, motif, True, _CLEAR_BITS)
    rows, firsts = np.unique(seen.read, return_index=True)
    return rows, seen.edge[firsts]


def _claim(reads: Reads, motifs: list[Bases]) -> list[tuple[Bases, Indices]]:
    """Pair each motif with where it ends in each read: 0 if nowhere, or another fits better."""
    edges, bits = np.zeros((2, len(motifs), len(reads)), np.int64)
    for row, motif in enumerate(motifs):
        for part in (motif[-_INNER_PART:], motif):  # the outer part of a long one may be misread
            seen = sight_flank(reads, part, True, _CLEAR_BITS)
            early = np.flatnonzero(seen.edge <= reads.lengths[seen.read] * _EARLY)[::-1]
            early = early[seen.bits[early] > bits[row, seen.read[early]]]
            edges[row, seen.read[early]] = seen.edge[early]
            bits[row, seen.read[early]] = seen.bits[early]
    beaten = (abs(edges[:, None] - edges) <= _SAME_PLACE) & (bits[:, None] < bits)
    return list(zip(motifs, np.where(beaten.any(axis=1), 0, edges), strict=True))


def _alike(first: str, second: str) -> bool:
    """Tell whether two flanks that open an insert are the same, as far as the shorter goes."""
    size = min(len(first), len(second))
    return Levenshtein.distance(first[-size:], second[-size:]) <= max(2, size // 7)


def _are_varied(inserts: Reads) -> bool:
    """Tell whether what lies between two motifs varies; if not, they are part of it."""
    texts = inserts.take(np.arange(min(len(inserts), 200))).texts()
    half = len(texts) // 2
    apart = np.array(list(map(Levenshtein.distance, texts[:half], texts[half:])))
    return bool(np.mean(apart > _VARIED * np.median(inserts.lengths) + 2) > 0.25)


def _distinct(pairs: list[Pool], reads: Reads, turned: Reads) -> list[Pool]:
    """Keep the innermost pairs, each joined to its mirror."""
    pairs = [pair for pair in pairs if not any(_encloses(pair, other) for other in pairs)]
    pools: list[Pool] = []
    for pair in sorted(pairs, key=lambda pair: -pair.members.sum()):
        for index, pool in enumerate(pools):
            ours, theirs = pool.primers, pair.primers
            if _same_pair(ours, theirs.turned()):
                # Each primer has now been seen from both ends of reads; both views run inwards.
                head = _better_seen((ours.head, reads), (theirs.turned().head, turned))
                tail = _better_seen((ours.turned().head, turned), (theirs.head, reads))
                primers = Primers(head, tail).with_tail_turned()
                pools[index] = Pool(primers, pool.members | pair.members, pool.insert_length)
                break
            if _same_pair(ours, theirs):
                break
        else:
            pools.append(pair)
    return sorted(pools, key=lambda pool: -pool.members.sum())


def _encloses(outer: Pool, inner: Pool) -> bool:
    shared = (inner.members & outer.members).sum()
    return (
        inner.insert_length < outer.insert_length - _SAME_PLACE and shared > outer.members.sum() / 5
    )


def _better_seen(*views: tuple[str, Reads]) -> str:
    """Choose between two views of a primer, each given with the reads that it opens.

    The shortest whole one has the least adapter left on; if neither is whole, the longer is
    better. A view that a bad cycle ended gives way to one a base or two longer.
    """
    (best, reads), (other, _) = sorted(
        views, key=lambda view: (len(view[0]) < _WHOLE, abs(len(view[0]) - _WHOLE))
    )
    may_be_cut = 0 < len(other) - len(best) <= MOST_UNREAD
    return other if may_be_cut and is_unread(reads, *_first_ends(reads, to_bases(best))) else best


def _same_pair(first: Primers, second: Primers) -> bool:
    """Tell whether two pairs are one, though either may run on into an adapter or a bad cycle."""
    heads = (first.head, second.head), (first.turned().head, second.turned().head)
    return all(_alike(one, other) or _alike(one[::-1], other[::-1]) for one, other in heads)


def _adapter_among(
    motifs: list[Bases], reads: Reads, primers: list[str], sample: Reads, witnesses: Reads | None
) -> Bases:
    """Find the motif, other than a primer, that nearly every read opens with, if only in part."""
    shares = [_share_opening(reads, motif) for motif in motifs]
    for share, motif in sorted(zip(shares, motifs, strict=True), key=lambda pair: -pair[0]):
        if share <= _MOST_READS or any(_alike(to_text(motif), primer) for primer in primers):
            continue
        if witnesses and _share_opening(witnesses, motif) < _MOST_READS / 2:
            continue
        # Reads are cut at its inner edge, so that cannot be one strand's sequel to what all share.
        exact = find_pattern(reads, motif[-_INNER_EDGE:], 0).read
        if len(np.unique(exact)) < _MOST_READS / 3 * len(reads):
            continue
        cuts = between_adapters(sample, Adapters(to_text(motif)), None)
        if not cuts_off_strand_bases(sample, cuts.read, cuts.begin, cuts.begin):
            return motif
    return np.zeros(0, np.uint8)


def _share_opening(reads: Reads, motif: Bases) -> float:
    """Measure the share of reads, beyond chance, that have `motif` near their start."""
    reads = reads.take(np.arange(0, len(reads), len(reads) // _ENOUGH_READS + 1))
    every, highs = np.arange(len(reads)), np.minimum(reads.lengths // 2, len(motif) + 64)
    share, chance = (
        float(np.mean(place_edges(reads, every, sought, True, 0 * highs, highs)[1] > 3.5))
        for sought in (motif, 3 - motif)
    )
    return (share - chance) / max(1 - chance, 0.1)
