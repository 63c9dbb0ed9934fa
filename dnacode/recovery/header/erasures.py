"""Header units with a stretch that no read covers: between two mates, or past a read's end."""

from collections import Counter, defaultdict

import numpy as np

from dnacode.core.sequences import UNKNOWN, Reads
from dnacode.format.fragments import Fragment
from dnacode.recovery.header.units import find_tags

_GAPS = range(-10, 17)  # bases between two mates; fewer than none where they overlap
_MOST_CONSENSUSES = 60
_MOST_BITS = 10  # of the 14 that a fingerprint checks
_MOST_UNITS = 600


def with_gaps_tried(consensuses: Reads) -> Reads:
    """Add a copy of each tagged consensus of two mates, for every likely gap between them."""
    if consensuses.bases.max(initial=0) < UNKNOWN:
        return consensuses
    tagged = np.unique(find_tags(consensuses, 1).read)
    texts, tried = [text for text in consensuses.take(tagged).texts() if "NNNN" in text], []
    for text in texts[:_MOST_CONSENSUSES]:
        first, _, second = text.partition("NNNN")
        tried += [first + "N" * gap + second.lstrip("N")[max(-gap, 0) :] for gap in _GAPS]
    return Reads.concatenate([consensuses, Reads.from_texts(tried)])


def completions(guesses: list[tuple[Fragment, range]]) -> Counter[Fragment]:
    """Fill each guess's unread bits in every way, and keep fillings that share a fingerprint."""
    by_fingerprint: defaultdict[int, set[Fragment]] = defaultdict(set)
    usable = [(guess, bits) for guess, bits in dict.fromkeys(guesses) if len(bits) <= _MOST_BITS]
    widest = max((len(guess.data) for guess, _ in usable), default=0)
    usable.sort(key=lambda pair: (len(pair[0].data) != widest, len(pair[1])))
    for guess, bits in usable[:_MOST_UNITS]:
        raw = guess.to_bytes()
        shift = 8 * len(raw) - bits.stop
        for change in range(1 << len(bits)):
            filled = Fragment.from_bytes((int.from_bytes(raw) ^ change << shift).to_bytes(len(raw)))
            by_fingerprint[filled.fingerprint].add(filled)
    likeliest = sorted(by_fingerprint.values(), key=len, reverse=True)[:3]
    return Counter(fragment for family in likeliest for fragment in family)
