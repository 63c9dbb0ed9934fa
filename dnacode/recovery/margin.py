"""How many more strands a recovered pool could have lost, and with how few reads it would do.

Density evolution of the outer code is run against the doubt that this run's reads were measured
to leave (docs/reports.md, "The margin").
"""

import math

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Indices
from dnacode.format.fragments import fingerprint_of
from dnacode.format.pool import Header, Layout
from dnacode.format.units import unit_shape
from dnacode.outer.erasures import erasure_threshold
from dnacode.recovery.groups.doubt import KNOWN_SHARES
from dnacode.recovery.intake import Intake
from dnacode.report.forecast import worth_by_depth
from dnacode.report.groups import GroupResult
from dnacode.report.recovery import Margin, ReadCounts
from dnacode.synthesis.risk import header_strands_needed

Floats = NDArray[np.float64]

_RESERVE = 0.01  # of the strands, for the luck of which ones go
# A healthy margin, as a share of the strands, and of the loss that the pool was built for
_HEALTHY, _HEALTHY_SHARE = 0.05, 1 / 3
# What the last rung of the ladder gains on the others, as measured by decoding:
_ILLEGIBLE = 3.0  # of lone reads, the most that it alone places, for each error a base
_PLACEABLE = 0.6  # strands, for each read that showed no address
_REGAINED = 0.3  # of the doubt that insertions and deletions leave
_DEEPEST = 128
_DEEP_RUN = 10  # reads a strand, beyond which an unread strand is likely to be lost


class _Run:
    """The run's strands by their depth, and what they would supply from a share of its reads."""

    def __init__(
        self, layout: Layout, results: dict[int, GroupResult], left_out: dict[int, Indices]
    ) -> None:
        groups, size = list(results.values()), layout.header.group_strands
        self._sample = float(np.mean([one.sample for one in groups]))
        self._sampled = sum((_capped(one.coverage) for one in groups), np.zeros(_DEEPEST))
        self._rest = _capped(np.bincount(np.concatenate([np.zeros(0, int), *left_out.values()])))
        self._sampled[0] = 0
        seen = [one.coverage[1:].sum() + len(left_out.get(at, ())) for at, one in results.items()]
        self._scale = min(seen) / sum(seen) / size  # the weakest group decides
        information = sum((_capped(one.information) for one in groups), np.zeros(_DEEPEST))
        worth = worth_by_depth(self._sampled, information, layout.strand_bits) / layout.strand_bits
        self._first_doubt = 1 - np.pad(worth, (0, _DEEPEST - len(worth)), "edge")
        self._first_now = self._mean_doubt(self._sampled)
        measured = [one.doubt for one in groups if one.doubt is not None]
        self._doubt = np.mean(measured or [np.full(len(KNOWN_SHARES), self._first_now)], axis=0)
        rates = groups[0].channel
        self._doubt *= 1 - _REGAINED * (rates.insertion + rates.deletion) / max(
            1 - rates.copy, 1e-9
        )
        self._code = layout.outer_shape

    @property
    def mean_reads(self) -> float:
        """For each strand that was seen."""
        return float(self._sampled @ np.arange(_DEEPEST) / self._sampled.sum() / self._sample)

    def spare(self, share: float) -> float:
        """Give the share of the strands seen that could go too, with this share of the reads."""
        depths = _rescaled(self._sampled, share / self._sample)
        if share > self._sample:
            depths += _rescaled(self._rest, (share - self._sample) / (1 - self._sample))
        seen, first = depths[1:].sum() * self._scale, self._mean_doubt(depths)
        # At other depths, turbo rounds are taken to clear the same share of a first pass's doubt.
        kept = np.minimum(self._doubt / max(self._first_now, 1e-6), 1)
        doubt = np.maximum(self._doubt + (first - self._first_now) * kept, 0)
        return erasure_threshold(self._code, lambda known: seen * (1 - _interpolated(known, doubt)))

    def _mean_doubt(self, depths: Floats) -> float:
        return float(depths[1:] @ self._first_doubt[1:] / max(depths[1:].sum(), 1e-9))


def margin_of(
    layout: Layout,
    results: dict[int, GroupResult],
    left_out: dict[int, Indices],
    intake: Intake,
    reads: ReadCounts,
) -> Margin:
    """Judge a pool whose every group was recovered."""
    run = _Run(layout, results, left_out)
    seen = sum(int(one.coverage[1:].sum()) for one in results.values())
    loss = run.spare(1.0)
    loss += (1 - loss) * _unplaced_strands(results, reads) / seen
    loss = max(min(loss - _RESERVE, _header_spare(layout.header, intake, reads, seen)), 0.0)
    low, high = 1e-4, 1.0
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if run.spare(middle) > 2 * _RESERVE else (middle, high)
    healthy = loss >= max(_HEALTHY, _HEALTHY_SHARE * erasure_threshold(layout.outer_shape))
    return Margin(
        round(loss, 3), math.floor(100 * (1 - high)) / 100, healthy, run.mean_reads < _DEEP_RUN
    )


def _unplaced_strands(results: dict[int, GroupResult], reads: ReadCounts) -> float:
    """Estimate the strands whose few reads showed no address, but would to a harder try."""
    # The strands that a sample lacked have been looked for already.
    hasty = [one for one in results.values() if one.sample == 1 and not one.exhaustive]
    most = sum(_ILLEGIBLE * (1 - one.channel.copy) * one.coverage[1:2].sum() for one in hasty)
    return float(min(most, _PLACEABLE * reads.dropped.get("no_address", 0)))


def _header_spare(header: Header, intake: Intake, reads: ReadCounts, seen: int) -> float:
    """Give the share of the header's strands that could go; only their reads tell their number."""
    needed, fingerprint = header_strands_needed(header), fingerprint_of(header.to_bytes())
    units = sum(fragment.fingerprint == fingerprint for fragment in intake.votes)
    carriers = max(
        reads.header * seen / max(reads.used, 1), units / unit_shape(header.insert_length)[1]
    )
    return max(1 - (needed + math.sqrt(needed)) / max(carriers, 1), 0)


def _interpolated(known: Floats, doubt: Floats) -> Floats:
    """Interpolate on a logarithmic scale, since the first known symbols help the most."""
    return np.exp(np.interp(known, KNOWN_SHARES, np.log(doubt + 1e-6)))


def _capped(by_depth: Indices | Floats) -> Floats:
    depths = np.minimum(np.arange(len(by_depth)), _DEEPEST - 1)
    return np.bincount(depths, by_depth, _DEEPEST).astype(np.float64)


def _rescaled(by_depth: Floats, factor: float) -> Floats:
    """Keep each read with the chance `factor`; above 1, multiply the depths."""
    if factor >= 1:
        depths = np.minimum(np.arange(_DEEPEST) * factor + 0.5, _DEEPEST - 1).astype(np.int64)
        return np.bincount(depths, by_depth, _DEEPEST).astype(np.float64)
    thinned = np.zeros(_DEEPEST)
    for count in np.trim_zeros(by_depth, "b")[::-1]:  # Horner's rule, on the generating function
        thinned[1:] = thinned[1:] * (1 - factor) + thinned[:-1] * factor
        thinned[0] = thinned[0] * (1 - factor) + count
    return thinned
