"""How seven bases of context shift the odds of each error: a small neural network.

There are 16,384 contexts, and a training set shows each only a few times. A network shares what
it learns among similar ones. It is only ever used to fill a table.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np

from dnacode.channel.tables import OUTCOMES, ROW, STATES, Floats, make_layout, row_contexts

_HIDDEN = (160, 160)
_BATCH = 256
_DECAY = 0.15
_DROPOUT = 0.15
# Adam: the weight of a new gradient in its mean and its square, and steps until the full rate.
_MEAN_WEIGHT, _SQUARE_WEIGHT, _WARM_UP = 0.1, 0.01, 20


@cache
def features() -> Floats:
    """Build the network's inputs for each row of the tables.

    They are its bases, one-hot, and which of them equal the base 1, 2 or 3 further on.
    """
    _, bases = row_contexts(make_layout(True))
    one_hot = (bases[:, :, None] == np.arange(5)).reshape(len(bases), -1)
    repeats = [(bases[:, gap:] == bases[:, :-gap]) & (bases[:, gap:] < 4) for gap in (1, 2, 3)]
    return np.concatenate([one_hot, *repeats], axis=1, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class ContextNetwork:
    """Dense layers with ReLU between them. The last row of each layer is its offset."""

    layers: tuple[Floats, ...]

    @classmethod
    def blank(cls, classes: int, rng: np.random.Generator) -> Self:
        """Make a network that shifts nothing, ready to learn."""
        sizes = (features().shape[1], *_HIDDEN)
        hidden = [
            rng.standard_normal((inputs + 1, outputs), np.float32) * inputs**-0.5
            for inputs, outputs in zip(sizes, sizes[1:], strict=False)
        ]
        return cls((*hidden, np.zeros((sizes[-1] + 1, classes * ROW), np.float32)))

    @cached_property
    def shifts(self) -> Floats:
        """Log odds to add, as (class, row, state, outcome)."""
        output = _activations(self.layers, features())[-1]
        return output.reshape(len(output), -1, STATES, OUTCOMES).swapaxes(0, 1).copy()

    def __getstate__(self) -> dict[str, object]:
        return {"layers": self.layers}

    def scaled(self, factor: float) -> "ContextNetwork":
        return ContextNetwork((*self.layers[:-1], self.layers[-1] * np.float32(factor)))

    def trained(
        self, counts: Floats, base: Floats, steps: int, rate: float, rng: np.random.Generator
    ) -> "ContextNetwork":
        """Train a copy by `steps` of AdamW on the likelihood of `counts` under `base + shifts`.

        The learning rate falls from `rate` to zero.
        """
        seen = np.flatnonzero(counts.any(axis=(0, 2, 3)))
        inputs = features()[seen]
        counts, base = (table[:, seen].swapaxes(0, 1).copy() for table in (counts, base))
        visits = counts.sum(axis=3, keepdims=True)
        layers = tuple(layer.copy() for layer in self.layers)
        means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
        for step in range(1, steps + 1):
            batch = rng.integers(len(seen), size=_BATCH)
            *values, output = _activations(layers, inputs[batch], rng)
            predicted = softmax(base[batch] + output.reshape(_BATCH, -1, STATES, OUTCOMES))
            error = (predicted * visits[batch] - counts[batch]).reshape(_BATCH, -1)
            pace = rate * min(step / _WARM_UP, 1 - step / steps)
            for layer, value, mean, square in zip(
                *(items[::-1] for items in (layers, values, means, squares)), strict=True
            ):
                gradient = np.vstack([value.T @ error, error.sum(axis=0)])
                error = error @ layer[:-1].T * (value > 0) / np.float32(1 - _DROPOUT)
                mean += _MEAN_WEIGHT * (gradient - mean)
                square += max(_SQUARE_WEIGHT, 1 / step) * (gradient**2 - square)
                layer -= pace * (mean / (np.sqrt(square) + 1e-3) + _DECAY * layer)
        return ContextNetwork(layers)


def softmax(logits: Floats) -> Floats:
    weights = np.exp(np.clip(logits, -60, 60))
    return weights / np.einsum("...o->...", weights)[..., None]


def _activations(
    layers: tuple[Floats, ...], inputs: Floats, rng: np.random.Generator | None = None
) -> list[Floats]:
    """Run the network, and list the input of each layer, then the output.

    With `rng`, hidden units drop out at random.
    """
    values = [inputs]
    for layer in layers[:-1]:
        hidden = np.maximum(values[-1] @ layer[:-1] + layer[-1], 0)
        if rng is not None:
            hidden *= (rng.random(hidden.shape, np.float32) > _DROPOUT) / np.float32(1 - _DROPOUT)
        values.append(hidden)
    return [*values, values[-1] @ layers[-1][:-1] + layers[-1][-1]]
