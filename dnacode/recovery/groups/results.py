"""Trying one rung on groups, and keeping what each group showed."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.channel.base import Channel
from dnacode.core import records
from dnacode.core.output import open_output
from dnacode.core.runner import Runner, ThreadRunner
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads
from dnacode.decoders.coverage import base_depths
from dnacode.errors import InputError
from dnacode.format.pool import Header, Layout
from dnacode.format.versions import layout_of
from dnacode.reads.clustering.comparing.distance import SAME_STRAND
from dnacode.reads.clustering.copies import molecules_of
from dnacode.recovery.addresses.exact import ByAddress
from dnacode.recovery.addresses.matching import NOBODY
from dnacode.recovery.addresses.routing import Routed
from dnacode.recovery.calibration import Calibration
from dnacode.recovery.groups.assignment import Assignment
from dnacode.recovery.groups.doubt import measure_doubt
from dnacode.recovery.groups.rounds import decode_group
from dnacode.recovery.groups.strands import Strands
from dnacode.recovery.ladder import Clustering, Rung, separate_inner
from dnacode.report.groups import GroupResult

_EDIT_KINDS = {"insert": 0, "delete": 1, "replace": 2}
_STRANDS_SAMPLED, _DEPTH_SAMPLED = 600, 64  # of a group that failed
_STRAY_READS = 2  # of other strands, that a lost strand of a deep run may be given
_BASES_COMPARED, _GROUPS_COMPARED = 450_000, 2  # with their strands, to measure errors


class Attempt(NamedTuple):
    """One rung, on reads that have been sorted for it."""

    header: Header
    rung: Rung
    reads: ByAddress | Routed
    calibration: Calibration
    channel: Channel  # for the rung's decoders
    sample: float = 1.0  # the share of the reads

    def strands_of(self, group: int, runner: Runner) -> Strands:
        """Match the group's clusters to its strands, ready for decoding on `runner`."""
        layout = layout_of(self.header)
        evidence = self.reads.evidence_for(layout, group)
        assignment = Assignment(layout, self.calibration, group, evidence, self.reads.orphans)
        decoders = [partial(make, layout.code, self.channel) for make in self.rung.decoders]
        return Strands(layout, assignment, decoders, self.calibration.few_molecules, runner)

    def is_promising(self, group: int) -> bool:
        """Forecast from part of one group whether the rung has enough information to go on."""
        needed = self.rung.least_information * layout_of(self.header).message_bits
        return self.strands_of(group, ThreadRunner(1)).forecast() >= needed


def recovered_earlier(header: Header, folder: Path) -> dict[int, GroupResult]:
    """Load the results of the groups that an earlier run left in `folder`."""
    results = {}
    for path in folder.glob("*.outcome"):
        with suppress(InputError, OSError):
            if chunk_path(folder, int(path.stem)).stat().st_size == header.chunk_bytes:
                results[int(path.stem)] = replace(records.load(path, copy=True), resumed=True)
    return results


def chunk_path(folder: Path, group: int) -> Path:
    return folder / f"{group}.chunk"


