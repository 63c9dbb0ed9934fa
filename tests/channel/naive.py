"""The full channel model as docs/channel-model.md words it, with no tables and no windows."""

from functools import cache

import numpy as np

from dnacode.core.sequences import Reads


def random_strands(count, length, seed=0):
    return Reads.from_rows(
        np.random.default_rng(seed).integers(4, size=(count, length), dtype="u1")
    )


def outcome_chances(model, strand, place):
    """(class, state, outcome) with `strand[place]` waiting, or after the last base."""
    length = len(strand)
    where = 3 if place == length else 2 if place == length - 1 else 0 if place == 0 else 1
    odds = model.log_odds[:, where, strand[place] if place < length else 0].astype(float)
    if model.context is not None:
        seven = [strand[at] if 0 <= at < length else 4 for at in range(place - 3, place + 4)]
        values = [base == letter for base in seven for letter in range(5)]
        values += [seven[at] == seven[at + gap] < 4 for gap in (1, 2, 3) for at in range(7 - gap)]
        for index, layer in enumerate(model.context.layers):
            values = np.maximum(values, 0) if index else np.array(values, float)
            values = values @ layer[:-1] + layer[-1]
        odds += model.context_strength * values.reshape(odds.shape)
    chances = np.exp(odds)
    if place == length:
        chances[:, :, :4] = 0
    return chances / chances.sum(axis=2, keepdims=True)


def class_likelihoods(model, strand, read):
    """P(read | strand, class) for each class."""
    rows = [outcome_chances(model, strand, place) for place in range(len(strand) + 1)]

    @cache
    def rest(sent, seen, state):
        if sent > len(strand):
            return float(seen == len(read))
        chances = rows[sent][:, state]
        total = chances[:, 8] * rest(sent + 1, seen, 2)
        if seen < len(read):
            change = read[seen] ^ (strand[sent] if sent < len(strand) else 0)
            total = total + chances[:, change] * rest(sent + 1, seen + 1, int(change > 0))
            total = total + chances[:, 4 + change] * rest(sent, seen + 1, 3)
        return total

    return rest(0, 0, 0)
