"""Turning what the steps of a decode showed into the fields of its report."""

import math

import numpy as np

from dnacode.channel.base import Channel
from dnacode.format.fragments import families
from dnacode.format.pool import Layout
from dnacode.reads.spool import TrimmedShards
from dnacode.reads.trimming.trim import EXTRA_PIECES
from dnacode.recovery.groups.results import GroupResult
from dnacode.recovery.header.intake import Intake
from dnacode.recovery.header.selection import primers_of
from dnacode.report.forecast import reads_factor
from dnacode.report.recovery import (
    ErrorRates,
    GroupOutcome,
    PoolFacts,
    ReadCounts,
    RecoveryReport,
    Shortfall,
    StrandCounts,
)

_USUAL_HEADER_BYTES = 84
_DATA_OVER_HEADER = 5  # data strands need about this many times the reads that the header does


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
        outer_rate=layout.dimension / layout.length,
    )


def read_counts(
    intake: Intake, inserts: TrimmedShards | None = None, clusters: int = 0, used: int = 0
) -> ReadCounts:
    """With no `inserts`, the counts of a decode that did not get as far as trimming."""
    header = sum(len(shard.set_aside) for shard in intake.shards)
    dropped = intake.tally.copy()
    counts = ReadCounts(records=dropped.pop("records"), header=header, clusters=clusters)
    if inserts is None:
        dropped["not_examined"] = intake.num_reads - header
    else:
        dropped += inserts.tally
        counts.extra_pieces = dropped.pop(EXTRA_PIECES, 0)
        counts.trimmed, counts.used = inserts.num_reads, min(used, inserts.num_reads)
        dropped["no_address"] = counts.trimmed - counts.used
    counts.dropped = dict(+dropped)
    return counts


def channel_rates(channel: Channel) -> ErrorRates:
    rates = channel.independent()
    return ErrorRates(rates.insertion, rates.deletion, rates.substitution)


def describe_groups(report: RecoveryReport, layout: Layout, results: dict[int, GroupResult]) -> int:
    """Fill in groups, strands and errors; returns the number of reads that were used."""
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
    if compared := sum(result.reads_compared for result in results.values()):
        along = np.sum([result.edits for result in results.values()], axis=0) / compared
        report.errors = ErrorRates(*along.mean(axis=1).tolist(), *along.round(5).tolist())
    return int(coverage @ np.arange(len(coverage)))


def header_shortfall(intake: Intake) -> Shortfall:
    family = next(iter(families(intake.votes)), [])
    if len(family) < 2:
        return Shortfall(
            "header",
            f"no dnacode header is among the {intake.num_reads:,} reads. They are of something "
            "else, or else a pool needs at least 10 times as many",
        )
    needed = -(-_USUAL_HEADER_BYTES // len(family[0].data))
    factor = float(round(_DATA_OVER_HEADER * max(1, needed / len(family))))
    message = f"only {len(family)} pieces of the pool's header were read, of about {needed} needed"
    return _with_advice("header", message, factor, intake.tally["records"])


def data_shortfall(
    report: RecoveryReport, layout: Layout, results: dict[int, GroupResult]
) -> Shortfall:
    header, reads = layout.header, report.reads
    failed = [group for group in report.groups if not group.recovered]
    seen = sum(group.strands_seen for group in failed)
    share = sum(group.bits_received for group in failed) / (len(failed) * layout.message_bits)
    message = (
        f"{len(failed):,} of {header.num_groups:,} groups could not be decoded. "
        f"{len(failed) * header.group_strands - seen:,} of their "
        f"{len(failed) * header.group_strands:,} strands have no read, and the rest hold "
        f"{share:.0%} of the information needed"
    )
    stage, examined = (
        "outer code",
        reads.records - reads.header - reads.dropped.get("merged_with_mate", 0),
    )
    if reads.trimmed < examined / 2:
        stage = "trimming"
        message += (
            f"; only {reads.trimmed:,} of {examined:,} reads have the pool's primers and length"
        )
    elif reads.used < reads.trimmed / 2:
        stage = "addresses"
        message += f"; only {reads.used:,} of {reads.trimmed:,} reads show an address of this pool"
    factors = [
        reads_factor(result.coverage, result.information, layout.strand_bits, layout.message_bits)
        if (result := results.get(group.group))
        else None
        for group in failed
    ]
    if None in factors:
        advice = "more of the same sequencing may not help; check that all of the pool was read"
        return Shortfall(stage, f"{message}; {advice}")
    return _with_advice(stage, message, max(filter(None, factors)), reads.records)


def _with_advice(stage: str, message: str, factor: float, records: int) -> Shortfall:
    more = math.ceil(float(f"{records * (factor - 1):.2g}"))
    advice = f"About {factor:g} times as many reads ({more:,} more) should do"
    return Shortfall(stage, f"{message}. {advice}", factor, more)
