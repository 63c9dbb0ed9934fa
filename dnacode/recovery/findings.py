"""Turning what the steps of a decode showed into the fields of its report."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dnacode.channel.base import Channel
from dnacode.core.runner import Runner
from dnacode.format.pool import Layout
from dnacode.reads.files.mates import JOINED
from dnacode.reads.trimming.trim import EXTRA_PIECES
from dnacode.recovery.addresses.exact import ByAddress
from dnacode.recovery.addresses.routing import Routed
from dnacode.recovery.intake import Intake, primers_of
from dnacode.recovery.left_out import count_left_out
from dnacode.recovery.margin import margin_of
from dnacode.recovery.pools.census import Census
from dnacode.report.groups import GroupResult
from dnacode.report.recovery import (
    ErrorRates,
    GroupOutcome,
    PoolFacts,
    PoolSeen,
    ReadCounts,
    RecoveryReport,
    StrandCounts,
)

HEADER_READS = "header_reads"  # in a tally: those that were left out before trimming


def pool_facts(layout: Layout) -> PoolFacts:
    header, primers = layout.header, primers_of(layout.header)
    return PoolFacts(
        id=header.pool_id,
        format=header.version,
        name=header.name,
        size=header.file_size,
        stored_size=header.stored_size,
        sha256=header.sha256.hex(),
        strands=header.num_strands,
        groups=header.num_groups,
        insert_length=header.insert_length,
        primers=str(primers) if primers else None,
        inner=header.inner,
        outer=header.outer,
        outer_rate=layout.rate,
    )


def pools_seen(census: Census) -> list[PoolSeen]:
    seen = []
    for header, share in zip(census.headers, census.shares, strict=True):
        primers = str(pair) if (pair := primers_of(header)) else None
        facts = header.name, header.file_size, header.sha256.hex(), header.num_strands
        seen.append(PoolSeen(header.pool_id, *facts, primers, round(share, 4)))
    return seen


def unexamined_counts(intake: Intake) -> ReadCounts:
    """Count the reads of a decode that does not get as far as trimming."""
    header, dropped = sum(map(len, intake.header_reads)), intake.tally.copy()
    dropped["not_examined"] = intake.num_reads - header + dropped.pop(JOINED, 0)
    return ReadCounts(dropped.pop("records"), header=header, dropped=dict(+dropped))


def read_counts(
    intake: Intake, reads: ByAddress | Routed, report: RecoveryReport, used: int
) -> ReadCounts:
    """Account for every record, given that `used` pieces went to the report's strands."""
    seen = report.strands.seen if report.strands else 0
    clusters = reads.num_clusters if isinstance(reads, Routed) else seen
    dropped, trimmed = intake.tally + reads.tally, reads.pieces - reads.header_pieces
    used = min(used, trimmed)  # a cluster may be the best that two groups have
    dropped["no_address"] = trimmed - used
    header = reads.header_pieces + dropped.pop(HEADER_READS, 0)
    records, extra = dropped.pop("records"), dropped.pop(EXTRA_PIECES, 0)
    # Mates that were joined on trial, and parted again, are two reads as they were before.
    joined = dropped.pop(JOINED, 0)
    parted = min(joined, extra)
    dropped["merged_with_mate"] += joined - parted
    return ReadCounts(records, extra - parted, header, trimmed, clusters, used, dict(+dropped))


def describe_groups(
    report: RecoveryReport, layout: Layout, results: dict[int, GroupResult], channel: Channel
) -> int:
    """Fill in groups, strands, channel and errors; returns the number of pieces that were used."""
    header, needed = layout.header, layout.message_bits
    coverage = np.zeros(max([1] + [len(result.coverage) for result in results.values()]), np.int64)
    report.groups = [
        GroupOutcome(at, False, False, 0, 0, 0.0, needed) for at in range(header.num_groups)
    ]
    for group, result in results.items():
        coverage[: len(result.coverage)] += result.coverage
        seen, received = int(result.coverage[1:].sum()), float(result.information.sum())
        report.groups[group] = GroupOutcome(
            group, result.recovered, result.resumed, seen, result.rounds, round(received, 1), needed
        )
    coverage[0] = header.num_strands - coverage[1:].sum()
    report.strands = StrandCounts(int(coverage[1:].sum()), int(coverage[0]), coverage.tolist())
    models = [result.channel for result in results.values()] or [channel.independent()]
    rates = np.mean([(model.insertion, model.deletion, model.substitution) for model in models], 0)
    report.channel = ErrorRates(*rates.tolist())
    edits, compared = sum((result.edits for result in results.values()), np.zeros((2, 3, 1)))
    if compared.any():
        along = edits / compared.clip(1)
        overall = edits.sum(axis=1) / compared.sum(axis=1)
        report.errors = ErrorRates(*overall.tolist(), *along.round(5).tolist())
    return int(coverage @ np.arange(len(coverage)))


def describe_margin(
    report: RecoveryReport,
    layout: Layout,
    results: dict[int, GroupResult],
    intake: Intake,
    folder: Path,
    runner: Runner,
) -> None:
    """Count in the strands that a sample left out, and fill in the margin if all groups verified.

    `folder` holds the groups' bytes.
    """
    assert report.strands
    left_out = count_left_out(layout, results, folder, intake.shards, runner)
    found, strands = sum(map(len, left_out.values())), report.strands
    sample = float(np.mean([result.sample for result in results.values()] or 1))
    report.strands = replace(
        strands,
        seen=strands.seen + found,
        missing=strands.missing - found,
        sample=float(f"{sample:.3g}"),
        left_out=found,
    )
    if sum(result.recovered for result in results.values()) == layout.header.num_groups:
        report.margin = margin_of(layout, results, left_out, intake, report.reads)
