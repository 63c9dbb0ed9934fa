"""How evenly a run read its strands, and what that depends on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices
from dnacode.qc.oligos import Oligos

_BINS, _FEWEST_IN_BIN = 20, 25


@dataclass(frozen=True)
class Trend:
    """Coverage against some measure of the strands, in bins of about equal size."""

    at: list[float]  # each bin's mean of the measure
    strands: list[int]
    reads: list[float]  # a strand
    standard_error: list[float]  # of `reads`
    missing: list[float]  # as a share
    correlation: float


def trend(measure: NDArray[np.floating], counts: Indices) -> Trend:
    """Bin strands by `measure`. Those with equal values share a bin."""
    wanted = min(max(len(counts) // _FEWEST_IN_BIN, 1), _BINS)
    edges = np.quantile(measure, np.arange(1, wanted) / wanted, method="lower")
    bins = np.unique(np.searchsorted(edges, measure), return_inverse=True)[1]
    sizes = np.bincount(bins)
    at, reads, squares, missing = (
        np.bincount(bins, values) / sizes for values in (measure, counts, counts**2.0, counts == 0)
    )
    error = np.sqrt((squares - reads**2).clip(0) / sizes)
    varied = np.ptp(measure) > 0 and np.ptp(counts) > 0
    correlation = round(float(np.corrcoef(measure, counts)[0, 1]), 4) if varied else 0.0
    at, reads, error, missing = (values.round(5).tolist() for values in (at, reads, error, missing))
    return Trend(at, sizes.tolist(), reads, error, missing, correlation)


def gini(counts: Indices) -> float:
    """Compute the Gini index: 0 if all strands have the same reads, near 1 if one has them all."""
    ranks = 2.0 * np.arange(len(counts)) - len(counts) + 1
    return float(ranks @ np.sort(counts) / max(len(counts) * counts.sum(), 1))


def findable(counts: Indices) -> tuple[int, int]:
    """Estimate the missing strands that twice the reads would find, and that any number would.

    The second is the lower bound iChao1 (Chiu et al., 2014), from the strands read one to four
    times. The first extrapolates it (Shen, Chao and Lin, 2003).
    """
    missing, once, twice, thrice, four = np.bincount(np.minimum(counts, 5), minlength=6)[
        :5
    ].tolist()
    hidden = once * (once - 1) / (2 * (twice + 1))
    hidden += thrice / (4 * (four + 1)) * max(once - twice * thrice / (2 * (four + 1)), 0)
    hidden = min(hidden, missing)
    return round(hidden * -np.expm1(-once / hidden)) if hidden else 0, round(hidden)


def letter_shares(oligos: Oligos) -> NDArray[np.float32]:
    """Give (strand, letter): the share of A, C, G and T in each insert."""
    counts = np.zeros((len(oligos), UNKNOWN + 1), np.float32)
    _count_letters(oligos.strands.bases, oligos.strands.starts, oligos.inserts, counts)
    return counts[:, :UNKNOWN] / counts[:, :UNKNOWN].sum(axis=1, keepdims=True).clip(1)


@kernel
def _count_letters(
    bases: Bases, starts: Indices, inserts: Indices, counts: NDArray[np.float32]
) -> None:
    for strand in range(len(counts)):
        for base in bases[
            starts[strand] + inserts[strand, 0] : starts[strand] + inserts[strand, 1]
        ]:
            counts[strand, base] += 1
