"""Decoding every group that is not recovered yet, and keeping what each one showed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode import records
from dnacode.channel.base import Channel
from dnacode.decoders.coverage import base_depths
from dnacode.errors import InputError
from dnacode.format.pool import Header, Layout
from dnacode.format.versions import layout_of
from dnacode.output import open_output
from dnacode.reads.clustering.copies import molecules_of
from dnacode.recovery.addresses.matching import NOBODY
from dnacode.recovery.addresses.routing import Routed, evidence_for, orphans_of
from dnacode.recovery.groups.assignment import Assignment
from dnacode.recovery.groups.refit import refitted_channel
from dnacode.recovery.groups.rounds import Method, decode_group
from dnacode.recovery.groups.strands import Strands
from dnacode.report.groups import GroupResult
from dnacode.runner import Progress, Runner, ThreadRunner
from dnacode.sequences import Bases, Clusters, Indices, to_text

_EDIT_KINDS = {"insert": 0, "delete": 1, "replace": 2}
_STRANDS_SAMPLED, _DEPTH_SAMPLED = 600, 64  # of a group that failed
_MOST_ORPHANS = 20_000


def recovered_earlier(header: Header, folder: Path) -> dict[int, GroupResult]:
    results = {}
    for path in folder.glob("*.outcome"):
        with suppress(InputError, OSError):
            if chunk_path(folder, int(path.stem)).stat().st_size == header.chunk_bytes:
                results[int(path.stem)] = replace(records.load(path, copy=True), resumed=True)
    return results


def chunk_path(folder: Path, group: int) -> Path:
    return folder / f"{group}.chunk"


def decode_groups(
    header: Header,
    method: Method,
    routed: list[Routed],
    results: dict[int, GroupResult],
    folder: Path,
    runner: Runner,
    progress: Progress,
) -> None:
    """Add to `results` each group that has reads and is not recovered there."""
    named = {int(group) for file in routed for group in file.groups}
    due = sorted(group for group in named if not (group in results and results[group].recovered))
    threads = runner.threads if isinstance(runner, ThreadRunner) else 1
    refitted = partial(refitted_channel, routed, method.calibration, threads)
    # Threads that would have no group of their own help within the others.
    helpers = ThreadRunner(max(threads // max(len(due), 1), 1))
    step = partial(_decode, header, method, routed, folder, refitted, helpers)
    for done, result in enumerate(runner.map(step, due)):
        results[due[done]] = result
        progress("Decoding groups", done + 1, len(due))


def _decode(
    header: Header,
    method: Method,
    routed: list[Routed],
    folder: Path,
    refitted: Callable[[], Channel],
    helpers: Runner,
    group: int,
) -> GroupResult:
    layout, orphans = layout_of(header), cache(partial(orphans_of, routed, _MOST_ORPHANS))
    calibration = method.calibration
    assignment = Assignment(layout, calibration, group, evidence_for(group, routed), orphans)
    strands = Strands(layout, assignment, calibration.few_molecules, helpers)
    outcome = decode_group(layout, method, group, strands, refitted)
    depths, seen = assignment.pieces(), np.flatnonzero(assignment.tickets != NOBODY)
    result = GroupResult(
        outcome.chunk is not None,
        outcome.rounds,
        np.bincount(depths),
        np.bincount(depths, outcome.information).astype(np.float64),
        outcome.channel.independent(),
        np.zeros((2, len(_EDIT_KINDS), header.insert_length), np.int64),
    )
    if outcome.chunk is None:
        clusters = assignment.reads(seen[:: len(seen) // _STRANDS_SAMPLED + 1], _DEPTH_SAMPLED)
        covered = (base_depths(clusters, header.insert_length) > 0).sum(axis=0)
        lone = np.count_nonzero(molecules_of(clusters)[1] == 1) / max(len(clusters.reads), 1)
        return replace(result, covered=covered / max(len(clusters), 1), lone_share=lone)

    wanted = max(50, method.reads_compared * 150 // header.insert_length // header.num_groups)
    seen = seen[:: int(np.minimum(depths, _DEPTH_SAMPLED).sum()) // wanted + 1]
    truths = _strands_of(layout, group, outcome.chunk, assignment.tickets[seen])
    _count_edits(truths, assignment.reads(seen, _DEPTH_SAMPLED), result.edits)
    with open_output(chunk_path(folder, group), force=True) as file:
        file.write(outcome.chunk)
    records.save(folder / f"{group}.outcome", result)
    return result


def _strands_of(layout: Layout, group: int, chunk: bytes, tickets: Indices) -> Bases:
    symbols = layout.symbols_of(group, chunk)[tickets % layout.header.group_strands]
    return layout.code.encode(symbols, layout.addressing.offsets(tickets, layout.code.length))


def _count_edits(truths: Bases, clusters: Clusters, counts: Indices) -> None:
    """Add the edits along the insert, and the reads that could have shown them."""
    texts, last = [to_text(truth) for truth in truths], truths.shape[1] - 1
    spans = clusters.reads
    for owner, read, is_open in zip(clusters.owners, spans.texts(), spans.open_ended, strict=True):
        first, stop = len(read) - len(read.lstrip("N")), len(read.rstrip("N"))
        # Near an open end, the rest of the strand would pass for edits.
        stop = min(stop, last + 1) - 8 if is_open or stop < len(read) else last + 1
        counts[1, :, first : max(stop, 0)] += 1
        for edit in Levenshtein.editops(texts[owner], read):
            kind, place, at = edit.tag, edit.src_pos, edit.dest_pos
            if first <= min(place, last) < stop and read[at : at + 1] != "N":
                counts[0, _EDIT_KINDS[kind], min(place, last)] += 1
