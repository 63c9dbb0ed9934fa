"""The memoryless channel that an outer code sees across a pool, with reads arriving one by one."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import IdsChannel
from dnacode.channel.transmit import transmit
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.decoders.separate import SeparateDecoder
from dnacode.inner.marker import marker_repeat

_COVERAGE_SHAPE = 3  # of a gamma distribution: 30% of strands go unread at coverage 1.5


@cache
def _single_reads(field_size: int) -> Probabilities:
    """Sample what one read says about a marker code's symbol, sent as 0; exactly calibrated."""
    rng = np.random.default_rng(0)
    code, channel = marker_repeat(110, 10), IdsChannel(0.017, 0.02, 0.022)
    offsets = rng.integers(0, 4, (1000, code.length), dtype=np.uint8)
    reads = transmit(offsets, channel, 1, rng)
    said = SeparateDecoder(code, channel).decode(reads, offsets).probabilities.reshape(-1, 4)
    if field_size == 2:
        said = said[:, :2] + said[:, 2:]
    elif field_size == 16:
        said = (said[0::2, :, None] * said[1::2, None, :]).reshape(-1, 16)
    sent = (said.cumsum(axis=1)[:, :-1] < rng.random((len(said), 1))).sum(axis=1)
    return np.take_along_axis(said, sent[:, None] ^ np.arange(field_size), axis=1)


class PoolChannel:
    """A mix of erased, weak and nearly clean symbols, whose capacity is known and can be raised."""

    def __init__(self, codewords: NDArray[np.uint8], field_size: int, seed: int) -> None:
        self._sent, self._rng = codewords.ravel(), np.random.default_rng(seed)
        self._values = np.arange(field_size, dtype=np.uint8)
        self._abundance = self._rng.gamma(_COVERAGE_SHAPE, size=codewords.size).cumsum()
        self._rows = np.full((codewords.size, field_size), 1 / field_size, np.float32)
        self.probabilities = self._rows.reshape(*codewords.shape, field_size)
        self.capacity = 0.0  # in symbols per symbol
        self._gain = 1 / codewords.size  # of the next read, or a little more

    @property
    def erased(self) -> float:
        return float((np.ptp(self._rows, axis=1) == 0).mean())

    def raise_capacity(self, target: float) -> None:
        bank = _single_reads(len(self._values))
        while (count := min(int((target - self.capacity) / self._gain), len(self._sent) // 4)) > 8:
            spots = np.sort(self._rng.random(count)) * self._abundance[-1]
            read = np.unique(np.searchsorted(self._abundance, spots))
            said = bank[self._rng.integers(len(bank), size=len(read))]
            said = np.take_along_axis(said, self._sent[read, None] ^ self._values, axis=1)
            before = self._rows[read]
            self._rows[read] = after = normalised(before * said + np.float32(1e-20))
            gained = (_entropy(before) - _entropy(after)) / np.log(len(self._values))
            self.capacity += gained / len(self._sent)
            self._gain = max(gained / len(self._sent) / count, self._gain / 2)


def _entropy(rows: Probabilities) -> float:
    return -float((rows * np.log(rows)).sum(dtype=np.float64))
