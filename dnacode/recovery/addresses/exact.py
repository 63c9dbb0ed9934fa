"""Sorting accurate, whole reads by the address that they open with, letter for letter.

This needs no clustering across the run, so its memory is the same for any size of file. Each read
is appended to the file of its address's group, and of the other end's if that is plausible too.
"""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import marks
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads
from dnacode.core.steps import Steps
from dnacode.format.pool import Header, Layout
from dnacode.format.units import TAG
from dnacode.format.versions import layout_of
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.reads.clustering.linking.refine import refine
from dnacode.reads.lengths import length_tolerance
from dnacode.reads.shards import Shard
from dnacode.reads.spool import NOT_NEEDED, Trim, trim_shard
from dnacode.recovery.addresses.candidates import Candidates, against_the_rest
from dnacode.recovery.addresses.matching import Evidence

_BUFFERED_BYTES = 1 << 23
_PLAUSIBLE = 1e-3  # of the likelier direction's odds
_MISREAD_PILOT = 0.02  # the odds of a pilot that does not match
_TAG_MISMATCHES = 3
_MOST_COPIES = 512  # of one address, in one shard


class ByAddress(NamedTuple):
    """A run's pieces, in a file for each group."""

    folder: Path
    groups: list[int]
    pieces: int
    header_pieces: int
    tally: Counter[str]

    def evidence_for(self, layout: Layout, group: int) -> Evidence:
        """Cluster a group's pieces: those with one ticket, unless they differ."""
        rows = np.fromfile(self.folder / f"{group}.rows", _row_type(layout.header))
        letters = np.hstack([rows["bases"] & np.uint8(15), rows["bases"] >> np.uint8(4)])
        firsts = np.arange(len(rows)) * letters.shape[1]
        reads = Reads.from_rows(letters).cut(firsts, rows["length"].astype(np.int64))
        order, starts = refine(reads, rows["ticket"].copy())
        clusters = Clusters(reads.marked(rows["marks"].copy()).take(order), starts)
        consensuses, leaders = reads.take(order[starts[:-1]]), starts[:-1]
        places = np.zeros((len(rows), 4), np.int32)
        places[:, 1], places[:, 3] = clusters.reads.lengths, consensuses.lengths[clusters.owners]
        aligned, every = AlignedClusters(clusters, consensuses, places), np.arange(len(consensuses))
        odds = np.maximum.reduceat(rows["odds"][order], leaders).astype(np.float64)
        rival = np.minimum.reduceat(rows["rival"][order], leaders).astype(np.float64)
        tickets = rows["ticket"][order[leaders]]
        listed = Candidates(every, every < 0, 0 * every, consensuses.lengths, tickets, np.log(odds))
        listed = against_the_rest(listed, rival, aligned)
        return Evidence(aligned, every, listed, np.ones(len(every)))

    def orphans(self, skipped: int, count: int) -> tuple[AlignedClusters, Indices]:
        """Give none: every piece has gone to some group."""
        return AlignedClusters.concatenate([]), np.zeros(0, np.int64)


def sort_by_address(
    header: Header, trim: Trim, shards: list[Shard], share: float, steps: Steps
) -> ByAddress:
    """Trim a random `share` of the reads, and append each piece to its group's file."""
    for stale in steps.folder.glob("*.rows"):
        stale.unlink()
    layout, tally, held = layout_of(header), Counter[str](), list[NDArray[np.void]]()
    pieces = header_pieces = 0
    groups: set[int] = set()
    found = steps.map("Reading addresses", partial(_rows_of, header, trim, share), shards)
    for done, (rows, kept, tagged, counts) in enumerate(found, 1):
        held.append(rows)
        pieces, header_pieces = pieces + kept, header_pieces + tagged
        tally += counts
        if done == len(shards) or sum(part.nbytes for part in held) > _BUFFERED_BYTES:
            groups |= _append(layout, np.concatenate(held), steps.folder)
            held = []
    return ByAddress(steps.folder, sorted(groups), pieces, header_pieces, tally)


