"""How good a decoder's output is, each figure with its 95% confidence interval."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import Bases, Indices
from dnacode.inner.code import InnerCode, Symbols

_Z_95 = 1.959964
# Any distribution gives an achievable rate, so this much of the uniform one may be mixed in.
# It keeps the rate finite when a decoder rules out the right symbol.
_DOUBT = 1e-6


class Estimate(NamedTuple):
    """A measured `value`, and the `low` and `high` ends of its 95% confidence interval.

    >>> [round(each, 2) for each in proportion(np.arange(100) < 10)]
    [0.1, 0.06, 0.17]
    """

    value: float
    low: float
    high: float


def json_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    """Flatten each `Estimate` to its value and, under NAME_interval, its ends; leave out None."""
    fields: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Estimate):
            fields |= {name: value.value, f"{name}_interval": [value.low, value.high]}
        elif value is not None:
            fields[name] = value
    return fields


class Scores(NamedTuple):
    """Each measure for each cluster or frame, as a paired comparison needs them."""

    measures: dict[str, NDArray[Any]]
    groups: Indices | None = None  # those of one group are of one strand, and so not independent


def proportion(successes: NDArray[np.bool_], groups: Indices | None = None) -> Estimate:
    """Estimate the share of true values, with Wilson's interval.

    With `groups`, the interval is that of their effective size.
    """
    count, share = float(len(successes)), float(np.mean(successes))
    if groups is not None:
        variance = _variance_of_mean(successes, groups)
        count = min(count, share * (1 - share) / variance) if variance else len(np.unique(groups))
    weight = _Z_95**2 / count
    centre = (share + weight / 2) / (1 + weight)
    radius = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return Estimate(share, min(share, max(centre - radius, 0)), max(share, min(centre + radius, 1)))


def mean(
    samples: NDArray[np.floating],
    least: float = -np.inf,
    most: float = np.inf,
    groups: Indices | None = None,
) -> Estimate:
    """Estimate the mean of samples in independent `groups`, with a normal interval in its range."""
    value = float(np.mean(samples))
    if groups is None:
        spread = float(np.std(samples, ddof=1)) if len(samples) > 1 else 0.0
        radius = _Z_95 * spread / math.sqrt(len(samples))
    else:
        radius = _Z_95 * math.sqrt(_variance_of_mean(samples, groups))
    return Estimate(value, max(value - radius, least), min(value + radius, most))


def differences(scores: Scores, baseline: Scores) -> dict[str, Estimate]:
    """Subtract the baseline's score on each cluster or frame, and average."""
    found = {}
    for name, own in scores.measures.items():
        gaps = own.astype(float) - baseline.measures[name]
        groups = np.arange(len(gaps)) if scores.groups is None else scores.groups
        variance, most = _variance_of_mean(gaps, groups), np.inf
        if own.dtype == bool:  # a pseudocount each way, lest no disagreement pass for certainty
            variance, most = variance + 2 / len(np.unique(groups)) ** 2, 1
        value, radius = float(gaps.mean()), _Z_95 * math.sqrt(variance)
        found[name] = Estimate(value, max(value - radius, -most), min(value + radius, most))
    return found


def _variance_of_mean(samples: NDArray[Any], groups: Indices) -> float:
    """Estimate the variance of the mean, cluster-robustly: a group's samples may correlate."""
    sums, count = np.bincount(groups, samples - np.mean(samples)), len(np.unique(groups))
    return float(sums @ sums) * count / max(count - 1, 1) / len(samples) ** 2


def exact_matches(decided: Symbols, messages: Symbols) -> NDArray[np.bool_]:
    """Tell whether each row is wholly right."""
    return np.all(decided == messages, axis=1)


def hamming_errors(decided: Symbols, messages: Symbols) -> NDArray[np.float64]:
    """Measure the share of wrong symbols in each row."""
    return np.mean(decided != messages, axis=1)


def edit_errors(decided: Bases, strands: Bases) -> NDArray[np.float64]:
    """Measure the edit distance between each pair of rows, over the length of a row."""
    pairs = zip(decided, strands, strict=True)
    distances = [Levenshtein.distance(ours.tobytes(), true.tobytes()) for ours, true in pairs]
    return np.array(distances, np.float64) / strands.shape[1]


def bcjr_once_rates(
    probabilities: NDArray[np.floating], messages: Symbols, code: InnerCode
) -> NDArray[np.float64]:
    """Compute each cluster's term of `bcjr_once_rate`."""
    right = np.take_along_axis(probabilities, messages[..., None], axis=2)[..., 0]
    hedged = (1 - _DOUBT) * right.astype(np.float64) + _DOUBT / code.symbol_size
    return code.rate + np.log2(hedged).sum(axis=1) / code.length


def bcjr_once_rate(
    probabilities: NDArray[np.floating], messages: Symbols, code: InnerCode
) -> float:
    """Estimate the bits per base open to an outer code that never iterates with the inner one.

    The inner code's rate loss is counted (Srinivasavaradhan et al., II-E; Maarouf et al., VI-A).

    Args:
        probabilities: (cluster, symbol, value), from any decoder.
        messages: (cluster, symbol): the uniform symbols that were sent.
        code: The inner code.

    >>> from dnacode import make_inner_code
    >>> halves = np.tile([0.5, 0.5, 0, 0], (1, 10, 1))
    >>> round(bcjr_once_rate(halves, np.zeros((1, 10), int), make_inner_code("none", 10)), 3)
    1.0
    """
    return float(bcjr_once_rates(probabilities, messages, code).mean())
