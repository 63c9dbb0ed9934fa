"""T-Coffee alignment under edit-distance scores, and its majority (Maarouf et al., VII-D).

A match scores 0, a mismatch -2 and a gap -1, so a best alignment of two reads is a longest common
subsequence. Each pair's is extended through every third read, and groups of reads are merged,
closest first, so as to keep as many of those links as they can.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Indel

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices

Links = NDArray[np.int32]  # (read, other, place): the other's place that it is aligned to, or -1
Columns = NDArray[np.int32]  # (read, place): its column in the alignment of the read's group


def align(reads: list[Bases]) -> list[NDArray[np.int32]]:
    """Align the reads progressively, as T-Coffee does.

    Returns, for each read, the rising columns that its letters stand in.
    """
    lengths = np.array([len(read) for read in reads])
    links, likeness = _library(reads)
    columns = np.tile(np.arange(links.shape[2], dtype=np.int32), (len(reads), 1))
    groups = [(np.array([read]), length) for read, length in enumerate(lengths.tolist())]
    closeness = likeness.copy()
    np.fill_diagonal(closeness, -np.inf)
    for _ in range(len(reads) - 1):
        one, other = divmod(int(closeness.argmax()), len(reads))
        (ours, width), (theirs, other_width) = groups[one], groups[other]
        support = np.zeros((width, other_width), np.float32)
        _add_support(links, likeness, lengths, columns, ours, theirs, support)
        ours_go, theirs_go, width = _merge(support)
        for members, moves in ((ours, ours_go), (theirs, theirs_go)):
            for read in members:
                columns[read, : lengths[read]] = moves[columns[read, : lengths[read]]]
        groups[one] = np.concatenate([ours, theirs]), width
        mean = np.average(closeness[[one, other]], axis=0, weights=(len(ours), len(theirs)))
        closeness[one] = closeness[:, one] = mean
        closeness[other] = closeness[:, other] = -np.inf
    return [row[:length] for row, length in zip(columns, lengths, strict=True)]


def majority(reads: list[Bases]) -> Bases:
    """Align the reads and take each column's commonest letter, unless gaps are commoner still."""
    columns = np.concatenate(align(reads))
    votes = np.zeros((columns.max(initial=-1) + 1, UNKNOWN + 1), np.int64)
    np.add.at(votes, (columns, np.concatenate(reads)), 1)
    kept = votes.max(axis=1) >= len(reads) - votes.sum(axis=1)
    return votes[kept].argmax(axis=1).astype(np.uint8)


def _library(reads: list[Bases]) -> tuple[Links, NDArray[np.float64]]:
    """Build T-Coffee's library: each pair's best alignment, and the share of letters it matches."""
    count, longest = len(reads), max(map(len, reads))
    links = np.full((count, count, longest), -1, np.int32)
    links[np.arange(count), np.arange(count)] = np.arange(longest)
    likeness, texts = np.ones((count, count)), [read.tobytes() for read in reads]
    for one, other in combinations(range(count), 2):
        kept = np.ones((2, longest), bool)
        kept[0, len(texts[one]) :] = kept[1, len(texts[other]) :] = False
        for edit in Indel.editops(texts[one], texts[other]):
            kept[(0, edit.src_pos) if edit.tag == "delete" else (1, edit.dest_pos)] = False
        here, there = np.flatnonzero(kept[0]), np.flatnonzero(kept[1])
        links[one, other, here], links[other, one, there] = there, here
        share = 2 * len(here) / max(len(texts[one]) + len(texts[other]), 1)
        likeness[one, other] = likeness[other, one] = share
    return links, likeness


@kernel
def _add_support(
    links: Links,
    likeness: NDArray[np.float64],
    lengths: Indices,
    columns: Columns,
    ours: Indices,
    theirs: Indices,
    support: NDArray[np.float32],
) -> None:
    """Add the weight of the links between two groups' columns, direct or through a third read."""
    for one in ours:
        for other in theirs:
            for third in range(len(links)):
                if third == other:  # the direct link, which `third == one` gives
                    continue
                weight = min(likeness[one, third], likeness[third, other])
                for place in range(lengths[one]):
                    step = links[one, third, place]
                    if step >= 0 and links[third, other, step] >= 0:
                        column = columns[other, links[third, other, step]]
                        support[columns[one, place], column] += weight


@kernel
def _merge(support: NDArray[np.float32]) -> tuple[Indices, Indices, int]:
    """Pair columns in order in the heaviest way.

    Returns each side's new columns, and their number.
    """
    rows, width = support.shape
    best = np.zeros((rows + 1, width + 1), np.float32)
    for row in range(rows - 1, -1, -1):
        for at in range(width - 1, -1, -1):
            paired = best[row + 1, at + 1] + support[row, at]
            best[row, at] = max(paired, best[row + 1, at], best[row, at + 1])
    ours, theirs = np.empty(rows, np.int64), np.empty(width, np.int64)
    row = at = column = 0
    while row < rows or at < width:
        inside = row < rows and at < width
        paired = inside and best[row + 1, at + 1] + support[row, at] >= best[row, at]
        ours_next = at == width or (inside and best[row + 1, at] >= best[row, at])
        if paired or ours_next:
            ours[row], row = column, row + 1
        if paired or not ours_next:
            theirs[at], at = column, at + 1
        column += 1
    return ours, theirs, column