def _row_type(header: Header) -> np.dtype:
    """Give the fields of a piece in a group's file. A byte holds a base of each half."""
    half = (header.insert_length + length_tolerance(header.insert_length) // 4 + 2) // 2
    numbers = [("ticket", "i8"), ("odds", "f4"), ("rival", "f4"), ("length", "u2"), ("marks", "u1")]
    return np.dtype([*numbers, ("bases", "u1", (half,))])


def _append(layout: Layout, rows: NDArray[np.void], folder: Path) -> set[int]:
    """Add the rows to their groups' files, and give those groups."""
    groups = layout.group_of(rows["ticket"])
    order = np.argsort(groups, kind="stable")
    present, firsts = np.unique(groups[order], return_index=True)
    parts = np.split(rows.view(np.uint8).reshape(-1, rows.itemsize).take(order, 0), firsts[1:])
    for group, part in zip(present.tolist(), parts, strict=False):
        with (folder / f"{group}.rows").open("ab", buffering=0) as file:
            part.tofile(file)
    return set(present.tolist())


def _rows_of(
    header: Header, trim: Trim, share: float, shard: Shard
) -> tuple[NDArray[np.void], int, int, Counter[str]]:
    """Give a shard's rows, how many pieces it has, how many are of a header, and its tally."""
    layout, row_type = layout_of(header), _row_type(header)
    pieces, counts = trim_shard(trim, share, shard, qualities=False)
    half = row_type["bases"].shape[0]
    misses = abs(pieces.lengths - header.insert_length)
    whole = np.flatnonzero(misses <= 2 * half - header.insert_length)
    padded = Reads(np.pad(pieces.bases, 2 * half), pieces.starts + 2 * half)

    def opening(chosen: Indices, flip: NDArray[np.bool_], size: int) -> Bases:
        firsts = np.where(flip, padded.starts[chosen + 1] - size, padded.starts[chosen])
        return padded.cut(firsts, np.full(len(chosen), size), flip).bases.reshape(-1, size)

    # Each piece as it is, then turned unless a primer shows its direction.
    free = pieces.marks_or_blank()[whole] & marks.FORWARD == 0
    piece, flip = np.append(whole, whole[free]), np.arange(len(whole) + free.sum()) >= len(whole)
    heads = opening(piece, flip, max(layout.addressing.length, len(TAG) + 1))
    # A filler base may come before the tag.
    mismatches = np.minimum(*((heads[:, at : at + len(TAG)] != TAG).sum(axis=1) for at in (0, 1)))
    tagged = np.unique(piece[mismatches <= _TAG_MISMATCHES])
    heads = heads[:, : layout.addressing.length]
    tickets = layout.addressing.tickets_at(heads & np.uint8(3))
    odds = np.exp(layout.addressing.log_odds(tickets)) / (1 + np.isin(piece, whole[free]))
    odds[(heads.max(axis=1, initial=0) == UNKNOWN) | np.isin(piece, tagged)] = 0

    def plausible() -> Indices:
        totals = np.bincount(piece, odds, len(pieces))[piece]
        return np.flatnonzero(odds > _PLAUSIBLE * totals)

    chosen = plausible()
    letters = opening(piece[chosen], flip[chosen], 2 * half)
    in_step = misses[piece[chosen]] == 0
    odds[chosen] *= np.where(in_step, _pilot_odds(layout, tickets[chosen], letters), 1)
    rivals = np.bincount(piece, odds, len(pieces))[piece] - odds
    kept = np.flatnonzero(np.isin(chosen, plausible()))
    kept = kept[np.argsort(tickets[chosen[kept]], kind="stable")]
    ordered = tickets[chosen[kept]]
    surplus = np.arange(len(kept)) - np.searchsorted(ordered, ordered) >= _MOST_COPIES
    unneeded = len(np.setdiff1d(piece[chosen[kept[surplus]]], piece[chosen[kept[~surplus]]]))
    counts[NOT_NEEDED] += unneeded

    letters, chosen = letters[kept[~surplus]], chosen[kept[~surplus]]
    rows, flags = np.empty(len(chosen), row_type), pieces.marks_or_blank()[piece[chosen]]
    rows["ticket"], rows["rival"] = tickets[chosen], rivals[chosen]
    rows["odds"], rows["length"] = odds[chosen].clip(1e-30), pieces.lengths[piece[chosen]]
    rows["marks"] = np.where(flip[chosen], marks.turned(flags), flags)
    rows["bases"] = letters[:, :half] | letters[:, half:] << np.uint8(4)
    return rows, len(pieces) - unneeded, len(tagged), counts


def _pilot_odds(layout: Layout, tickets: Indices, letters: Bases) -> NDArray[np.float64]:
    """Give how much likelier each read's pilots are under its ticket than at random."""
    code, trellis = layout.code, layout.code.trellis
    known = (trellis.symbol < 0) & (trellis.starts[:-1] >= layout.addressing.length)
    sections = np.flatnonzero(known & (code.num_states == 1))
    places = trellis.starts[sections]
    last = int(places.max(initial=layout.addressing.length))
    offsets = layout.addressing.offsets(tickets, last + 1)
    agree = letters[:, places] == (trellis.output[sections, 0, 0, 0] + offsets[:, places]) & 3
    odds = np.where(letters[:, places] == UNKNOWN, 1, np.where(agree, 4, _MISREAD_PILOT))
    return np.exp(np.log(odds).sum(axis=1).clip(-40, 40))
