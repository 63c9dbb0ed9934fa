"""Telling the list of strands that was sent to a vendor from reads of them, by content alone."""

import os
from collections import Counter
from contextlib import closing

from dnacode.reads.files.inputs import Input

# Every pool's header strands hold this, in any format version (docs/format.md).
HEADER_TAG, _TAG_TURNED = "ATAAGCGAGTCATGCG", "CGCATGACTCGCTTAT"

_MOST_SAMPLED = 100_000
_FEWEST_STRANDS, _FEWEST_UNTAGGED = 8, 50
_MOST_LENGTHS = 8  # pools may be ordered together
_WINDOW = 24


def is_order(file: Input) -> bool:
    """An order has no qualities, and holds each strand once, forward and at its full length."""
    if file.kind not in ("fasta", "lines"):
        return False
    strands: list[str] = []
    checked = 0
    with closing(file.first_records()) as batches:
        for records in batches:
            strands += records.reads.texts()
            if len(strands) > 2 * checked:  # reads give themselves away early
                checked = len(strands)
                if _shows_sequencing(strands):
                    return False
            if len(strands) >= _MOST_SAMPLED:
                break
    tagged = any(HEADER_TAG in strand for strand in strands)
    enough = _FEWEST_STRANDS if tagged else _FEWEST_UNTAGGED
    commonest = sorted(Counter(map(len, strands)).values())
    # The sample may end just inside another pool.
    rarest = commonest[len(strands) >= _MOST_SAMPLED and len(commonest) > 1] if strands else 0
    return rarest >= enough and not _shows_sequencing(strands)


def _shows_sequencing(strands: list[str]) -> bool:
    if len(set(map(len, strands))) > _MOST_LENGTHS:
        return True
    # Header strands may be ordered more than once.
    data = [strand for strand in strands if HEADER_TAG not in strand]
    turned = sum(_TAG_TURNED in strand for strand in data)
    if turned > 1 and 10 * turned > len(strands) - len(data):
        return True
    # Two reads of a strand seldom differ in the few bases halfway between its primers.
    head = len(os.path.commonprefix(data))
    tail = len(os.path.commonprefix([strand[::-1] for strand in data]))
    starts = (max(0, len(strand) + head - tail - _WINDOW) // 2 for strand in data)
    middles = {strand[at : at + _WINDOW] for strand, at in zip(data, starts, strict=True)}
    return len(data) - len(middles) > len(data) // 10_000
