"""Telling the list of strands that was sent to a vendor from reads of them, by content alone."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing

from dnacode.reads.files.inputs import Input

# Every pool's header strands hold this, in any format version (docs/format.md).
HEADER_TAG, _TAG_TURNED = "ATAAGCGAGTCATGCG", "CGCATGACTCGCTTAT"

MOST_SAMPLED = 100_000
_FEWEST_STRANDS, _FEWEST_UNTAGGED = 8, 50
_MOST_LENGTHS = 8  # pools may be ordered together
_WINDOW = 24


def find_orders(files: Sequence[Input]) -> set[Input]:
    """Find the files that are orders rather than reads.

    An order has no qualities, and holds each strand once, forward and at its full length.
    """
    orders = {file: strands for file in files if (strands := _strands_if_order(file))}
    if len(orders) < len(files):
        return set(orders)
    # So may a few accurate reads. They are then a small sample of the largest file.
    largest = max(orders.values(), key=len, default=[])
    text = " ".join(largest)
    samples = {
        file
        for file, strands in orders.items()
        if 2 * len(strands) <= len(largest)
        if any(_middle(strand) in text for strand in strands[-_FEWEST_UNTAGGED:])
    }
    return orders.keys() - samples


def _strands_if_order(file: Input) -> list[str]:
    """Read the first strands of a file if it is an order, or else none."""
    if file.kind not in ("fasta", "lines") or file.pipe:
        return []
    strands: list[str] = []
    checked = 0
    with closing(file.first_records()) as batches:
        for records in batches:
            strands += records.reads.texts()
            if len(strands) > 2 * checked:  # reads give themselves away early
                checked = len(strands)
                if shows_sequencing(strands):
                    return []
            if len(strands) >= MOST_SAMPLED:
                break
    return strands if is_order(strands) else []


def is_order(strands: list[str]) -> bool:
    """Tell whether a file's first strands are an order's, and are enough to show it."""
    tagged = any(HEADER_TAG in strand for strand in strands)
    enough = _FEWEST_STRANDS if tagged else _FEWEST_UNTAGGED
    commonest = sorted(Counter(map(len, strands)).values())
    # The sample may end just inside another pool.
    rarest = commonest[len(strands) >= MOST_SAMPLED and len(commonest) > 1] if strands else 0
    return rarest >= enough and not shows_sequencing(strands)


def is_part_of_order(strands: list[str]) -> bool:
    """Tell whether strands that show no sequencing open as an order does, with its header."""
    return len(strands) >= _FEWEST_STRANDS and HEADER_TAG in strands[0]


def shows_sequencing(strands: list[str]) -> bool:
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
    middles = {_middle(strand, head - tail) for strand in data}
    return len(data) - len(middles) > len(data) // 10_000


def _middle(strand: str, lean: int = 0) -> str:
    start = max(0, len(strand) + lean - _WINDOW) // 2
    return strand[start : start + _WINDOW]
