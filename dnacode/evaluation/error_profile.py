"""Where along the strand reads go wrong, and in what way."""

from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.sequences import Bases, Clusters

_MOST_BASES = 2_000_000
_KINDS = {"insert": 0, "delete": 1, "replace": 2}


class ErrorProfile(NamedTuple):
    """Errors per read at each base of the strand."""

    insertion: list[float]
    deletion: list[float]
    substitution: list[float]


def measure_errors(clusters: Clusters, strands: Bases) -> ErrorProfile:
    """Align an even sample of the reads, by edit distance, to their rows of `strands`."""
    length, owners = strands.shape[1], clusters.owners
    counts = np.zeros((len(_KINDS), length))
    chosen = range(0, len(owners), 1 + len(owners) * length // _MOST_BASES)
    for turn, read in enumerate(chosen):
        # Every other pair is aligned backwards, or ties would push errors to one end.
        step = -1 if turn % 2 else 1
        sent, seen = strands[owners[read], ::step], clusters.reads[read][: 2 * length][::step]
        for kind, place, *_ in Levenshtein.editops(sent.tobytes(), seen.tobytes()).as_list():
            forward = place if step == 1 else length - place - (kind != "insert")
            counts[_KINDS[kind], min(forward, length - 1)] += 1
    return ErrorProfile(*(counts / max(len(chosen), 1)).round(6).tolist())
