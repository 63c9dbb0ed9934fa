"""Trying one rung on groups, and keeping what each group showed."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist

from dnacode.channel.base import Channel
from dnacode.core import records
from dnacode.core.output import open_output
from dnacode.core.runner import Runner, ThreadRunner
from dnacode.core.sequences import Bases, Clusters, Indices, Reads, starts_of
from dnacode.decoders.coverage import base_depths
from dnacode.errors import InputError
from dnacode.evaluation.error_profile import count_edits
from dnacode.format.pool import Header, Layout
from dnacode.format.versions import layout_of
from dnacode.inner.code import Symbols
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
    symbols = cache(lambda: layout.symbols_of(group, outcome.chunk or b""))
    if outcome.chunk is not None and attempt.sample < 1:
        weak = seen[depths[seen] <= _STRAY_READS]
        if len(weak):
            depths[weak] *= _own_reads(layout, assignment, symbols(), weak)[0].sizes > 0
    result = GroupResult(
        outcome.chunk is not None,
        outcome.rounds,
        np.bincount(depths),
        np.bincount(depths, outcome.information).astype(np.float64),
        attempt.channel.independent(),
        np.zeros((2, 3, 1), np.int64),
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
        if attempt.rung.clustering == Clustering.BY_ADDRESS:  # its decoder would undersell them
            judge = partial(separate_inner, layout.code, attempt.channel)
            copies = attempt.calibration.few_molecules
            strands = Strands(layout, assignment, [judge], copies, runner)
        first = 1 - outcome.information[seen] / layout.strand_bits
        result = replace(result, doubt=measure_doubt(layout, strands, seen, first, symbols()))
        wanted = _BASES_COMPARED // header.insert_length // min(header.num_groups, _GROUPS_COMPARED)
        seen = seen[:: int(np.minimum(depths, _DEPTH_SAMPLED).sum()) // max(wanted, 50) + 1]
        edits = count_edits(*_own_reads(layout, assignment, symbols(), seen))
        result = replace(result, edits=edits)
    with open_output(chunk_path(folder, group), force=True) as file:
        file.write(outcome.chunk)
    records.save(folder / f"{group}.outcome", result)
    return result


def inserts_of(layout: Layout, symbols: Symbols, tickets: Indices) -> Bases:
    """Write the inserts of these tickets, whose group has these `symbols`."""
    offsets = layout.addressing.offsets(tickets, layout.code.length)
    return layout.code.encode(symbols[layout.strand_of(tickets)], offsets)


def _own_reads(
    layout: Layout, assignment: Assignment, symbols: Symbols, strands: Indices
) -> tuple[Clusters, Bases]:
    """Give the strands' spans, less those of other strands with a misread address, and inserts."""
    truths = inserts_of(layout, symbols, assignment.tickets[strands])
    clusters, length = assignment.reads(strands, _DEPTH_SAMPLED), layout.code.length
    reads = clusters.reads
    sent = Reads.from_rows(truths).take(clusters.owners).texts()
    edits = cpdist(sent, reads.texts(), scorer=Levenshtein.distance)
    own = edits <= SAME_STRAND * length + reads.unknown_counts() + (length - reads.lengths).clip(0)
    return Clusters(reads.take(np.flatnonzero(own)), starts_of(own)[clusters.starts]), truths
