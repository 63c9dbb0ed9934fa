"""Fitting a channel model to reads of known strands, by Baum-Welch."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.align import Counts, expected_counts, log_odds
from dnacode.channel.base import Bursts, Channel, IdsChannel
from dnacode.channel.model import AFTER, PLACES, ChannelModel, row_groups
from dnacode.channel.rates import by_group, with_rates
from dnacode.channel.tables import (
    DELETED,
    DROP,
    INNER,
    INSERT_AS,
    INSERTED,
    QUALITY_LEVELS,
    READ_AS,
    Floats,
    burst_tables,
)
from dnacode.core.sequences import Clusters, Reads
from dnacode.errors import UsageError

_BENEFIT_OF_DOUBT = 25.0  # nats: a handful of reads cannot speak against a context
_FAR = 5.0  # with this many times its errors, a start is no help
_STRAY_LOG_ODDS = 5.0  # a read must beat random bases by this much to count as the strand's
_FIRST_GUESS = IdsChannel(0.01, 0.01, 0.01)
# Made-up counts that side with the earlier model, so that a few reads cannot swing an estimate.
_PRIOR_READS, _PRIOR_EVENTS, _PRIOR_SWAPS, _PRIOR_SURPRISE = 20, 20, 5, 100
_LEAST_SCORES = 2000  # with fewer, most levels of an error's quality would be empty
_MOST_SHARING = 0.5


def fit_channel(
    clusters: Clusters, references: Reads, start: Channel | None = None, rounds: int = 5
) -> ChannelModel:
    """Move `start` to the error rates, bursts, quality scores and error sharing of these reads.

    The context of `start` is strengthened, weakened, or dropped if the reads fit better without
    it, but not learnt anew: `train_file` does that (docs/channel-model.md).

    Args:
        clusters: Cluster `i` holds reads of reference `i`; those unlike it are left out.
        references: The true strands.
        start: By default 1% of each error. With few reads the result stays near it.
        rounds: Of Baum-Welch.

    >>> from dnacode import sample_reads
    >>> rng = np.random.default_rng(0)
    >>> strands = Reads.from_rows(rng.integers(4, size=(100, 100), dtype=np.uint8))
    >>> clusters = sample_reads(strands, IdsChannel(0.01, 0.05, 0.02), 4, rng)
    >>> round(fit_channel(clusters, strands).independent().deletion, 2)
    0.05
    """
    if len(clusters) != len(references):
        raise UsageError(f"{len(clusters)} clusters need as many references, not {len(references)}")
    if start is None:
        start, rounds = _FIRST_GUESS, rounds + 2
    plain = flat_model(start)
    for _ in range(rounds):
        plain = improved(plain, clusters, references, caution=rounds)[0]
    if isinstance(start, ChannelModel) and _error_rate(plain) > _FAR * _error_rate(start):
        # What it all but rules out would take many more rounds to come back.
        return fit_channel(clusters, references, None, rounds)
    if not isinstance(start, ChannelModel) or start.context is None:
        return plain
    # Most of the way is covered in the first round; a context that is behind then is wrong.
    model = improved(start, clusters, references, caution=rounds)[0]
    shares, fit = class_shares(model, clusters, references)
    if fit < evidence(plain, clusters, references) - _BENEFIT_OF_DOUBT:
        return plain
    return improved(model, clusters, references, shares, caution=rounds)[0]


def flat_model(channel: Channel) -> ChannelModel:
    """Convert `channel` to a model without context."""
    if isinstance(channel, ChannelModel) and channel.context is None:
        return channel
    if channel.independent().alphabet != 4:
        raise UsageError("only channels of four letters can be fitted")
    tables = burst_tables(channel.bursts())
    inner = tables.rows[:, None, tables.layout[INNER, 0] : tables.layout[INNER + 1, 0]]
    model = ChannelModel(np.ones(1), np.log(inner + 1e-6).repeat(PLACES, axis=1), channel.bursts())
    model.log_odds[:, AFTER, :, :, DROP] = 0
    # An insertion beside a deletion reads like a substitution, so no data would ever undo one.
    model.log_odds[:, :AFTER, :, INSERTED, DROP] -= 5
    model.log_odds[:, :, :, DELETED, INSERT_AS:DROP] -= 5
    if isinstance(channel, ChannelModel):
        return replace(model, qualities=channel.qualities, sharing=channel.sharing)
    return model


def evidence(model: ChannelModel, clusters: Clusters, references: Reads) -> float:
    """Compute the log likelihood of the reads, up to a constant that no model changes."""
    return class_shares(model, clusters, references)[1]


def improved(
    model: ChannelModel,
    clusters: Clusters,
    references: Reads,
    shares: NDArray[np.float64] | None = None,
    caution: float = 1.0,
) -> tuple[ChannelModel, Floats]:
    """Run one round of Baum-Welch, and return the new model and the counts of outcomes.

    Each round wears down the pull of the first model, so `caution` should grow with their number.
    """
    if shares is None:
        shares, _ = class_shares(model, clusters, references)
    counts = expected_counts(model.tables, clusters, references, shares)
    outcomes = counts.outcomes
    grouped = by_group(outcomes, row_groups(model.context is not None))
    weights = shares.sum(axis=0) + _PRIOR_READS * model.class_weights
    belonging = np.bincount(clusters.owners, shares.sum(axis=1), len(clusters))
    moved = replace(
        with_rates(model, outcomes, caution),
        class_weights=weights / weights.sum(),
        average=_average(model.average, grouped.sum(axis=0)),
        qualities=_qualities(model.qualities, counts.scores),
        sharing=_sharing(model.sharing, counts, np.repeat(belonging, references.lengths)),
    )
    return moved, outcomes


def class_shares(
    model: ChannelModel, clusters: Clusters, references: Reads
) -> tuple[NDArray[np.float64], float]:
    """Compute each read's chance of being of each class rather than a stray, and the `evidence`."""
    odds = log_odds(model.tables.without_qualities(), clusters, references)
    odds += np.log(model.class_weights)
    total = np.logaddexp(np.logaddexp.reduce(odds, axis=1), _STRAY_LOG_ODDS)
    return np.exp(odds - total[:, None]), float(total.sum())


