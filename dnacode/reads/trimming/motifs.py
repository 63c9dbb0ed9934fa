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
_LEAST_VOTES, _UNANIMOUS = 4, 0.97
_REPEATED = 6  # bases that repeat a unit, as one stretch in 4,096 does by chance


class _Text(NamedTuple):
    """Reads end to end, with unknown bases between them."""

    bases: Bases
    contexts: NDArray[np.int32]  # the `_CONTEXT` bases that end at each place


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
    inwards = _Text(bases, words_ending(bases, _CONTEXT))
    outwards = _Text(bases[::-1], words_ending(bases[::-1], _CONTEXT))
    words = words_ending(bases, WORD)
    places = spans(firsts[:-1], lengths // 2 + WORD // 2)
    # One long run of a base, or of two by turns, would count as many copies of a word.
    places = places[(words[places] >= 0) & (words[places] != words[places - 2])]

    motifs: list[Bases] = []
    for _ in range(_MOST_MOTIFS):
        values, counts = np.unique(words[places], return_counts=True)
        if counts.max(initial=0) < max(_LEAST_VOTES, len(reads) / 100):
            break
        ends = places[words[places] == values[counts.argmax()]]
        word = bases[ends[0] - WORD + 1 : ends[0] + 1]
        after, diverges = _extend(inwards, ends[:500])
        before = _extend(outwards, len(bases) - 1 - (ends[:500] - WORD + 1))[0][::-1]
        motif = _without_outer(np.concatenate([before, word, after]), motifs)
        if diverges and len(motif):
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


def _extend(text: _Text, places: Indices) -> tuple[Bases, bool]:
    """Extend these places base by base by majority, and tell whether the reads then diverge."""
    context = int(text.contexts[places[0]])
    bases: list[int] = []
    doubts = []
    diverges = False
    while len(bases) < _LONGEST:
        in_step = text.contexts.take(places[:, None] + _DRIFTS, mode="clip") == context
        places = places + _DRIFTS[in_step.argmax(axis=1)] + 1
        voters = places[in_step.any(axis=1)]
        votes = text.bases.take(voters, mode="clip")
        cast = votes != UNKNOWN
        if cast.sum() < max(_LEAST_VOTES, len(places) / 20, len(votes) / 2):
            break
        base = int(np.bincount(votes[cast]).argmax())
        share = np.mean(votes[cast] == base)
        if diverges := bool(share < 0.4):
            break
        if share < _UNANIMOUS:
            doubts.append((len(bases), share, voters[cast & (votes != base)]))
        bases.append(base)
        context = (context << 2 | base) & (4**_CONTEXT - 1)

    motif = np.array(bases, np.uint8)
    for at, share, dissenters in doubts:
        sequel = motif[at + 1 : at + 13]
        if share < 0.8 and not (
            _rejoin(text, dissenters, sequel) if len(sequel) >= 4 else share >= 0.7
        ):
            motif, diverges = motif[:at], True
            break
    # Where most strands are padded, few reads dissent, and those out of phase seem to rejoin.
    padded = [at for at, _, _ in doubts if is_tandem_repeat(motif[at : at + 12])]
    return (motif[: padded[0]], True) if padded else (motif, diverges)


def _rejoin(text: _Text, places: Indices, sequel: Bases) -> bool:
    """Tell whether reads that differ at these places go on as the rest do.

    That shows a misreading, not a fork.
    """
    width = len(sequel) + 5
    windows = text.bases.take(places[:, None] + np.arange(-2, width - 2), mode="clip")
    reads = Reads(windows.ravel(), np.arange(len(places) + 1) * width)
    hits = find_pattern(reads, sequel, (len(sequel) - 2) // 4)
    return len(np.unique(hits.read)) > 0.3 * len(places)


def _without_outer(motif: Bases, commoner: list[Bases]) -> Bases:
    """Cut off all up to the end of a commoner motif, which is an adapter if primers follow it.

    A few bases after one are only how some strands begin, and nothing is left of those.
    """
    places = (motif.tobytes().find(other[-_CONTEXT:].tobytes()) for other in commoner)
    cuts = [at + _CONTEXT for at in places if 0 <= at < len(motif) - _CONTEXT]
    rest = motif[max(cuts, default=0) :]
    return rest[:0] if cuts and len(rest) < _SHORTEST_PRIMER else rest
