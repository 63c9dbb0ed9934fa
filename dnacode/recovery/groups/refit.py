"""A fuller model of the run's channel, fitted to data clusters when a decoder first needs one."""

import numpy as np

from dnacode.channel.base import Channel
from dnacode.decoders.adapt import adapt_channel
from dnacode.decoders.coverage import mean_depths
from dnacode.reads.clustering.aligned import THIN
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.recovery.addresses.matching import Evidence
from dnacode.recovery.calibration import Calibration

_CLUSTERS, _DEPTH = 900, 24
_ENOUGH = 100  # whole clusters of three reads or more


def refitted_channel(evidence: Evidence, calibration: Calibration, threads: int) -> Channel:
    """Fit a channel to the deep clusters that have a sure address, if there are enough."""
    if calibration.few_molecules:  # the errors of molecules show only against known strands
        return calibration.channel
    aligned, _, candidates, _ = evidence
    sizes = aligned.sizes_of(candidates.cluster)
    rows = np.flatnonzero((candidates.log_odds > 3) & (sizes > THIN))
    rows = rows[np.argsort(-sizes[rows].clip(max=8), kind="stable")[:_CLUSTERS]]
    clusters = Cutter(aligned, calibration.edges).spans(candidates.placements.take(rows), _DEPTH)
    whole = np.flatnonzero(mean_depths(clusters) > 0.9 * clusters.sizes)
    if len(whole) < _ENOUGH:
        return calibration.channel
    length = calibration.edges.length
    return adapt_channel(clusters.take(whole), length, calibration.channel, threads)
