"""Flanks that trimming left on: a word with which many different strands begin or end."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Bases, Reads, reverse_complement, to_bases, to_text
from dnacode.reads.trimming.motifs import is_tandem_repeat

_WORD = 12  # as short as a primer that can be discovered
_LEAST_SHARE, _LEAST_STRANDS = 0.1, 10


class Remnant(NamedTuple):
    word: str  # as it opens a strand, or the strand's reverse complement
    strands: NDArray[np.bool_]

    def __str__(self) -> str:
        return (
            f"{self.strands.mean():.0%} of the strands begin with {self.word} or end with its "
            "reverse complement, which may be part of a primer"
        )


def find_remnant(strands: Reads, tag: Bases) -> Remnant | None:
    """Find the commonest such word among distinct strands, other than a `tag` and any padding."""
    ways = zip(strands.texts(), strands.turned().texts(), strict=True)
    ends = [{text[:_WORD] for text in both if len(text) >= 2 * _WORD} for both in ways]
    tags = to_text(tag), to_text(reverse_complement(tag))
    for word, count in Counter(word for both in ends for word in both).most_common():
        if count < max(_LEAST_SHARE * len(strands), _LEAST_STRANDS):
            break
        padding = "N" in word or is_tandem_repeat(to_bases(word))
        if not (padding or any(word[1:] in text for text in tags)):
            return Remnant(word, np.array([word in both for both in ends]))
    return None
