"""The band of predicted abundance in which the encoder keeps its data strands."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Bases, Reads

Predictor = Callable[[Reads], NDArray[np.float64]]
"""From inserts to their log abundance."""

_TOP = 0.98  # the few above this quantile would take reads from all the others
_SLACK = 1.05


class AbundanceBand(NamedTuple):
    predict: Predictor
    low: float
    high: float

    @classmethod
    def of(cls, predict: Predictor, passing: Bases, acceptance: float) -> "AbundanceBand":
        """Take the highest band that needs four times the scramblings: one more base of address.

        `passing` are random inserts that meet the limits, as this share of them does.
        """
        share = _SLACK * (1 - math.sqrt(math.sqrt(1 - acceptance))) / acceptance
        edges = [max(_TOP - share, 0), _TOP]
        return cls(predict, *np.quantile(predict(Reads.from_rows(passing)), edges).tolist())

    def holds(self, inserts: Bases) -> NDArray[np.bool_]:
        predicted = self.predict(Reads.from_rows(inserts))
        return (self.low <= predicted) & (predicted <= self.high)
