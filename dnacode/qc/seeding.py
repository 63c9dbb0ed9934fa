"""Finding the strands that share k-mers with a read, and the exact matches around those."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, inline
from dnacode.core.sequences import UNKNOWN, Bases, Indices
from dnacode.qc.align import IN_READ, IN_STRAND, MATCH_COLUMNS, SIZE
from dnacode.qc.index import PLACE_BITS, SeedIndex

RARE = 24  # places of a k-mer in the design; one with more is common
MOST_HITS = 1 << 20

# The columns of a candidate, which is a strand in one orientation, and of a hit.
KEY, EVIDENCE, _LAST_HIT = range(3)
_AT, _PLACE, _EARLIER = range(3)

_MOST_MATCHES = 1024
_NEW_DIAGONAL = 3  # bases of evidence that a hit forfeits for an indel before it


class Votes(NamedTuple):
    """Scratch space. A key is twice a strand's number, plus 1 if the read is turned."""

    rows: NDArray[np.int32]  # by key: its row in `candidates` plus 1, or 0
    candidates: NDArray[np.int32]
    hits: NDArray[np.int32]
    lookups: NDArray[np.int32]  # (k-mer, 3): its place in the read, and its first and last seeds
    matches: Indices


def make_votes(strands: int, longest_read: int) -> Votes:
    candidates, hits = np.empty((2, MOST_HITS, 3), np.int32)
    lookups = np.empty((longest_read + 1, 3), np.int32)
    matches = np.empty((_MOST_MATCHES, MATCH_COLUMNS), np.int64)
    return Votes(np.zeros(2 * strands, np.int32), candidates, hits, lookups, matches)


@borrowing
def look_up(
    index: SeedIndex, read: Bases, step: int, strict: bool, lookups: NDArray[np.int32]
) -> int:
    """List every `step`th k-mer; if `strict`, only where the design has the next two bases too.

    That spares nine in ten chance hits. Short loops without branches let reads from memory overlap.
    """
    k, buckets, followers = index.k, index.buckets, index.followers
    span = k + 2 * strict
    mask, word, wait, count = (1 << 2 * span) - 1, 0, span, 0
    for at in range(len(read)):
        word = (word << 2 | read[at] & 3) & mask
        wait = span if read[at] == UNKNOWN else wait - 1
        if wait == 0:
            kept, wait, count = np.uint64(count), step, count + 1
            lookups[kept, 0], lookups[kept, 1] = at - span + 1, word
    if strict:
        listed, count = count, 0
        for row in range(listed):
            word, kept = lookups[row, 1], np.uint64(count)
            lookups[kept, 0], lookups[kept, 1] = lookups[row, 0], word >> 4
            count += followers[np.uint64(word >> 4)] >> (word & 15) & 1
    for row in range(count):
        bucket = np.uint32(lookups[row, 1])
        lookups[row, 1], lookups[row, 2] = buckets[bucket], buckets[bucket + np.uint32(1)]
    return count


@borrowing
def common_bases(lookups: NDArray[np.int32], k: int) -> tuple[int, int]:
    """Count the read's bases that lie in common k-mers, and the seeds of all its k-mers."""
    covered = end = seeds = 0
    for row in range(len(lookups)):
        size = lookups[row, 2] - lookups[row, 1]
        seeds += size
        if size > RARE:
            covered += min(k, lookups[row, 0] + k - end)
            end = lookups[row, 0] + k
    return covered, seeds


@borrowing
def vote(
    index: SeedIndex, lookups: int, turned: int, most: int, votes: Votes, used: tuple[int, int]
) -> tuple[int, int]:
    """Add the hits of k-mers with at most `most` seeds; `used` counts candidates and hits.

    A candidate's evidence is about the number of bases that its hits match in order.
    """
    (count, hit), k = used, index.k
    rows, candidates, hits = votes.rows, votes.candidates, votes.hits
    for lookup in range(lookups):
        at, first, end = (
            votes.lookups[lookup, 0],
            votes.lookups[lookup, 1],
            votes.lookups[lookup, 2],
        )
        if end - first > min(most, MOST_HITS - hit):
            continue
        for seed in index.seeds[first:end]:
            key, place = 2 * (seed >> PLACE_BITS) + turned, seed & (1 << PLACE_BITS) - 1
            row, earlier = rows[key] - 1, -1
            if row < 0:
                row, count = count, count + 1
                rows[key], candidates[row, KEY], candidates[row, EVIDENCE] = count, key, k
            else:
                earlier = candidates[row, _LAST_HIT]
                advance = at - hits[earlier, _AT]
                shift = abs(place - hits[earlier, _PLACE] - advance)
                if shift <= 6 + advance // 8:
                    gain = min(advance, k) - _NEW_DIAGONAL * (shift > 0)
                    candidates[row, EVIDENCE] += max(gain, 0)
            hits[hit, _AT], hits[hit, _PLACE], hits[hit, _EARLIER] = at, place, earlier
            candidates[row, _LAST_HIT], hit = hit, hit + 1
    return count, hit


@inline
def last_hit(votes: Votes, candidate: int) -> tuple[int, int]:
    """Give where a candidate's last hit is in the read, and in the strand."""
    hit = votes.candidates[candidate, _LAST_HIT]
    return votes.hits[hit, _AT], votes.hits[hit, _PLACE]


@borrowing
def exact_matches(read: Bases, strand: Bases, k: int, votes: Votes, candidate: int) -> int:
    """Grow a candidate's hits into `votes.matches`, last first, and count them."""
    hits, matches = votes.hits, votes.matches
    hit, count = votes.candidates[candidate, _LAST_HIT], 0
    while hit >= 0 and count < len(matches):
        at, place, hit = hits[hit, _AT], hits[hit, _PLACE], hits[hit, _EARLIER]
        known = False
        for row in range(max(count - 4, 0), count):
            first = matches[row, IN_READ]
            known |= first <= at and first - matches[row, IN_STRAND] == at - place
        if known:
            continue
        back, size = 0, k
        while back < min(at, place) and read[at - back - 1] == strand[place - back - 1] != UNKNOWN:
            back += 1
        room = min(len(read) - at, len(strand) - place)
        while size < room and read[at + size] == strand[place + size] != UNKNOWN:
            size += 1
        matches[count, IN_READ], matches[count, IN_STRAND] = at - back, place - back
        matches[count, SIZE], count = back + size, count + 1
    return count
