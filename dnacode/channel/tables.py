"""Any channel as rows of event probabilities, the form that kernels take.

A row belongs to one base of a strand, seen with the three bases on either side. It gives nine
outcomes for each of four states. A base that is read is named by its XOR with the base that waits,
so 0 is a faithful copy and 2 a transition. One more row follows the strand's last base: it can
only insert, or end the read, which it counts as a deletion.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, INSERT, SUBSTITUTE, Bursts
from dnacode.core.jit import inline
from dnacode.core.sequences import Bases, Indices, starts_of

Floats = NDArray[np.float32]

# States: what the last event was.
COPIED, SUBSTITUTED, DELETED, INSERTED = range(4)
STATES = 4

# Outcomes: four ways to read the base, four bases to insert before it, and its loss.
READ_AS, INSERT_AS, DROP = 0, 4, 8
OUTCOMES = 9
ROW = STATES * OUTCOMES

REACH = 3
CONTEXT_MASK = 4 ** (2 * REACH + 1) - 1

# Kinds of row: the first three bases, inner ones, the last three, and the tail. Each sees these
# places of the seven, first to last.
INNER, TAIL = REACH, 2 * REACH + 1
_KNOWN = [(3, 6), (2, 6), (1, 6), (0, 6), (0, 5), (0, 4), (0, 3), (0, 2)]

# What a base's quality score depends on.
CALM_COPY, COPY_AFTER_ERROR, MISREAD, EXTRA = range(4)
QUALITY_LEVELS = 64


class Tables(NamedTuple):
    rows: Floats  # (class, row, state, outcome)
    layout: Indices  # (kind, 3): its first row, and the shift and mask that pick its context
    class_weights: NDArray[np.float64]
    quality_odds: Floats  # (quality event, score): the last score stands for "none given"
    alphabet: int

    @property
    def has_context(self) -> bool:
        return bool(self.layout[INNER, 2] > 3)

    def without_qualities(self) -> "Tables":
        return self._replace(quality_odds=np.ones_like(self.quality_odds))


def make_layout(context: bool) -> Indices:
    known = np.array(_KNOWN if context else [(REACH, REACH)] * len(_KNOWN))
    return _layout(2 * (2 * REACH - known[:, 1]), 4 ** (known[:, 1] - known[:, 0] + 1))


def causal_tables(tables: Tables) -> Tables:
    """Average the tables over the classes, and over the bases that follow the one that waits."""
    rows = np.tensordot(tables.class_weights.astype(np.float32), tables.rows, 1)
    pieces = []
    for first, shift, mask in tables.layout.tolist():
        followers = 1 << max(2 * REACH - shift, 0)
        block = rows[first : first + mask + 1].reshape(-1, followers, STATES, OUTCOMES)
        pieces.append(block.mean(axis=1))
    sizes = np.array([len(piece) for piece in pieces])
    layout = _layout(np.maximum(tables.layout[:, 1], 2 * REACH), sizes)
    return Tables(np.concatenate(pieces)[None], layout, np.ones(1), *tables[3:])


def _layout(shifts: Indices, sizes: Indices) -> Indices:
    return np.stack([starts_of(sizes)[:-1], shifts, sizes - 1], axis=1)


def row_contexts(layout: Indices) -> tuple[Indices, Bases]:
    """List the kind and the seven bases of each row; 4 is a base it cannot see."""
    kinds = np.repeat(np.arange(len(layout)), layout[:, 2] + 1)
    first, shift, mask = layout[kinds].T[:, :, None]
    places = 2 * np.arange(2 * REACH, -1, -1)
    bases = (np.arange(len(kinds))[:, None] - first) << shift >> places & 3
    return kinds, np.where(mask << shift >> places & 3, bases, 4).astype(np.uint8)


def burst_tables(bursts: Bursts) -> Tables:
    """Build the tables of a channel without context."""
    alphabet = len(bursts.substitutes)
    events = bursts.events[[CALM, ERRED, ERRED, ERRED]]
    rows = np.zeros((len(_KNOWN), 4, STATES, OUTCOMES), np.float32)
    for sent in range(alphabet):
        swaps = bursts.substitutes[sent, sent ^ np.arange(alphabet)]
        rows[:, sent, :, :alphabet] = events[:, SUBSTITUTE, None] * swaps
    rows[..., READ_AS] = events[:, COPY]
    rows[..., INSERT_AS : INSERT_AS + alphabet] = events[:, INSERT, None] / alphabet
    rows[..., DROP] = events[:, DELETE]
    rows[TAIL] = np.arange(OUTCOMES) == DROP
    odds = np.ones((4, QUALITY_LEVELS + 1), np.float32)
    return Tables(
        rows.reshape(1, -1, STATES, OUTCOMES), make_layout(False), np.ones(1), odds, alphabet
    )


@inline
def kind_at(place: int, length: int) -> int:
    if place >= length - REACH:
        return TAIL - (length - place)
    return min(place, INNER)


@inline
def row_of(layout: Indices, kind: int, context: int) -> int:
    """Find the row of the tables for a kind of place and a context.

    `context` has two bits a base, the last in the lowest, and zeros past the strand's ends.
    """
    return layout[kind, 0] + (context >> layout[kind, 1] & layout[kind, 2])


@inline
def context_at(strand: Bases, place: int) -> int:
    context = 0
    for at in range(place - REACH, place + REACH + 1):
        context = context << 2 | (int(strand[at]) & 3 if 0 <= at < len(strand) else 0)
    return context


@inline
def waiting_base(context: int) -> int:
    return context >> 2 * REACH & 3


@inline
def quality_event(state: int, event: int) -> int:
    if event == COPIED:
        return CALM_COPY if state == COPIED else COPY_AFTER_ERROR
    return MISREAD if event == SUBSTITUTED else EXTRA