def try_group(
    attempt: Attempt, folder: Path, runner: Runner, compared: list[int], group: int
) -> GroupResult:
    """Decode a group, and write its bytes to `folder` if they verify.

    The reads of the first groups in `compared` are then compared with their strands.
    """
    header, layout = attempt.header, layout_of(attempt.header)
    strands = attempt.strands_of(group, runner)
    outcome, assignment = decode_group(layout, attempt.rung, group, strands), strands.assignment
    depths, seen = assignment.pieces(), np.flatnonzero(assignment.tickets != NOBODY)
    if outcome.chunk is not None and attempt.sample < 1:
        weak = seen[depths[seen] <= _STRAY_READS]
        depths[_with_stray_reads(layout, assignment, group, outcome.chunk, weak)] = 0
    result = GroupResult(
        outcome.chunk is not None,
        outcome.rounds,
        np.bincount(depths),
        np.bincount(depths, outcome.information).astype(np.float64),
        attempt.channel.independent(),
        np.zeros((2, len(_EDIT_KINDS), 1), np.int64),
        sample=attempt.sample,
        exhaustive=attempt.rung.patient,
    )
    if outcome.chunk is None:
        clusters = assignment.reads(seen[:: len(seen) // _STRANDS_SAMPLED + 1], _DEPTH_SAMPLED)
        along = base_depths(clusters, header.insert_length)
        covered = (along > 0).sum(axis=0) / max(len(clusters), 1)
        lone = np.count_nonzero(molecules_of(clusters)[1] == 1) / max(len(clusters.reads), 1)
        leads = np.median(along[:, : layout.addressing.length], axis=1).astype(np.int64)
        return replace(result, covered=covered, lone_share=lone, address_depths=leads)

    if attempt.sample < 1:
        result = replace(result, unseen=np.flatnonzero(depths == 0))
    if group in compared[:_GROUPS_COMPARED]:
        symbols = layout.symbols_of(group, outcome.chunk)
        if attempt.rung.clustering == Clustering.BY_ADDRESS:  # its decoder would undersell them
            judge = partial(separate_inner, layout.code, attempt.channel)
            strands = Strands(
                layout, assignment, [judge], attempt.calibration.few_molecules, runner
            )
        first = 1 - outcome.information[seen] / layout.strand_bits
        result = replace(result, doubt=measure_doubt(layout, strands, seen, first, symbols))
        wanted = _BASES_COMPARED // header.insert_length // min(header.num_groups, _GROUPS_COMPARED)
        seen = seen[:: int(np.minimum(depths, _DEPTH_SAMPLED).sum()) // max(wanted, 50) + 1]
        offsets = layout.addressing.offsets(assignment.tickets[seen], layout.code.length)
        truths = layout.code.encode(symbols[seen], offsets)
        result = replace(result, edits=_count_edits(truths, assignment.reads(seen, _DEPTH_SAMPLED)))
    with open_output(chunk_path(folder, group), force=True) as file:
        file.write(outcome.chunk)
    records.save(folder / f"{group}.outcome", result)
    return result


def _with_stray_reads(
    layout: Layout, assignment: Assignment, group: int, chunk: bytes, strands: Indices
) -> Indices:
    """Give those of `strands` whose reads are all another strand's, with a misread address."""
    if not len(strands):
        return strands
    offsets = layout.addressing.offsets(assignment.tickets[strands], layout.code.length)
    truths = Reads.from_rows(layout.code.encode(layout.symbols_of(group, chunk)[strands], offsets))
    texts, clusters = truths.texts(), assignment.reads(strands, _STRAY_READS)
    own = [
        Levenshtein.distance(texts[owner], read) <= _most_edits(read, layout.code.length)
        for owner, read in zip(clusters.owners.tolist(), clusters.reads.texts(), strict=True)
    ]
    return strands[np.bincount(clusters.owners, own, len(strands)) == 0]


def _most_edits(read: str, length: int) -> float:
    return SAME_STRAND * length + read.count("N") + max(length - len(read), 0)


def _count_edits(truths: Bases, clusters: Clusters) -> Indices:
    """Count the edits along the insert, and the reads that could have shown them."""
    texts, spans, length = Reads.from_rows(truths).texts(), clusters.reads, truths.shape[1]
    found, reaches = [], []
    for row, (owner, read) in enumerate(zip(clusters.owners.tolist(), spans.texts(), strict=True)):
        reaches.append((len(read) - len(read.lstrip("N")), len(read.rstrip("N"))))
        edits = Levenshtein.editops(texts[owner], read)
        if len(edits) > _most_edits(read, length):
            reaches[-1] = 0, 0  # the outer code overruled a read of another strand
        found += [(row, _EDIT_KINDS[kind], place, at) for kind, place, at, *_ in edits.as_list()]
    firsts, stops = np.array(reaches, np.int64).reshape(-1, 2).T
    # Near an open end, the rest of the strand would pass for edits.
    stops = np.where(spans.open_ended | (stops < spans.lengths), stops.clip(max=length) - 8, length)
    rows, kinds, places, ats = np.array(found, np.int64).reshape(-1, 4).T
    places = places.clip(max=length - 1)
    unread = (ats < spans.lengths[rows]) & (
        spans.bases.take(spans.starts[rows] + ats, mode="clip") == UNKNOWN
    )
    real = (firsts[rows] <= places) & (places < stops[rows]) & ~unread
    counts = np.zeros((2, len(_EDIT_KINDS), length), np.int64)
    np.add.at(counts[0], (kinds[real], places[real]), 1)
    counts[1] = ((firsts[:, None] <= np.arange(length)) & (np.arange(length) < stops[:, None])).sum(
        0
    )
    return counts
