"""Why a decode failed, and what would help. More reads are advised only where they would."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Indices
from dnacode.format.fragments import Fragment, families
from dnacode.format.pool import Layout
from dnacode.format.units import TAG, coded_length
from dnacode.report.forecast import Demand, reads_factor
from dnacode.report.groups import GroupResult
from dnacode.report.presence import present_shares
from dnacode.report.recovery import ReadCounts, RecoveryReport, Shortfall

_USUAL_HEADER_BYTES = 84
_USUAL_UNIT = 140
# A default pool needs some ten times the reads that its header does, and by luck a few reads may
# show twice the usual number of pieces.
_DATA_OVER_HEADER = 20
_OVERSAMPLED = 9  # pieces of a header strand: more than one read gives, even from a rolling circle
_FEW_LONE_MOLECULES = 0.2
_WELL_READ = 4  # pieces of a header strand
_UNLUCKY, _DOUBTED, _LUCKY = 0.2, 0.03, 0.97  # quantiles of the strands that the sample holds
_DEEP = 5.0  # molecules read, a strand
_UNREAD = 0.03  # a base that so few strands have a read of is out of reach
_WHOLE = 0.95  # of their bases, covered in strands whose reads are whole
_SHORTEST_STRETCH = 4
_NO_HELP = "More of the same reads will not help"
_IF_MOLECULES = ", if the sample holds enough molecules"
_FEW_MOLECULES = "amplify and sequence more of the sample, or another aliquot"


def header_shortfall(
    reads: ReadCounts, votes: Counter[Fragment], depths: Indices, reaches: Indices
) -> Shortfall:
    """Judge by the header strands alone: their `depths`, and how far past its tag each was read."""
    # Pieces that hold little but the tag fall into one cluster, whatever their strands.
    depths, reaches = (column[reaches >= 2 * len(TAG)] for column in (depths, reaches))
    family, deep = next(iter(families(votes)), []), reaches[depths >= _WELL_READ]
    exhausted = len(depths) > 0 and np.quantile(depths, 0.25) >= _OVERSAMPLED
    unit = len(TAG) + coded_length(len(family[0].data) // 2) if len(family) > 2 else 0
    stopped = exhausted and np.quantile(reaches, 0.9) < unit - 3
    # Short reads all stop at one base, where a few broken molecules stop anywhere.
    alike = len(deep) >= 5 and np.median(deep) > 0.75 * np.quantile(deep, 0.9)
    if stopped or (alike and len(family) < max(0.25 * len(deep), 3)):
        reach = int(np.quantile(reaches if stopped else deep, 0.9))
        if reach >= _USUAL_UNIT:
            cause = "the header strands are too damaged to read, though each has several reads"
            return Shortfall("header", f"{cause}; sequence more accurately")
        return Shortfall(
            "header",
            f"the reads are too short: the header strands are read only up to base {reach} of the "
            f"insert, and no read covers the part of the strand after that. {_NO_HELP}; sequence "
            "with longer reads, or mates that overlap",
        )
    if len(family) < 2 + (votes.total() > 60):
        count = reads.dropped.get("not_examined", 0) + reads.header
        message = f"no dnacode header is among the {count:,} reads. They are of something else"
        if exhausted:
            return Shortfall(
                "header",
                f"{message}, or of too few molecules, or their ends were never read. {_NO_HELP}",
            )
        return Shortfall("header", f"{message}, or far too few or too short for their pool")
    needed = max(-(-_USUAL_HEADER_BYTES // len(family[0].data)), len(family) + 1)
    message = f"only {len(family)} pieces of the pool's header were read, of about {needed} needed"
    if exhausted:
        cause = "the reads are copies of too few molecules"
        return Shortfall("header", f"{message}: {cause}. {_NO_HELP}; {_FEW_MOLECULES}")
    factor = float(round(_DATA_OVER_HEADER * needed / len(family)))
    proviso = f"{_IF_MOLECULES} and the pool has its preset's density; far fewer may do"
    return _with_advice("header", message, factor, reads.records, proviso)


def data_shortfall(
    report: RecoveryReport, layout: Layout, results: dict[int, GroupResult], copies: bool
) -> Shortfall:
    """Explain why groups could not be decoded, and advise what to do.

    With `copies`, the reads were found to be copies of few molecules.
    """
    header, reads = layout.header, report.reads
    failed = [group for group in report.groups if not group.recovered]
    strands, seen = len(failed) * header.group_strands, sum(group.strands_seen for group in failed)
    share = sum(group.bits_received for group in failed) / (len(failed) * layout.message_bits)
    message = (
        f"{len(failed):,} of {header.num_groups:,} groups could not be decoded. "
        f"{strands - seen:,} of their {strands:,} strands have no read, and the rest hold "
        f"{share:.0%} of the information needed"
    )
    stage = "outer code"
    examined = reads.records - reads.header - reads.dropped.get("merged_with_mate", 0)
    if reads.trimmed < examined / 2:
        stage = "trimming"
        message += (
            f"; only {reads.trimmed:,} of {examined:,} reads hold part of an insert of this pool"
        )
    elif reads.used < reads.trimmed / 2:
        stage = "addresses"
        message += f"; only {reads.used:,} of {reads.trimmed:,} reads show an address of this pool"

    shown = [results[group.group] for group in failed if group.strands_seen]
    if len(shown) < len(failed):
        advice = "more of the same sequencing may not help; check that all of the pool was read"
        return Shortfall(stage, f"{message}; {advice}")
    shown = _by_molecule(shown, reads)
    covered = np.mean([result.covered for result in shown], axis=0)  # type: ignore[arg-type]
    depth = sum(int(r.coverage @ np.arange(len(r.coverage))) for r in shown) / seen
    # Unplaced pieces may yet join up with an address, unless there are no more to be had.
    settled = depth >= _DEEP or reads.used > 0.8 * reads.trimmed
    stretch = _unread_stretch(covered) if settled else None
    repeats = copies and np.mean([result.lone_share for result in shown]) < _FEW_LONE_MOLECULES
    exhausted = bool(repeats and depth >= _DEEP)
    most_bits = layout.strand_bits * (np.mean(covered > _UNREAD) if stretch else 1.0)
    rates, rate = shown[0].channel, layout.message_bits / header.group_strands / layout.strand_bits
    turbo = rates.insertion + rates.deletion > rates.substitution and covered.mean() > _WHOLE
    demand = Demand(layout.message_bits, rate, bool(turbo))
    leads = np.concatenate([result.address_depths for result in shown])
    doubted, unlucky, lucky = present_shares(leads, seen / strands, [_DOUBTED, _UNLUCKY, _LUCKY])

    def factor(present: float) -> float | None:
        """Give the reads that the worst group needs, if this share of the strands is there."""
        count = round(present * header.group_strands)
        factors = [reads_factor(r.coverage, r.information, most_bits, demand, count) for r in shown]
        return None if None in factors or exhausted else max(filter(None, factors))

    if advised := factor(unlucky):
        proviso = "" if factor(doubted) else _IF_MOLECULES
        return _with_advice(stage, message, advised, reads.records, proviso)
    if factor(lucky):
        doubt = "These reads cannot tell whether the sample holds the strands that have none"
        return Shortfall(stage, f"{message}. {doubt}; to be safe, {_FEW_MOLECULES}")
    if stretch:
        cause = (
            f"No read covers bases {stretch[0] + 1} to {stretch[1]} of the {header.insert_length} "
            "in an insert, so that part of every strand is lost: the reads are too short"
        )
        advice = "sequence with longer reads, or mates that overlap"
    elif exhausted or lucky < 0.97:
        cause, advice = "The reads are copies of too few molecules", _FEW_MOLECULES
    elif covered[: layout.addressing.length].mean() < 0.8:
        cause = "The strands' ends, which hold their addresses, were never read"
        advice = "decode the reads as they were before trimming"
    else:
        cause, advice = (
            "The reads are too noisy for this pool's density",
            "sequence more accurately",
        )
    return Shortfall(stage, f"{message}. {cause}. {_NO_HELP}; {advice}")


def _by_molecule(shown: list[GroupResult], reads: ReadCounts) -> list[GroupResult]:
    """Recount depths in molecules, where each gives several pieces.

    Those may be two mates, or turns of a circle.
    """
    depths = np.concatenate([np.repeat(np.arange(len(r.coverage)), r.coverage) for r in shown])
    counts = np.bincount(depths[depths > 0], minlength=2)
    if counts[1] >= counts.max() / 4:
        return shown
    a_read = round((reads.records + reads.extra_pieces) / reads.records)
    clump = min(max(a_read, 2), np.median(depths[depths > 0]))
    merged = []
    for result in shown:
        pieces = np.arange(len(result.coverage))
        bins = np.maximum(np.rint(pieces / clump + 0.01), pieces > 0).astype(np.int64)
        coverage = np.bincount(bins, result.coverage).astype(np.int64)
        merged.append(
            replace(
                result,
                coverage=coverage,
                address_depths=np.rint(result.address_depths / clump).astype(np.int64),
                information=np.bincount(bins, result.information).astype(np.float64),
            )
        )
    return merged


def _unread_stretch(covered: NDArray[np.float64]) -> tuple[int, int] | None:
    """Find the longest run of bases that hardly any strand has a read of."""
    steps = np.flatnonzero(np.diff(covered <= _UNREAD, prepend=False, append=False))
    runs = steps.reshape(-1, 2).tolist()
    first, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
    return (first, stop) if stop - first >= _SHORTEST_STRETCH else None


def _with_advice(stage: str, message: str, factor: float, records: int, proviso: str) -> Shortfall:
    more = math.ceil(float(f"{records * (factor - 1):.2g}"))
    advice = f"About {factor:g} times as many reads ({more:,} more) should do"
    return Shortfall(stage, f"{message}. {advice}{proviso}", factor, more)