def _error_rate(channel: Channel) -> float:
    return 1 - channel.independent().copy


def _average(earlier: Bursts, grouped: Floats) -> Bursts:
    counts = grouped[:AFTER].sum(axis=0, dtype=np.float64)  # (waiting base, state, outcome)
    by_state = np.stack([counts[:, 0].sum(axis=0), counts[:, 1:].sum(axis=(0, 1))])
    parts = by_state[:, INSERT_AS:DROP], by_state[:, DROP:], by_state[:, 1:4], by_state[:, :1]
    seen = np.stack([part.sum(axis=1) for part in parts], axis=1)
    events = seen + _PRIOR_EVENTS * earlier.events + 1e-3
    sent = np.arange(4)[:, None]
    swaps = counts.sum(axis=1)[sent, READ_AS + (sent ^ sent.T)] + 1
    swaps = swaps * (sent != sent.T) + _PRIOR_SWAPS * earlier.substitutes
    return Bursts(events / events.sum(axis=1)[:, None], swaps / swaps.sum(axis=1)[:, None])


def _qualities(
    earlier: NDArray[np.float64] | None, scores: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """Estimate each event's distribution of quality scores.

    Where an event is rare, it is drawn towards that of all bases.
    """
    if scores.sum() < _LEAST_SCORES:
        return earlier
    overall = (scores.sum(axis=0) + 0.01) / (scores.sum() + 0.01 * QUALITY_LEVELS)
    levels = np.arange(QUALITY_LEVELS)
    near = np.exp(-0.5 * ((levels[:, None] - levels) / (0.5 + levels / 12)) ** 2)
    odds = (scores @ near + 1) / (scores.sum(axis=1, keepdims=True) * overall @ near + 1)
    return odds * overall / (odds @ overall)[:, None]


def _sharing(earlier: float, counts: Counts, depth: NDArray[np.float64]) -> float:
    """Estimate the correlation between two reads' surprises at one base.

    `depth` is each base's number of reads.
    """
    sums, squares = counts.surprises
    between, within = (sums**2 - squares).sum(), (squares * np.maximum(depth - 1, 0)).sum()
    correlation = (between + _PRIOR_SURPRISE * earlier) / (within + _PRIOR_SURPRISE)
    return float(np.clip(correlation, 0, _MOST_SHARING))
