"""The simulated output of an inner decoder, as the design of an outer code takes it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dnacode.core.runner import Progress, Runner
from dnacode.decoders.probabilities import Probabilities
from dnacode.errors import UsageError
from dnacode.evaluation.metrics import bcjr_once_rate
from dnacode.evaluation.scheme import Scheme, stream

_LETTERS, _ROUGH_LETTERS, _LETTERS_A_BATCH = 500_000, 20_000, 16_000
HIGHEST_NOISE, _BISECTIONS = 0.4, 12


@dataclass(frozen=True)
class Sampler:
    """The centred output of a scheme at any noise; never the frames that a curve draws."""

    scheme: Scheme
    reads: int
    frames: int | None
    seed: int
    runner: Runner
    progress: Progress

    def __post_init__(self) -> None:
        if self.frames is not None and self.frames < 1:
            raise UsageError(f"a design needs a frame or more, not {self.frames}")

    @property
    def field_size(self) -> int:
        return self.scheme.field_size or self.scheme.code.symbol_size

    @property
    def count(self) -> int:
        return self.frames or -(-_LETTERS // self.scheme.code.length)

    def samples(self, noise: float, count: int | None = None) -> Probabilities:
        link, count = self.scheme.link(noise, self.reads), count or self.count
        size, parts = -(-_LETTERS_A_BATCH // link.decoder.code.length), []

        def step(first: int) -> Probabilities:
            return link.samples(min(size, count - first), stream(self.seed, "design", noise, first))

        for part in self.runner.map(step, range(0, count, size)):
            parts.append(part)
            self.progress("Simulating frames", min(size * len(parts), count), count)
        return np.concatenate(parts)

    def limit(self, rate: float) -> float:
        """Find roughly the noise at which the BCJR-once rate falls to that of both codes."""
        code = self.scheme.code
        count = min(self.count, -(-_ROUGH_LETTERS // code.length))
        low, high = 0.0, min(HIGHEST_NOISE, 0.9 * (1 - (self.scheme.insertions or 0)))
        for _ in range(_BISECTIONS):
            samples = self.samples(noise := (low + high) / 2, count)
            enough = bcjr_once_rate(samples, np.zeros(samples.shape[:2], np.uint8), code)
            low, high = (noise, high) if enough > rate * code.rate else (low, noise)
            if high - low < low / 100:
                break
        if not low:
            raise UsageError(f"this scheme cannot carry an outer rate of {rate:g} at any noise")
        return (low + high) / 2

    def to_json(self) -> dict[str, Any]:
        settings = {"reads": self.reads, "frames": self.count, "seed": self.seed}
        return {"scheme": self.scheme.to_json(), **settings}
