"""The pool's LDPC code: quasi-cyclic, irregular, repeat-accumulate (docs/format-outer.md)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core import splitmix
from dnacode.core.jit import kernel
from dnacode.core.sequences import Indices
from dnacode.errors import UsageError
from dnacode.outer.base import OuterResult, checked_messages
from dnacode.outer.field import Symbols, galois_field
from dnacode.outer.graph import UNSET, Graph, grow_shifts, syndrome
from dnacode.outer.propagation import PUNCTURED, SHORTENED, BeliefPropagation

LONGEST = 1 << 22
HIGHEST_DEGREE = 32

_LARGEST_CIRCULANT = 512
_FEWEST_BLOCKS = 32
_REACH = 1024
_ROW_SEED, _SHIFT_SEED, _COEFFICIENT_SEED = 1, 2, 3
_PATIENCE = 12


class Profile(NamedTuple):
    """The degrees of the message columns.

    Too many of degree 2 would leave an error floor, so they are rationed by the code's rate, and
    the other low columns then have degree 3.
    """

    low_degree: int
    high_degree: int
    high_share: int  # of the columns, in 256ths


class LdpcCode:
    """A systematic code of any length and dimension: the message comes first.

    The first symbols are the best protected, and neighbouring parity symbols fail together more
    readily than others, so spread a codeword over strands by a random permutation.
    """

    def __init__(
        self, length: int, dimension: int, field_size: int, profile: tuple[int, ...]
    ) -> None:
        check_parameters(length, dimension, profile)
        self.length, self.dimension, self.field_size = length, dimension, field_size
        self.profile = Profile(*map(int, profile))
        self._field = galois_field(field_size)
        self.graph = graph = _graph(
            int(dimension), int(length - dimension), field_size, self.profile
        )
        parity = graph.num_symbols - graph.num_checks
        self._message_part = graph.edges(graph.columns < parity // graph.size)
        sources = np.full(graph.num_symbols, PUNCTURED)
        sources[:dimension] = np.arange(dimension)
        sources[dimension:parity] = SHORTENED
        sources[parity : parity + length - dimension] = np.arange(dimension, length)
        self._decoder = BeliefPropagation(graph, self._field, sources, dimension, _PATIENCE)

    def encode(self, messages: Symbols) -> Symbols:
        messages = checked_messages(messages, self)
        count, size, num_checks = len(messages), self.graph.size, self.graph.num_checks
        padded = np.pad(messages, ((0, 0), (0, -self.dimension % size)))
        # A short message may leave the last rows without an edge.
        sums = syndrome(self._message_part, self._field.product, padded)
        sums = np.pad(sums, ((0, 0), (0, num_checks - sums.shape[1])))
        sums = sums.reshape(count, num_checks // size, size)
        # In the sum of all rows, every parity column cancels but the first.
        first = np.bitwise_xor.reduce(sums, axis=1)
        sums[:, 0] ^= np.roll(first, -1, axis=1)
        sums[:, sums.shape[1] // 2] ^= first
        rest = np.bitwise_xor.accumulate(sums, axis=1).reshape(count, num_checks)
        return np.concatenate([messages, first, rest[:, : self.length - self.dimension - size]], 1)

    def decode(
        self, probabilities: NDArray[np.float32], iterations: int = 100, state: object = None
    ) -> OuterResult:
        return self._decoder.decode(probabilities, iterations, state)


def check_parameters(length: int, dimension: int, profile: tuple[int, ...]) -> None:
    if not (dimension >= 1 and dimension + 3 <= length <= LONGEST):
        raise UsageError(
            f"no LDPC code has length {length} and dimension {dimension}: it needs a message, "
            f"3 parity symbols or more, and at most {LONGEST} symbols in all"
        )
    if not (
        len(profile) == 3
        and 2 <= profile[0] <= profile[1] <= HIGHEST_DEGREE
        and 0 <= profile[2] < 256
    ):
        raise UsageError(
            f"an LDPC profile is two rising degrees from 2 to {HIGHEST_DEGREE} and a share "
            f"from 0 to 255, not {tuple(profile)}"
        )


def base_shape(dimension: int, redundancy: int, profile: Profile) -> tuple[int, int, Indices]:
    """Give the circulants' size, the number of block rows, and each message column's degree."""
    size = 1
    while size < _LARGEST_CIRCULANT and 2 * size * _FEWEST_BLOCKS <= min(dimension, redundancy):
        size *= 2
    num_rows, num_columns = -(-redundancy // size), -(-dimension // size)
    columns = np.arange(num_columns)
    is_high = columns < (num_columns * profile.high_share + 128) // 256
    ration = min(num_columns**3 // (3 * (num_columns + num_rows) ** 2), 2 * num_rows)
    low_degrees = np.maximum(profile.low_degree, np.where(columns < num_columns - ration, 3, 2))
    degrees = np.where(is_high, profile.high_degree, low_degrees)
    return size, num_rows, np.minimum(degrees, max(2, num_rows // 2))


def _graph(dimension: int, redundancy: int, field_size: int, profile: Profile) -> Graph:
    """Build the quasi-cyclic graph of the LDPC code with these parameters."""
    size, num_rows, degrees = base_shape(dimension, redundancy, profile)
    num_columns = len(degrees)
    steps = np.arange(1, num_rows)
    parity_rows = np.concatenate(
        [[0, num_rows // 2, num_rows - 1], np.ravel([steps - 1, steps], "F")]
    )
    parity_columns = num_columns + np.concatenate([[0, 0, 0], steps.repeat(2)])
    parity_shifts = np.concatenate([[1 % size, 0, 1 % size], np.zeros(2 * len(steps), np.int64)])

    # Last column first, since low degrees have the most to gain from long cycles.
    columns = np.arange(num_columns).repeat(degrees)[::-1]
    columns = np.concatenate([parity_columns, columns])
    fixed, count = len(parity_rows), len(columns)
    rows = np.concatenate([parity_rows, np.full(count - fixed, UNSET)])
    _choose_rows(rows, columns, _draws(_ROW_SEED, count), num_rows)
    shifts = np.concatenate([parity_shifts, np.full(count - fixed, UNSET)])
    coefficients = (1 + _draws(_COEFFICIENT_SEED, count) % (field_size - 1)).astype(np.uint8)
    coefficients[:fixed] = 1
    graph = Graph(size, rows, columns, shifts, coefficients)
    return grow_shifts(graph, _draws(_SHIFT_SEED, count), _REACH)


def _draws(seed: int, count: int) -> Indices:
    return (splitmix.stream(seed, count) >> np.uint64(32)).astype(np.int64)


@kernel
def _choose_rows(rows: Indices, columns: Indices, draws: Indices, num_rows: int) -> None:
    """Assign each `UNSET` edge one of the emptiest rows that its column does not meet yet."""
    degrees = np.zeros(num_rows, np.int64)
    met_by = np.zeros(num_rows, np.int64)
    emptiest = np.empty(num_rows, np.int64)
    for edge in range(len(rows)):
        if rows[edge] == UNSET:
            least, ties = len(rows), 0
            for row in range(num_rows):
                if met_by[row] != columns[edge] + 1 and degrees[row] <= least:
                    if degrees[row] < least:
                        least, ties = degrees[row], 0
                    emptiest[ties] = row
                    ties += 1
            rows[edge] = emptiest[draws[edge] % ties]
        degrees[rows[edge]] += 1
        met_by[rows[edge]] = columns[edge] + 1
