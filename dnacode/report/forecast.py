"""How much more sequencing would recover a group, judged from the reads that it has."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Indices
from dnacode.report.presence import DEEPEST, negative_binomial

_GAP = 0.15  # the outer code's gap to capacity, for each unit that its rate is below 1
# Turbo rounds regain this share of a first pass's doubt, up to this share of the message at rate 1.
_REGAINED, _MOST_GAIN = 0.4, 0.1
_LEAST_STEP = 1.002  # over what has just failed
_LOSS_KEPT = 0.5  # share of a strand's doubt that one more read leaves
_USUAL_SHAPE = 3.5
_ALL_USED = 24
_FACTORS = np.geomspace(1.1, 2000, 400)


class Demand(NamedTuple):
    """What a group's outer code needs."""

    bits: float
    rate: float
    turbo: bool  # the doubt is mostly of insertions and deletions, which turbo rounds clear up


def reads_factor(
    coverage: Indices,
    information: NDArray[np.float64],
    strand_bits: float,
    demand: Demand,
    strands: int,
) -> float | None:
    """Forecast by how much to multiply the reads, or None if no amount is likely to do.

    `coverage[k]` strands had k reads and brought `information[k]` bits. Reads a strand are taken
    to be negative binomial, which keeps its shape as sequencing goes on. Only so many `strands` are
    in the sample, and none can bring more than `strand_bits`.
    """
    strands, depths = max(strands, coverage[1:].sum()), np.arange(len(coverage))
    coverage = np.append(strands - coverage[1:].sum(), coverage[1:])
    mean = coverage @ depths / strands
    if mean == 0:
        return None
    # 1 / shape, by moments, drawn to its usual value while few strands have two reads.
    pairs, expected = coverage @ (depths * (depths - 1)), strands * mean**2
    spread = np.clip((pairs + 100 * (1 + 1 / _USUAL_SHAPE)) / (expected + 100) - 1, 0.02, 5)
    worth = worth_by_depth(coverage, information, strand_bits)
    needed, ceiling = demand.bits / strands, worth[-1]
    enough = needed * (1 + _GAP * (1 - demand.rate))

    def usable(first_pass: float, seen: float) -> float:
        doubt = max(seen * strand_bits - first_pass, 0)
        return first_pass + demand.turbo * min(_MOST_GAIN * demand.rate * needed, _REGAINED * doubt)

    failed_at = usable(information.sum() / strands, coverage[1:].sum() / strands)
    least = max(enough, _LEAST_STEP * failed_at)
    if usable(ceiling, 1) <= least:
        return None
    # Few strands are at the mercy of luck, but near the ceiling there is little margin to be had.
    target = max(enough, 1.02 * failed_at) * (1 + 0.5 / np.sqrt(strands))
    target = min(target, (least + usable(ceiling, 1)) / 2)
    for factor in _FACTORS:
        odds = negative_binomial(np.array([mean * factor]), spread)
        if usable(float(odds @ worth), 1 - odds[0]) >= target:
            return float(f"{factor * 1.05:.2g}")
    return None


def worth_by_depth(
    coverage: Indices | NDArray[np.float64], information: NDArray[np.float64], strand_bits: float
) -> NDArray[np.float64]:
    """Give the bits that a first pass brings from a strand with each number of reads."""
    worth = np.zeros(DEEPEST + 1)
    for depth in range(1, DEEPEST + 1):
        guess = strand_bits - (strand_bits - worth[depth - 1]) * _LOSS_KEPT
        seen = depth < len(coverage)
        worth[depth] = (information[depth] + guess) / (coverage[depth] + 1) if seen else guess
    # Past the reads that a decoder takes, a strand brings no more than the deepest did.
    if coverage[_ALL_USED:].sum() >= 20:
        worth = worth.clip(max=1.01 * information[_ALL_USED:].sum() / coverage[_ALL_USED:].sum())
    return worth
