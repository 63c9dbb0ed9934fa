"""A small model of which strands a lab's process keeps, from their letters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads

Floats = NDArray[np.float64]

# The features: each letter's share near each knot, the knots being evenly spread from end to end;
# the letter at each of the first and last few places; each pair's share; and the squared distance
# of the GC share from a half. None depends on the length.
_KNOTS, _END_PLACES = 5, 6
_ENDS, _PAIRS = 4 * _KNOTS, 4 * _KNOTS + 8 * _END_PLACES
FEATURES = _PAIRS + 16 + 1

_FOLDS = 5
_PENALTIES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)  # for each strand, on standardised features
_FEWEST_STRANDS = 200
_LEAST_EXPLAINED = 0.03
_LEAST_T = 4  # standard errors by which the held-out correlation must exceed 0
_AT_ONCE = 1 << 15


class AbundanceModel(NamedTuple):
    """A ridge regression of log abundance on an insert's letters, for inserts of any length.

    Attributes:
        weights: One for each feature.
        intercept: Makes the mean prediction 0 over the strands that it was fitted on.
        explained: The share of the variance of held-out strands that it predicts.

    >>> model = AbundanceModel(np.zeros(FEATURES), 0.5, 0.1)
    >>> model.predict(Reads.from_texts(["GATTACA" * 10])).tolist()
    [0.5]
    """

    weights: Floats
    intercept: float
    explained: float

    def predict(self, inserts: Reads) -> Floats:
        """Predict each insert's log abundance, relative to the run's usual one."""
        parts = (
            _features(inserts.bases, inserts.starts[first : first + _AT_ONCE + 1]) @ self.weights
            for first in range(0, len(inserts) or 1, _AT_ONCE)
        )
        return np.concatenate(list(parts)) + self.intercept


def fit_abundance(inserts: Reads, counts: Indices) -> tuple[AbundanceModel, Floats] | None:
    """Fit a model to the reads of each insert, if it predicts those that are held out.

    Returns it, with each insert's prediction by a model that was not fitted on it.
    """
    if len(inserts) < _FEWEST_STRANDS or not np.ptp(counts):
        return None
    target = np.log(counts + max(0.5, 0.05 * counts.mean()))
    target -= target.mean()
    features = _features(inserts.bases, inserts.starts)
    centre, scale = features.mean(axis=0), features.std(axis=0)
    scale[scale < 1e-9] = np.inf
    # Single places are many and each matters little, so they are held back harder.
    scale[_ENDS:_PAIRS] *= 2
    features = (features - centre) / scale
    folds = np.random.default_rng(0).permutation(len(counts)) % _FOLDS
    gram, moments = features.T @ features, features.T @ target
    held_out = np.empty((len(_PENALTIES), len(counts)))
    for fold in range(_FOLDS):
        rows, values = features[folds == fold], target[folds == fold]
        rest = gram - rows.T @ rows, moments - rows.T @ values
        for place, penalty in enumerate(_PENALTIES):
            held_out[place, folds == fold] = rows @ _ridge(*rest, penalty * len(counts))
    explained = 1 - np.mean((held_out - target) ** 2, axis=1) / target.var()
    best = int(explained.argmax())
    if explained[best] < max(_LEAST_EXPLAINED, _LEAST_T**2 / len(counts)):
        return None
    weights = _ridge(gram, moments, _PENALTIES[best] * len(counts)) / scale
    return AbundanceModel(weights, float(-centre @ weights), float(explained[best])), held_out[best]


def _ridge(gram: Floats, moments: Floats, penalty: float) -> Floats:
    return np.linalg.solve(gram + penalty * np.eye(len(gram)), moments).astype(float)


@kernel
def _features(bases: Bases, starts: Indices) -> Floats:
    """Compute the features of each insert from which its abundance is predicted."""
    table = np.zeros((len(starts) - 1, FEATURES))
    for strand, row in enumerate(table):
        insert, strong = bases[starts[strand] : starts[strand + 1]], 0
        share = 1 / max(len(insert), 1)
        for at, base in enumerate(insert):
            if base == UNKNOWN:
                continue
            along = (at + 0.5) * share * (_KNOTS - 1)
            knot = int(along)
            row[4 * knot + base] += (knot + 1 - along) * share
            row[4 * knot + 4 + base] += (along - knot) * share
            if at < _END_PLACES:
                row[_ENDS + 4 * at + base] = 1
            if len(insert) - at <= _END_PLACES:
                row[_PAIRS - 4 * (len(insert) - at) + base] = 1
            if at and insert[at - 1] != UNKNOWN:
                row[_PAIRS + 4 * insert[at - 1] + base] += share
            strong += base in (1, 2)
        row[-1] = (strong * share - 0.5) ** 2
    return table
