"""A fuller model of the run's channel, fitted to its data piles when a decoder first needs one."""

import numpy as np

from dnacode.channel.base import Channel
from dnacode.decoders.adapt import adapt_channel
from dnacode.decoders.coverage import mean_depths
from dnacode.reads.clustering.spans import Cutter
from dnacode.recovery.addresses.matching import Evidence
from dnacode.recovery.header.calibration import Calibration

_PILES, _DEPTH = 900, 24
_ENOUGH = 100  # whole piles of three reads or more


def refitted_channel(evidence: Evidence, calibration: Calibration, threads: int) -> Channel:
    """Fit a channel to the deep piles that have a sure address, if there are enough."""
    if calibration.few_molecules:  # the errors of molecules show only against known strands
        return calibration.channel
    piles, _, candidates, _ = evidence
    sizes = piles.sizes_of(candidates.pile)
    rows = np.flatnonzero((candidates.log_odds > 3) & (sizes > 2))
    rows = rows[np.argsort(-sizes[rows].clip(max=8), kind="stable")[:_PILES]]
    clusters = Cutter(piles, calibration.edges).spans(candidates.frames.take(rows), _DEPTH)
    whole = np.flatnonzero(mean_depths(clusters) > 0.9 * clusters.sizes)
    if len(whole) < _ENOUGH:
        return calibration.channel
    length = calibration.edges.length
    return adapt_channel(clusters.take(whole), length, calibration.channel, threads)
