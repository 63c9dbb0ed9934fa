"""Sequences that many reads share near their start, and after which they go separate ways."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads, spans, starts_of
from dnacode.reads.search import find_pattern

WORD = 10  # a motif grows from a common word
_CONTEXT = 8  # a read votes on the next base only if it has the last few right
_DRIFTS = np.array([0, -1, 1, -2, 2, -3, 3])
_PAD = 16
_LOOKED_AT, _LONGEST = 256, 130
_MOST_MOTIFS, _SHORTEST_PRIMER = 10, 12
_LEAST_VOTES, _MOST_VOTERS, _MAJORITY = 4, 500, 0.4
_WHOLE_CONTEXT = 4**_CONTEXT - 1
MOST_UNREAD = 2  # bad cycles in a row; more are the reads' end
# Shares of the reads that dissent at a base. Near the end, few suffice if the reads are accurate,
# since an index starts alike on most strands.
_LEAST_FORK, _FORK, _FORK_AT_THE_END, _TIMES_NOISE = 0.03, 0.2, 0.3, 8
_SHORTEST_SEQUEL, _SEQUEL, _REJOINING = 4, 12, 0.3  # bases after a dissent; the share that has them
_REPEATED = 6  # bases that repeat a unit, as one stretch in 4,096 does by chance


class _Text(NamedTuple):
    """Reads end to end, with unknown bases between them."""

    bases: Bases
    contexts: NDArray[np.int32]  # the `_CONTEXT` bases that end at each place


class _Walk(NamedTuple):
    bases: Bases
    voters: list[Indices]  # (base): the places that voted on it
    dissent: list[float]  # (base): the share of those that have another
    diverges: bool  # the reads then go separate ways, rather than stop


def find_motifs(reads: Reads) -> list[Bases]:
    """Find candidates for the flanks that open these reads, the commonest first.

    Each is the commonest word left in the reads' first halves, extended both ways by majority.
    A word of one abundant strand extends to the end of its reads, and gives no motif.
    """
    lengths = np.minimum(reads.lengths, _LOOKED_AT)
    reads = reads.cut(reads.starts[:-1], lengths)
    firsts = starts_of(lengths + _PAD) + _PAD
    bases = np.full(firsts[-1], UNKNOWN, np.uint8)
    bases[spans(firsts[:-1], lengths)] = reads.bases
    known = bases & np.uint8(3)
    inwards = _Text(bases, words_ending(known, _CONTEXT))
    outwards = _Text(bases[::-1], words_ending(known[::-1], _CONTEXT))
    words = words_ending(bases, WORD)
    places = spans(firsts[:-1], lengths // 2 + WORD // 2)
    places = places[words[places] >= 0]
    for period in 3, 4:  # a tandem repeat would count as many copies of a word
        places = places[words[places] >> 2 * period != words[places] % 4 ** (WORD - period)]

    motifs: list[Bases] = []
    for _ in range(_MOST_MOTIFS):
        values, counts = np.unique(words[places], return_counts=True)
        if counts.max(initial=0) < max(_LEAST_VOTES, len(reads) / 100):
            break
        ends = places[words[places] == values[counts.argmax()]]
        word = bases[ends[0] - WORD + 1 : ends[0] + 1]
        behind = _walk(outwards, len(bases) + WORD - 2 - ends[:_MOST_VOTERS])
        # The commonest word is apt to stand elsewhere too, after another base.
        own = ends[bases[ends - WORD] == behind.bases[0]] if len(behind.bases) else ends
        ahead = _walk(inwards, (own if 2 * len(own) > len(ends) else ends)[:_MOST_VOTERS])
        noise = float(np.median(ahead.dissent + behind.dissent or 0))
        after = _up_to_fork(inwards, ahead, noise)
        before = _up_to_fork(outwards, behind, noise)[::-1]
        motif = _without_outer(np.concatenate([before, word, after]), motifs)
        # A misread copy of a commoner motif may give its inner part again.
        new = len(motif) and not any(one.tobytes().endswith(motif.tobytes()) for one in motifs)
        if new and (ahead.diverges or len(after) < len(ahead.bases)):
            motifs.append(motif)

        # Forget every copy, misread ones too, or their errors would come back as motifs.
        core = np.concatenate([before[-7:], word, after[:7]])
        hits = find_pattern(reads, core, len(core) // 5)
        ends = np.append(ends, firsts[hits.read] + hits.end - 1 - len(after[:7]))
        size = len(before) + WORD + len(after)
        covered = spans(ends - len(before) - WORD // 2, np.full(len(ends), size))
        places = places[~np.isin(places, covered, kind="table")]
    return motifs


def words_ending(bases: Bases, size: int) -> NDArray[np.int32]:
    """Number the word that ends at each place; negative if it has an unknown base."""
    digits = np.where(bases == UNKNOWN, np.int32(-1), bases)
    words = digits.copy()
    for back in range(1, size):
        words[back:] |= digits[:-back] << 2 * back
    return words


def is_tandem_repeat(bases: Bases, misread: float = 0.0) -> bool:
    """Tell whether these bases are a unit of up to four, over and over, as padding is."""
    periods = range(1, min(len(bases) - _REPEATED, 4) + 1)
    return any(np.mean(bases[period:] != bases[:-period]) <= misread for period in periods)


def _walk(text: _Text, places: Indices) -> _Walk:
    """Extend these places base by base by majority, across a bad cycle or two."""
    context, mask, unread = int(text.contexts[places[0]]), _WHOLE_CONTEXT, 0
    bases, columns, dissent, diverges = list[int](), [], [], False
    while len(bases) < _LONGEST and unread <= MOST_UNREAD:
        in_step = (text.contexts.take(places[:, None] + _DRIFTS, mode="clip") ^ context) & mask == 0
        places = places + _DRIFTS[in_step.argmax(axis=1)] + 1
        voters = places[in_step.any(axis=1)]
        votes = text.bases.take(voters, mode="clip")
        counts = np.bincount(votes, minlength=UNKNOWN + 1)[:UNKNOWN]
        base, read = int(counts.argmax()), counts.sum() >= max(len(votes) / 2, _LEAST_VOTES)
        diverges = bool(read and counts[base] < _MAJORITY * counts.sum())
        if diverges or len(votes) < len(places) / 20:
            break
        bases.append(base)
        columns.append(voters)
        dissent.append(read * (1 - counts[base] / max(counts.sum(), 1)))
        unread = 0 if read else unread + 1
        context = (context << 2 | base) & _WHOLE_CONTEXT
        mask = (mask << 2 | 3 * read) & _WHOLE_CONTEXT
    size = len(bases) - unread
    return _Walk(np.array(bases[:size], np.uint8), columns, dissent[:size], diverges)


def _up_to_fork(text: _Text, walk: _Walk, noise: float) -> Bases:
    """Cut a walk where some reads part from it for good. Usually a share `noise` dissents."""
    bases, near_end = walk.bases, min(_LEAST_FORK + _TIMES_NOISE * noise, _FORK_AT_THE_END)
    for at in np.flatnonzero(np.array(walk.dissent) > _LEAST_FORK):
        # Where most strands are padded, few reads dissent, and those out of phase seem to rejoin.
        padded, sequel = is_tandem_repeat(bases[at:][:_SEQUEL]), bases[at + 1 :][:_SEQUEL]
        doubted = walk.dissent[at] > (_FORK if len(sequel) >= _SHORTEST_SEQUEL else near_end)
        if padded or (doubted and not _rejoin(text, walk.voters[at], bases[at], sequel)):
            return bases[:at]
    return bases


def _rejoin(text: _Text, voters: Indices, base: int, sequel: Bases) -> bool:
    """Tell whether the voters that lack `base` go on as others do, and so have misread it."""
    votes = text.bases.take(voters, mode="clip")
    places = voters[(votes != base) & (votes != UNKNOWN)]
    if len(sequel) >= _SHORTEST_SEQUEL:
        windows = text.bases.take(places[:, None] + np.arange(-2, len(sequel) + 3), mode="clip")
        hits = find_pattern(Reads.from_rows(windows), sequel, (len(sequel) - 2) // 4)
        return len(np.unique(hits.read)) > _REJOINING * len(places)
    # At the motif's end, only other reads of the same strand can show that.
    theirs, ours = (text.contexts.take(at + _CONTEXT, mode="clip") for at in (places, voters))
    return bool(np.isin(theirs, ours[votes == base]).mean() > _REJOINING)


def _without_outer(motif: Bases, commoner: list[Bases]) -> Bases:
    """Cut off all up to the end of a commoner motif, which is an adapter if primers follow it.

    A few bases after one are only how some strands begin, and nothing is left of those.
    """
    places = (motif.tobytes().find(other[-_CONTEXT:].tobytes()) for other in commoner)
    cuts = [at + _CONTEXT for at in places if 0 <= at < len(motif) - _CONTEXT]
    rest = motif[max(cuts, default=0) :]
    return rest[:0] if cuts and len(rest) < _SHORTEST_PRIMER else rest
