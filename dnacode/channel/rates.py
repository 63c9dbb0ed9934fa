"""The M step of Baum-Welch for a model's log odds and the strength of its context."""

from dataclasses import replace

import numpy as np

from dnacode.channel.model import MIDDLE, PLACES, ChannelModel, row_groups
from dnacode.channel.network import softmax
from dnacode.channel.tables import OUTCOMES, ROW, STATES, Floats
from dnacode.core.sequences import Indices

# Made-up events that side with the earlier model: overall, and for one base, place or class.
_TRUST, _LOCAL_TRUST = 1.0, 8.0
_STRENGTH_TRUST = 30.0
# Newton's step may overshoot, and too strong a context does more harm than too weak a one.
_STRENGTH_STEPS, _STRONGEST = (-0.5, 0.25), 1.5


def with_rates(model: ChannelModel, outcomes: Floats, caution: float) -> ChannelModel:
    """Refit the model's rates to the counts in `outcomes`.

    It takes a Newton step on the context's strength, then iterative scaling from coarse to fine.
    """
    seen = np.flatnonzero(np.einsum("crso->r", outcomes))
    groups, counts = row_groups(model.context is not None)[seen], outcomes[:, seen]
    visits, observed = np.einsum("...o->...", counts)[..., None], by_group(counts, groups)
    change, strength = np.zeros_like(model.log_odds), model.context_strength
    chances = model.tables.rows[:, seen]
    if model.context is not None:
        shifts = model.context.shifts[:, seen]
        step, means = _strength_step(shifts, counts, chances, visits, groups)
        step = float(np.clip(strength + np.clip(step, *_STRENGTH_STEPS), 0, _STRONGEST)) - strength
        change, strength = change - step * means, strength + step
        odds = model.row_log_odds()[:, seen] + _by_row(change, groups)
        chances = softmax(odds + strength * shifts)

    expected = by_group(chances * visits, groups)
    for places, axes, trust in (
        (slice(MIDDLE, MIDDLE + 1), (0, 2), _TRUST),
        (slice(None), (0, 2), _LOCAL_TRUST),
        (slice(None), (), _LOCAL_TRUST),
    ):
        wants, has = (table[:, places].sum(axes, keepdims=True) for table in (observed, expected))
        factor = (wants + caution * trust) / (has + caution * trust)
        change += np.log(factor)
        expected *= factor
        expected *= (observed.sum(axis=4) / (expected.sum(axis=4) + 1e-20))[..., None]
    return replace(model, log_odds=model.log_odds + change, context_strength=strength)


def by_group(table: Floats, groups: Indices) -> Floats:
    """Sum the rows to (class, place, waiting base, state, outcome)."""
    members = (groups == np.arange(4 * PLACES)[:, None]).astype(np.float32)
    sums = members @ table.reshape(len(table), len(groups), ROW)
    return sums.reshape(len(table), PLACES, 4, STATES, OUTCOMES)


def _by_row(grouped: Floats, groups: Indices) -> Floats:
    return grouped.reshape(len(grouped), -1, STATES, OUTCOMES).take(groups, axis=1)


def _strength_step(
    shifts: Floats, counts: Floats, chances: Floats, visits: Floats, groups: Indices
) -> tuple[float, Floats]:
    """Compute the Newton step on the context's strength, and each group's mean shift.

    The log odds must make up for that shift.
    """
    centred = shifts - np.einsum("...o,...o->...", chances, shifts)[..., None]
    weights = chances * visits
    means = by_group(weights * centred, groups) / (by_group(weights, groups) + 1e-9)
    # The rates are refitted next, so only what varies within a group speaks of the context.
    centred -= _by_row(means, groups)
    curvature = np.vdot(weights * centred, centred) + _STRENGTH_TRUST
    return float(np.vdot(counts, centred) / curvature), means
