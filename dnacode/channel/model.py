"""The full channel model: bursts, sequence context, classes of read, and quality scores."""

from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, ERRED, INSERT, Bursts, Channel, IdsChannel
from dnacode.channel.network import ContextNetwork, softmax
from dnacode.channel.tables import (
    INSERT_AS,
    OUTCOMES,
    QUALITY_LEVELS,
    REACH,
    STATES,
    TAIL,
    Floats,
    Tables,
    burst_tables,
    make_layout,
    row_contexts,
)
from dnacode.core.display import Displayed, as_report
from dnacode.core.sequences import Indices

# Trimming makes a read's ends unlike its middle: the first base, the last and the tail stand apart.
FIRST, MIDDLE, LAST, AFTER = range(4)
PLACES = 4
IMPOSSIBLE = -60.0
# Neighbouring quality scores say much the same, so each is given only part of its weight.
_QUALITY_POWER = 0.45


@dataclass(frozen=True, eq=False)
class ChannelModel(Displayed):
    """A pair hidden Markov model of one read of a strand; docs/channel-model.md defines it."""

    class_weights: NDArray[np.float64]  # (class)
    log_odds: Floats  # (class, place, waiting base, state, outcome)
    average: Bursts  # the same reads, seen without context or classes
    context: ContextNetwork | None = None
    context_strength: float = 1.0
    qualities: NDArray[np.float64] | None = None  # (quality event, score), rows summing to one
    sharing: float = 0.0  # correlation of the errors of two reads of a strand, context aside

    def bursts(self) -> Bursts:
        return self.average

    def independent(self) -> IdsChannel:
        insertion, deletion, substitution, _ = _event_shares(self.average).tolist()
        return IdsChannel(insertion, deletion, substitution)

    def describe(self) -> str:
        rates = self.independent()
        return (
            f"{rates.insertion:.2%} insertions, {rates.deletion:.2%} deletions, "
            f"{rates.substitution:.2%} substitutions"
        )

    def to_json(self) -> dict[str, Any]:
        """Summarise the model; `train_file` writes the whole."""
        rates = self.independent()
        errors = {kind: getattr(rates, kind) for kind in ("insertion", "deletion", "substitution")}
        parts = {"context": self.context is not None, "qualities": self.qualities is not None}
        classes = {"sharing": self.sharing, "class_weights": self.class_weights}
        return as_report("channel", {"errors": errors, **parts, **classes})

    def row_log_odds(self) -> Floats:
        """Expand `log_odds` to each row of the tables, before the context shifts them."""
        groups = row_groups(self.context is not None)
        odds = self.log_odds.copy()
        odds[:, AFTER, :, :, :INSERT_AS] = IMPOSSIBLE
        return odds.reshape(len(odds), -1, STATES, OUTCOMES).take(groups, axis=1)

    @cached_property
    def tables(self) -> Tables:
        layout = make_layout(self.context is not None)
        odds = self.row_log_odds()
        if self.context is not None:
            odds += np.float32(self.context_strength) * self.context.shifts
        rows = softmax(odds)
        rows[:, layout[TAIL, 0] :, :, :INSERT_AS] = 0
        return Tables(rows, layout, self.class_weights, self._quality_odds(), 4)

    def _quality_odds(self) -> Floats:
        odds = np.ones((4, QUALITY_LEVELS + 1), np.float32)
        if self.qualities is not None:
            insertion, _, substitution, copy = _event_shares(self.average)
            shares = np.array([copy * copy, copy * (1 - copy), substitution, insertion])
            shares /= shares.sum()
            ratios = (self.qualities / (shares @ self.qualities)) ** _QUALITY_POWER
            odds[:, :-1] = ratios / (shares @ ratios)
        return odds

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def tables_of(channel: Channel) -> Tables:
    """Get the richest tables that `channel` offers."""
    return channel.tables if isinstance(channel, ChannelModel) else burst_tables(channel.bursts())


@cache
def row_groups(context: bool) -> Indices:
    """Label each row with its group, `4 * place + waiting base`."""
    kinds, bases = row_contexts(make_layout(context))
    places = np.select([kinds == 0, kinds == TAIL - 1, kinds == TAIL], [FIRST, LAST, AFTER], MIDDLE)
    return 4 * places + bases[:, REACH] % 4


def _event_shares(bursts: Bursts) -> NDArray[np.float64]:
    """Compute how often each event occurs in the long run, in the order of `Bursts.events`."""
    calm, erred = bursts.events[CALM], bursts.events[ERRED]
    in_burst = calm[INSERT:COPY].sum() / (calm[INSERT:COPY].sum() + erred[COPY])
    return (1 - in_burst) * calm + in_burst * erred
