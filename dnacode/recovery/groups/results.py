"""Decoding every group that is not recovered yet, and keeping what each one showed."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.format.pool import Header, Layout
from dnacode.format.versions import layout_of
from dnacode.recovery.addresses.routing import Parcels, addresses_of, collect
from dnacode.recovery.groups.turbo import Method, Outcome, decode_group
from dnacode.recovery.store import workspace
from dnacode.runner import Progress, Runner
from dnacode.sequences import Indices, to_text

_EDIT_KINDS = {"insert": 0, "delete": 1, "replace": 2}
_READS_COMPARED = 6000  # in the whole pool


@dataclass(frozen=True)
class GroupResult:
    recovered: bool
    rounds: int
    coverage: Indices  # (reads): how many strands were given that many
    information: NDArray[np.float64]  # (reads): the bits that those strands brought in all
    edits: Indices  # (insertion, deletion or substitution; base), against the recovered strands
    reads_compared: int
    resumed: bool = False


def recovered_earlier(header: Header, folder: Path) -> dict[int, GroupResult]:
    saved = {int(path.stem): workspace.load(path) for path in folder.glob("*.result")}
    return {
        group: replace(result, resumed=True)
        for group, result in saved.items()
        if result and chunk_path(folder, group).stat().st_size == header.chunk_bytes
    }


def chunk_path(folder: Path, group: int) -> Path:
    return folder / f"{group}.chunk"


def decode_groups(
    header: Header,
    method: Method,
    routed: list[Parcels],
    results: dict[int, GroupResult],
    folder: Path,
    runner: Runner,
    progress: Progress,
) -> None:
    """Add to `results` each group that has reads and is not recovered there."""
    claimed = {int(group) for parcels in routed for group in parcels.groups}
    due = sorted(group for group in claimed if not (group in results and results[group].recovered))
    jobs = ((group, addresses_of(routed, group)) for group in due)
    step = partial(_decode_group, header, method, folder)
    for done, result in enumerate(runner.map(step, jobs)):
        results[due[done]] = result
        progress("Decoding groups", done + 1, len(due))


def _decode_group(
    header: Header,
    method: Method,
    folder: Path,
    job: tuple[int, list[tuple[Path, int]]],
) -> GroupResult:
    group, places = job
    layout = layout_of(header)
    outcome = decode_group(layout, method, group, collect(places))
    depths = np.zeros(header.group_strands, np.int64)
    depths[outcome.tickets % header.group_strands] = outcome.clusters.sizes
    result = GroupResult(
        outcome.chunk is not None,
        outcome.rounds,
        np.bincount(depths),
        np.bincount(depths, outcome.information).astype(np.float64),
        *_count_edits(layout, group, outcome),
    )
    if outcome.chunk is not None:
        with workspace.open_scratch(chunk_path(folder, group)) as file:
            file.write(outcome.chunk)
        workspace.save(folder / f"{group}.result", result)
    return result


def _count_edits(layout: Layout, group: int, outcome: Outcome) -> tuple[Indices, int]:
    header = layout.header
    edits = np.zeros((len(_EDIT_KINDS), header.insert_length), np.int64)
    if outcome.chunk is None or not len(outcome.clusters):
        return edits, 0
    reads = outcome.clusters.reads
    wanted = max(50, _READS_COMPARED * 150 // header.insert_length // header.num_groups)
    sample = np.arange(0, len(reads), -(-len(reads) // wanted))
    tickets = outcome.tickets[outcome.clusters.owners[sample]]
    symbols = layout.symbols_of(group, outcome.chunk)[tickets % header.group_strands]
    truths = layout.code.encode(symbols, layout.addressing.offsets(tickets, header.insert_length))
    last = header.insert_length - 1
    places = [
        _EDIT_KINDS[edit[0]] * header.insert_length + min(edit[1], last)
        for truth, read in zip(truths, reads.take(sample).texts(), strict=True)
        for edit in Levenshtein.editops(to_text(truth), read).as_list()
    ]
    counts = np.bincount(np.array(places, np.int64), minlength=edits.size)
    return counts.reshape(edits.shape), len(sample)
