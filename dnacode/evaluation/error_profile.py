"""Where along the strand reads go wrong, and in what way."""

from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import Bases, Clusters, Indices, starts_of, to_text

_MOST_BASES = 2_000_000
_KINDS = {"insert": 0, "delete": 1, "replace": 2}
_NEAR_OPEN_END = 8  # bases within which the unread rest of the strand would pass for edits


class ErrorProfile(NamedTuple):
    """Errors per read at each base of the strand."""

    insertion: list[float]
    deletion: list[float]
    substitution: list[float]


def measure_errors(clusters: Clusters, strands: Bases) -> ErrorProfile:
    """Align an even sample of the reads, by edit distance, to their rows of `strands`."""
    owners = clusters.owners
    chosen = np.arange(0, len(owners), 1 + len(owners) * strands.shape[1] // _MOST_BASES)
    sizes = np.bincount(owners[chosen], minlength=len(clusters))
    edits, reads = count_edits(Clusters(clusters.reads.take(chosen), starts_of(sizes)), strands)
    return ErrorProfile(*(edits / reads.clip(1)).round(6).tolist())


def count_edits(clusters: Clusters, strands: Bases) -> Indices:
    """Count the edits, and the reads that could have shown them, as (2, kind, base).

    Reads may be spans.
    """
    length, spans = strands.shape[1], clusters.reads
    counts = np.zeros((2, len(_KINDS), length), np.int64)
    each = zip(clusters.owners, spans.texts(), spans.open_ended, strict=True)
    for turn, (owner, read, is_open) in enumerate(each):
        first, stop = len(read) - len(read.lstrip("N")), len(read.rstrip("N"))
        stop = min(stop, length) - _NEAR_OPEN_END if is_open or stop < len(read) else length
        counts[1, :, first : max(stop, 0)] += 1
        # Every other pair is aligned backwards, or ties would push errors to one end.
        step = -1 if turn % 2 else 1
        sent, seen = to_text(strands[owner, ::step]), read[: 2 * length][::step]
        for kind, place, at, *_ in Levenshtein.editops(sent, seen).as_list():
            place = min(place if step == 1 else length - place - (kind != "insert"), length - 1)
            if first <= place < stop and seen[at : at + 1] != "N":
                counts[0, _KINDS[kind], place] += 1
    return counts
