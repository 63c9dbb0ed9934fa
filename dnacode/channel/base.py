"""What every decoder may ask of a channel, and the papers' channel of independent errors.

A channel has three levels of detail, each an average of the next: `IdsChannel`, `Bursts` and
`model.ChannelModel`. A decoder pays for every state that it tracks, so it asks for the level that
it can use. `Channel` is the interface to them all, and `tables.Tables` is any of them as arrays.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError

INSERT, DELETE, SUBSTITUTE, COPY = range(4)
CALM, ERRED = range(2)


class Bursts(NamedTuple):
    """A channel without context, in which an error makes the next one likelier.

    With a base waiting, one event is drawn from the row of `events` for the present state. An
    insertion emits a uniform base and leaves the base waiting. Copying leads to `CALM`, which is
    also the first state; any error leads to `ERRED`. Nothing is inserted after the last base.
    """

    events: NDArray[np.float64]  # (state, event), rows summing to one
    substitutes: NDArray[np.float64]  # (sent, read), rows summing to one, zero diagonal


@runtime_checkable
class Channel(Protocol):
    """Each decoder takes the richest view of the channel that it can use.

    One that also has `read(strand, rng)`, which gives one read's bases, is simulated by that.
    """

    def independent(self) -> "IdsChannel": ...

    def bursts(self) -> Bursts: ...


@dataclass(frozen=True)
class IdsChannel:
    """Independent insertions, deletions and substitutions (Srinivasavaradhan et al., II-B).

    The three probabilities and that of a correct copy sum to one.

    Args:
        insertion: That a uniform letter is emitted, and the waiting one still waits.
        deletion: That the waiting letter is lost.
        substitution: That it is read as another.
        alphabet: 2 or 4 letters.

    >>> round(IdsChannel(0.01, 0.02, 0.03).copy, 2)
    0.94
    """

    insertion: float
    deletion: float
    substitution: float
    alphabet: int = 4

    def __post_init__(self) -> None:
        rates = (self.insertion, self.deletion, self.substitution)
        if not (min(rates) >= 0 and sum(rates) < 1):
            raise UsageError(f"error rates {rates} must not be negative, and must sum to below 1")

    @classmethod
    def conditional(
        cls, insertion: float, deletion: float, substitution: float, alphabet: int = 4
    ) -> "IdsChannel":
        """Make a channel whose `substitution` is conditional on transmission (Davey and MacKay)."""
        return cls(insertion, deletion, (1 - insertion - deletion) * substitution, alphabet)

    @property
    def copy(self) -> float:
        return 1 - self.insertion - self.deletion - self.substitution

    def independent(self) -> "IdsChannel":
        return self

    def bursts(self) -> Bursts:
        row = [self.insertion, self.deletion, self.substitution, self.copy]
        return Bursts(np.array([row, row]), (1 - np.eye(self.alphabet)) / (self.alphabet - 1))
