"""Monte-Carlo density evolution for protographs, and the search it drives (Maarouf et al., V-B).

The density on each edge of the protograph is a population of messages. A channel is given by
`centred` samples of its output.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement, permutations, product
from math import comb, factorial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import Indices
from dnacode.core.simd.lanes import LANES
from dnacode.errors import UsageError
from dnacode.outer import tile
from dnacode.outer.field import Symbols, galois_field
from dnacode.outer.protograph import Base, protograph_edges

Floats = NDArray[np.float32]

_LEAST_MESSAGE = np.float32(1e-7)
_NOT_SUBNORMAL = np.float32(1e-20)
_SOLVED = 1e-4  # the mean probability that beliefs leave to wrong values
_PATIENCE = 25
_MOST_ARRANGEMENTS = 200_000  # of columns and rows; some thousands of matrices differ


class _Populations(NamedTuple):
    values: tuple[int, ...]  # its length tells the compiler the field's size
    rows: Indices  # (edge)
    columns: Indices  # (edge)
    channel: Floats  # (value, sample)
    to_checks: Floats  # (edge, value, member), transformed
    to_symbols: Floats  # (edge, value, member)
    sample_offsets: Indices  # (1, value): where a value's row of `channel` starts
    offsets: Indices  # (coefficient - 1, value): where the product's row of a population starts


def centred(probabilities: Floats, sent: Symbols) -> Floats:
    """Shift a decoder's output as if zeros had been sent, which is how the design tools take it.

    Args:
        probabilities: (..., value), over a field of 2, 4 or 16 symbols.
        sent: (...): the true symbols.

    >>> centred(np.array([[0.1, 0.2, 0.6, 0.1]]), np.array([2], np.uint8))
    array([[0.6, 0.1, 0.1, 0.2]])
    """
    values = np.arange(probabilities.shape[-1], dtype=np.uint8)
    return np.take_along_axis(probabilities, sent[..., None] ^ values, axis=-1)


def converges(
    base: ArrayLike, samples: Floats, population: int = 4096, iterations: int = 500, seed: int = 0
) -> bool:
    """Tell whether belief propagation succeeds on endless liftings, with uniform coefficients.

    This is density evolution by Monte Carlo (Maarouf et al., V-B).

    Args:
        base: (check, symbol): how many edges join them.
        samples: (..., value): the channel's `centred` output.
        population: Messages kept on each edge.
        iterations: The most that are run.
        seed: Draws the messages' neighbours and coefficients.

    >>> erased = np.where(np.arange(1000)[:, None] < 400, 0.5, [1.0, 0.0])
    >>> converges([[3, 3]], erased), converges([[5, 5]], erased)
    (True, False)
    """
    rows, columns = protograph_edges(base)
    field, rng = galois_field(samples.shape[-1]), np.random.default_rng(seed)
    samples = samples.reshape(-1, field.size)
    if min(len(samples), population) < 2 * LANES:
        raise UsageError(f"density evolution needs at least {2 * LANES} samples and members")
    members = population // LANES * LANES + LANES  # rows of 4096 would share their cache sets
    shape = (len(rows), field.size, members)
    # Sixteen neighbours are drawn together, so they must not come from one burst of errors.
    shuffled = samples.take(rng.permutation(len(samples)), axis=0)
    populations = _Populations(
        tuple(range(field.size)),
        rows,
        columns,
        np.fmax(shuffled.T, _LEAST_MESSAGE, dtype=np.float32, order="C"),
        np.ones(shape, np.float32),
        np.ones(shape, np.float32),
        np.arange(field.size)[None] * len(samples),
        field.product[1:].astype(np.int64) * members,
    )
    least, idle = 1.0, 0
    for _ in range(iterations):
        doubt = _evolve(populations, rng)
        least, idle = (doubt, 0) if doubt < least else (least, idle + 1)
        if doubt < _SOLVED or idle == _PATIENCE:
            break
    return least < _SOLVED


def decoding_threshold(
    base: ArrayLike,
    samples_at: Callable[[float], Floats],
    noises: Sequence[float],
    population: int = 4096,
) -> float | None:
    """Bisect for the last of the rising `noises` at which `base` converges, or None.

    Args:
        base: As for `converges` (Maarouf et al., V-B).
        population: As for `converges`.
        samples_at: Gives a channel's `centred` output, (..., value), at any of the `noises`.

    >>> def erased(share):
    ...     return np.where(np.arange(1000)[:, None] < 1000 * share, 0.5, [1.0, 0.0])
    >>> decoding_threshold([[3, 3]], erased, [0.38, 0.41, 0.44, 0.47])
    0.41
    """
    passed = bisect_left(noises, True, key=lambda p: not converges(base, samples_at(p), population))
    return noises[passed - 1] if passed else None


threshold = decoding_threshold  # its name in the first release


def search_protographs(
    shape: tuple[int, int],
    most_edges: int,
    samples_at: Callable[[float], Floats],
    noises: Sequence[float],
    population: int = 4096,
) -> list[tuple[float, Base]]:
    """Find the thresholds of all base matrices with entries up to `most_edges`, best first.

    Those below all `noises` are left out (Maarouf et al., V-B).

    Args:
        shape: Rows and columns.
        most_edges: The largest entry.
        samples_at: As for `decoding_threshold`. Cache `samples_at`: it is
            called many times.
        noises: As for `decoding_threshold`.
        population: As for `decoding_threshold`.

    >>> def erased(share):
    ...     return np.where(np.arange(1000)[:, None] < 1000 * share, 0.5, [1.0, 0.0])
    >>> search_protographs((1, 2), 3, erased, [0.2, 0.4])[-1]
    (0.2, ((2, 2),))
    """
    found = [
        (noise, base)
        for base in base_matrices(shape, most_edges)
        if (noise := decoding_threshold(base, samples_at, noises, population)) is not None
    ]
    return sorted(found, key=lambda entry: -entry[0])


def base_matrices(shape: tuple[int, int], most_edges: int) -> list[Base]:
    """List the base matrices whose degrees are all at least two.

    Those that differ only in the order of rows and columns are listed once.
    """
    height, width = shape
    if not 0 < height < width or most_edges < 1:
        raise UsageError("a base matrix has more columns than rows, and entries up to 1 or more")
    if (
        width > 64
        or most_edges > 99
        or comb((most_edges + 1) ** height + width - 1, width) * factorial(height)
        > _MOST_ARRANGEMENTS
    ):
        raise UsageError(
            f"there are too many {height} x {width} base matrices with entries up to {most_edges} "
            "to search; take fewer columns or edges"
        )
    kinds = [kind for kind in product(range(most_edges + 1), repeat=height) if sum(kind) >= 2]
    found = []
    for columns in combinations_with_replacement(kinds, width):
        base = tuple(zip(*columns, strict=True))
        reordered = (sorted(zip(*rows, strict=True)) for rows in permutations(base))
        if min(map(sum, base)) >= 2 and list(columns) == min(reordered):
            found.append(base)
    return found


@kernel
def _evolve(populations: _Populations, rng: np.random.Generator) -> float:
    """Run one flooding iteration.

    Gives the mean probability that beliefs leave to wrong values.
    """
    values, rows, columns, channel, to_checks, to_symbols, sample_offsets, offsets = populations
    members = to_checks.shape[2]
    area, span = len(values) * members, members - LANES + 1
    scratch, right = np.empty(len(values) * LANES, np.float32), 0.0
    for edge in range(len(rows)):
        for member in range(0, members, LANES):
            at = int(rng.random() * (channel.shape[1] - LANES + 1))
            belief = tile.normalised(tile.gather(values, channel, sample_offsets, 0, at))
            for other in range(len(rows)):
                if columns[other] == columns[edge] and other != edge:
                    at = other * area + int(rng.random() * span)
                    belief = tile.times(belief, tile.gather(values, to_symbols, offsets, 0, at))
                    belief = tile.at_least(tile.normalised(belief), _NOT_SUBNORMAL)
            coefficient = int(rng.random() * len(offsets))
            at = edge * area + member
            tile.scatter(belief, to_checks, offsets, coefficient, at)
            spectrum = tile.hadamard(tile.gather(values, to_checks, offsets, 0, at))
            tile.scatter(spectrum, to_checks, offsets, 0, at)
            belief = tile.times(belief, tile.gather(values, to_symbols, offsets, 0, at))
            tile.store(tile.normalised(belief), scratch, 0)
            for lane in range(LANES):
                right += scratch[lane]
    for edge in range(len(rows)):
        for member in range(0, members, LANES):
            total = tile.filled(values, 1 / len(values))
            for other in range(len(rows)):
                if rows[other] == rows[edge] and other != edge:
                    at = other * area + int(rng.random() * span)
                    total = tile.times(total, tile.gather(values, to_checks, offsets, 0, at))
                    total = tile.plus(total, _NOT_SUBNORMAL)
            message = tile.at_least(tile.hadamard(total), _LEAST_MESSAGE)
            tile.scatter(message, to_symbols, offsets, 0, edge * area + member)
    return 1 - right / (len(rows) * members)
