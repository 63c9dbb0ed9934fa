"""How good a decoder's output is, each figure with its 95% confidence interval."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.inner.code import InnerCode, Symbols
from dnacode.sequences import Bases

_Z_95 = 1.959964
# Any distribution gives an achievable rate, so this much of the uniform one may be mixed in.
# It keeps the rate finite when a decoder rules out the right symbol.
_DOUBT = 1e-6


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def proportion(successes: NDArray[np.bool_]) -> Estimate:
    """The share of true values, with Wilson's interval."""
    count, share = len(successes), float(np.mean(successes))
    weight = _Z_95**2 / count
    centre = (share + weight / 2) / (1 + weight)
    radius = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return Estimate(share, min(share, max(centre - radius, 0)), max(share, min(centre + radius, 1)))


def mean(samples: NDArray[np.floating], least: float = -np.inf, most: float = np.inf) -> Estimate:
    """The mean of independent samples, with a normal interval kept within its possible range."""
    value = float(np.mean(samples))
    spread = float(np.std(samples, ddof=1)) if len(samples) > 1 else 0.0
    radius = _Z_95 * spread / math.sqrt(len(samples))
    return Estimate(value, max(value - radius, least), min(value + radius, most))


def exact_matches(decided: Symbols, messages: Symbols) -> NDArray[np.bool_]:
    """Whether each row is wholly right."""
    return np.all(decided == messages, axis=1)


def hamming_errors(decided: Symbols, messages: Symbols) -> NDArray[np.float64]:
    """The share of wrong symbols in each row."""
    return np.mean(decided != messages, axis=1)


def edit_errors(decided: Bases, strands: Bases) -> NDArray[np.float64]:
    """The edit distance between each pair of rows, over the length of a row."""
    pairs = zip(decided, strands, strict=True)
    distances = [Levenshtein.distance(ours.tobytes(), true.tobytes()) for ours, true in pairs]
    return np.array(distances, np.float64) / strands.shape[1]


def bcjr_once_rates(
    probabilities: NDArray[np.floating], messages: Symbols, code: InnerCode
) -> NDArray[np.float64]:
    """Each cluster's term of `bcjr_once_rate`."""
    right = np.take_along_axis(probabilities, messages[..., None], axis=2)[..., 0]
    hedged = (1 - _DOUBT) * right.astype(np.float64) + _DOUBT / code.symbol_size
    return code.rate + np.log2(hedged).sum(axis=1) / code.length


def bcjr_once_rate(
    probabilities: NDArray[np.floating], messages: Symbols, code: InnerCode
) -> float:
    """Bits per base open to an outer code that never iterates with the inner decoder.

    `probabilities` are (cluster, symbol, value), decoded from uniform `messages` of shape
    (cluster, symbol). The inner code's rate loss is counted (Srinivasavaradhan et al., II-E).
    """
    return float(bcjr_once_rates(probabilities, messages, code).mean())
