"""The inner code interface: a trellis, and nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Bases, starts_of
from dnacode.errors import UsageError

Symbols = NDArray[np.uint8]


class Trellis(NamedTuple):
    """A time-varying state machine that starts in state 0 and may end in any state.

    A section takes one message symbol, or none (then only input 0 exists), and emits one base or
    more. A code is terminated by sections that take none and lead to state 0.
    """

    next_state: NDArray[np.int32]  # (section, state, input); -1 where there is no edge
    output: Bases  # (section, state, input, widest section)
    starts: NDArray[np.int64]  # (section + 1): the place of each section's first base
    symbol: NDArray[np.int64]  # (section): which message symbol it takes, in order, or -1


@dataclass(frozen=True, eq=False)
class InnerCode:
    """A code of one fixed length. Every decoder works from its trellis alone.

    This is the finite-state encoder of Srinivasavaradhan et al., IV-A. `make_inner_code` gives one
    by name, and `from_sections` one of your own. Its `alphabet` has 2 or 4 letters.

    >>> twice = np.zeros((1, 4), int), np.arange(4).repeat(2).reshape(1, 4, 2)
    >>> InnerCode.from_sections("repeat", [twice] * 3).encode(np.array([[2, 0, 3]]))
    array([[2, 2, 0, 0, 3, 3]], dtype=uint8)
    """

    name: str
    trellis: Trellis
    alphabet: int = 4

    @classmethod
    def from_sections(
        cls,
        name: str,
        sections: Sequence[tuple[NDArray[np.integer], NDArray[np.integer]]],
        alphabet: int = 4,
    ) -> "InnerCode":
        """Build from each section's `next_state[state, input]` and `output[state, input, base]`.

        A section with a single input takes no symbol; the others have equally many inputs.
        """
        inputs = np.array([next_state.shape[1] for next_state, _ in sections])
        widths = [output.shape[2] for _, output in sections]
        if len(set(inputs[inputs > 1])) != 1 or min(widths) < 1:
            raise UsageError(f"{name}: sections must take symbols of one size and emit a base")
        num_states = max(max(len(table), int(table.max()) + 1) for table, _ in sections)
        next_states = np.full((len(sections), num_states, inputs.max()), -1, np.int32)
        outputs = np.zeros((*next_states.shape, max(widths)), np.uint8)
        for index, (next_state, output) in enumerate(sections):
            states, count, width = output.shape
            next_states[index, :states, :count] = next_state
            outputs[index, :states, :count, :width] = output
        symbol = np.where(inputs > 1, np.cumsum(inputs > 1) - 1, -1).astype(np.int64)
        return cls(name, Trellis(next_states, outputs, starts_of(widths), symbol), alphabet)

    @property
    def length(self) -> int:
        return int(self.trellis.starts[-1])

    @property
    def num_states(self) -> int:
        return self.trellis.next_state.shape[1]

    @property
    def num_symbols(self) -> int:
        return int(self.trellis.symbol.max()) + 1

    @property
    def symbol_size(self) -> int:
        """How many values a message symbol takes: 2, 4 or 16."""
        return self.trellis.next_state.shape[2]

    @property
    def symbol_bits(self) -> int:
        return self.symbol_size.bit_length() - 1

    @property
    def rate(self) -> float:
        """Message bits per base."""
        return self.num_symbols * self.symbol_bits / self.length

    @property
    def takes_offsets(self) -> bool:
        """Whether its decoder can be told of a sequence that was added to a strand."""
        return True

    def encode(self, messages: Symbols, offsets: Bases | None = None) -> Bases:
        """Encode rows of `num_symbols` symbols as rows of `length` bases.

        `offsets`, one row or a row a message, are added modulo the alphabet's size.
        """
        next_state, output, starts, symbol = self.trellis
        by_symbol = np.ascontiguousarray(messages.T)
        by_base = np.empty((self.length, len(messages)), np.uint8)
        state = np.zeros(len(messages), np.intp)
        for section, taken in enumerate(symbol):
            edges = state * self.symbol_size + (by_symbol[taken] if taken >= 0 else 0)
            for place, base in enumerate(range(starts[section], starts[section + 1])):
                by_base[base] = output[section, :, :, place].take(edges)
            if self.num_states > 1:
                state = next_state[section].take(edges)
        strands = np.ascontiguousarray(by_base.T)
        if offsets is not None:
            strands += offsets
            strands %= self.alphabet
        return strands

    def after_known_bases(self, count: int) -> "InnerCode":
        """Put this code behind `count` bases that the offset sequence alone sets."""
        next_state, output, starts, symbol = self.trellis
        waiting = np.full((count, *next_state.shape[1:]), -1, np.int32)
        waiting[:, 0, 0] = 0
        trellis = Trellis(
            np.concatenate([waiting, next_state]),
            np.concatenate([np.zeros((count, *output.shape[1:]), np.uint8), output]),
            np.concatenate([np.arange(count), starts + count]),
            np.concatenate([np.full(count, -1), symbol]),
        )
        return InnerCode(self.name, trellis, self.alphabet)
