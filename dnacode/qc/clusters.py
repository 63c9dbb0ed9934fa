"""Raw reads as a cluster for each reference, for the commands that learn from clusters."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dnacode.core.jit import kernel
from dnacode.core.output import StrPath, as_paths
from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices, Reads, starts_of
from dnacode.errors import InputError
from dnacode.qc.assign import CONTAMINANT
from dnacode.qc.fragments import rereadable
from dnacode.qc.gaps import SPACER, UNREAD, Steps, in_read, in_strand
from dnacode.qc.inserts import Aligned
from dnacode.qc.oligos import SHORTEST_STRAND, Oligos, read_oligos
from dnacode.qc.survey import assign_run, check_match
from dnacode.reads.files.clustered import read_clusters, read_references
from dnacode.reads.files.stream import name_of
from dnacode.reads.primers import Primers

logger = logging.getLogger(__name__)


def clusters_and_references(
    reads: StrPath | Sequence[StrPath],
    references: StrPath,
    label: str | None = None,
    primers: Primers | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> tuple[Clusters, Reads, bool]:
    """Read a cluster for each reference, and tell whether the reads had to be assigned.

    They are, unless they come as just as many clusters as there are references. Clusters of
    references that are too short to assign reads to are left for the caller to count.
    """
    with rereadable([*as_paths(reads), references]) as (*inputs, design):
        strands, clusters = read_references(design), None
        try:
            clusters = read_clusters(inputs[0], label) if len(inputs) == 1 else None
        except InputError:  # reads that cannot be read at all are refused when they are assigned
            if label is not None:
                raise
        too_short = strands.lengths.max(initial=0) < SHORTEST_STRAND
        if clusters is not None and (len(clusters) == len(strands) or len(strands) and too_short):
            return clusters, strands, False
        counted = None if clusters is None or Path(inputs[0]).is_dir() else len(clusters)
        del clusters
        try:
            return *assigned_clusters(inputs, design, primers, threads, progress), True
        except InputError as error:
            if counted is None:
                raise
            raise InputError(
                f"{name_of(inputs[0])} has {counted:,} clusters but {name_of(references)} has "
                f"{len(strands):,} references, and its reads cannot be assigned anew: {error}"
            ) from None


def assigned_clusters(
    inputs: Sequence[StrPath],
    references: StrPath,
    primers: Primers | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> tuple[Clusters, Reads]:
    """Give each reference's insert, and its reads in their order, forward and cut to the insert.

    What a read does not cover is unknown bases. A place that the reference leaves open is left
    out of both.
    """
    oligos = read_oligos(references, primers)
    parts, owners, matched, reads = list[Reads](), list[Indices](), 0, 0
    for batch in assign_run(inputs, oligos, Counter(), ThreadRunner(threads), progress):
        parts.append(_filled(oligos, batch.inserts))
        owners.append(batch.inserts.strands)
        matched += int(np.sum(batch.assignment.fates != CONTAMINANT))
        reads += len(batch.assignment.fates)
    strands = np.concatenate([np.zeros(0, np.int64), *owners])
    sizes = np.bincount(strands, minlength=len(oligos))
    check_match(inputs, name_of(references), matched, reads, sizes)
    logger.info(
        f"Assigned {len(strands):,} of {reads:,} reads; "
        f"{np.sum(sizes == 0):,} of {len(sizes):,} references have none."
    )
    inserts = oligos.cut(np.arange(len(oligos)), oligos.inserts)
    known = inserts.bases != UNKNOWN
    inserts = Reads(inserts.bases[known], starts_of(known)[inserts.starts])
    in_order = Reads.concatenate(parts).take(np.argsort(strands, kind="stable"))
    return Clusters(in_order, starts_of(sizes)), inserts


def _filled(oligos: Oligos, aligned: Aligned) -> Reads:
    origins = oligos.strands.starts[aligned.strands] + oligos.inserts[aligned.strands, 0]
    lengths, reads = oligos.insert_lengths[aligned.strands], aligned.reads
    bases, scores = np.empty((2, lengths.sum() + len(reads.bases)), np.uint8)
    starts = np.zeros(len(reads) + 1, np.int64)
    _fill(
        (oligos.strands.bases, origins, lengths),
        (reads.bases, reads.qualities_or_blank(), reads.starts),
        (aligned.steps, aligned.step_starts, aligned.firsts),
        (bases, scores, starts),
    )
    bases, scores = bases[: starts[-1]].copy(), scores[: starts[-1]].copy()
    return Reads(bases, starts, None if reads.qualities is None else scores)


@kernel
def _fill(
    strands: tuple[Bases, Indices, Indices],
    reads: tuple[Bases, Bases, Indices],
    alignments: tuple[Steps, Indices, Indices],
    filled: tuple[Bases, Bases, Indices],
) -> None:
    (steps, step_starts, firsts), (bases, scores, starts) = alignments, filled
    for row in range(len(starts) - 1):
        strand = strands[0][strands[1][row] : strands[1][row] + strands[2][row]]
        at, place, used, number = reads[2][row], 0, starts[row], step_starts[row]
        while place < len(strand):
            covered = place >= firsts[row] and number < step_starts[row + 1]
            step, number = steps[number] if covered else UNREAD, number + covered
            is_open = in_strand(step) and strand[place] == UNKNOWN
            if step == UNREAD and not is_open:
                bases[used], scores[used], used = UNKNOWN, 0, used + 1
            elif in_read(step) and step != SPACER and not is_open:
                bases[used], scores[used], used = reads[0][at], reads[1][at], used + 1
            at, place = at + in_read(step), place + in_strand(step)
        starts[row + 1] = used
