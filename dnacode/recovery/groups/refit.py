"""A fuller model of the run's channel, fitted to its data piles when a group first needs one."""

import threading
from functools import lru_cache
from pathlib import Path

import numpy as np

from dnacode import records
from dnacode.channel.base import Channel
from dnacode.decoders.adapt import adapt_channel
from dnacode.decoders.coverage import mean_depths
from dnacode.reads.clustering.spans import Cutter
from dnacode.recovery.addresses.routing import Routed
from dnacode.recovery.header.calibration import Calibration
from dnacode.sequences import Clusters

_FILES, _PILES_A_FILE, _DEPTH = 6, 150, 24
_ENOUGH = 100  # whole piles of three reads or more

_fitting = threading.Lock()


def refitted_channel(routed: list[Routed], calibration: Calibration, threads: int) -> Channel:
    """The same for every group, and made once in each process, on the `threads` that wait."""
    if calibration.few_molecules:  # the errors of molecules show only against known strands
        return calibration.channel
    paths = tuple(file.path for file in routed[:: len(routed) // _FILES + 1])
    with _fitting:
        fits = _fits(paths, paths[0].stat().st_mtime_ns)
        if not fits:
            fits.append(_fitted(paths, calibration, threads))
        return fits[0]


@lru_cache(maxsize=2)
def _fits(paths: tuple[Path, ...], written: int) -> list[Channel]:
    return []


def _fitted(paths: tuple[Path, ...], calibration: Calibration, threads: int) -> Channel:
    parts = []
    for path in paths:
        piles, _, candidates, _ = records.load(path).evidence
        sizes = piles.sizes_of(candidates.pile)
        rows = np.flatnonzero((candidates.log_odds > 3) & (sizes > 2))
        rows = rows[np.argsort(-sizes[rows].clip(max=8), kind="stable")[:_PILES_A_FILE]]
        parts.append(Cutter(piles, calibration.edges).spans(candidates.frames.take(rows), _DEPTH))
    clusters = Clusters.concatenate(parts)
    whole = np.flatnonzero(mean_depths(clusters) > 0.9 * clusters.sizes)
    if len(whole) < _ENOUGH:
        return calibration.channel
    length = calibration.edges.length
    return adapt_channel(clusters.take(whole), length, calibration.channel, threads)
