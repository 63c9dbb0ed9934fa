"""Layered belief propagation in the Walsh-Hadamard domain, on a quasi-cyclic graph.

Sixteen checks of a circulant are updated at once. Where circulants are smaller than that, several
codewords are decoded side by side: lane `z * abreast + word` holds symbol `z` of each column.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import Indices, starts_of
from dnacode.core.simd.lanes import LANES
from dnacode.errors import UsageError
from dnacode.outer import tile
from dnacode.outer.base import OuterResult, checked_probabilities
from dnacode.outer.field import Field, Symbols
from dnacode.outer.graph import Graph, syndrome

Floats = NDArray[np.float32]
Words = NDArray[np.uint32]

PUNCTURED, SHORTENED = -1, -2

# Single precision cannot resolve a check's message below this. No input is trusted further
# either, so that two checks can overrule a symbol that is sure and wrong.
_LEAST_MESSAGE = np.float32(1e-6)
_LEAST_BELIEF = np.float32(1e-28)
_NOT_ZERO = np.float32(1e-12)  # makes a spectrum safe to divide by
_NOT_SUBNORMAL = np.float32(1e-24)  # subnormal numbers are a hundred times slower
_TWO_ONES = 0x3F803F80  # as `tile.store_halves` packs them
_MARGINS = 3 * LANES  # a column's ends are repeated, so that a tile may wrap around
_LEAST_PROGRESS = 3e-4
_DOUBT_WORTH_A_CHECK = 0.1


class _Wiring(NamedTuple):
    values: tuple[int, ...]  # its length tells the compiler the field's size
    size: int
    abreast: int
    starts: Indices  # (row + 1): the row's first edge
    shifts: Indices  # (edge), in lanes
    offsets: Indices  # (edge, value): where beliefs in the value over the coefficient start
    sources: NDArray[np.int32]  # (symbol): its place in a codeword, PUNCTURED or SHORTENED


class BeliefPropagation:
    """Decodes codewords whose first `dimension` symbols are the message.

    No row may meet a column twice. A word is given up once `patience` iterations in a row have
    brought its checks no closer to holding.
    """

    def __init__(
        self, graph: Graph, field: Field, sources: Indices, dimension: int, patience: int
    ) -> None:
        self._graph = graph = graph.edges(np.argsort(graph.rows, kind="stable"))
        self._field, self._dimension, self._patience = field, dimension, patience
        self._places = np.flatnonzero(sources >= 0)[np.argsort(sources[sources >= 0])]
        abreast = LANES // int(np.gcd(graph.size, LANES))
        self._stride = graph.size * abreast + _MARGINS
        quotients = field.product[field.inverse[graph.coefficients]]
        self._layout = _Wiring(
            tuple(range(field.size)),
            graph.size,
            abreast,
            starts_of(np.bincount(graph.rows)),
            graph.shifts * abreast,
            (graph.columns[:, None] * field.size + quotients) * self._stride + LANES,
            sources.astype(np.int32),
        )

    def decode(self, probabilities: Floats, iterations: int, state: object) -> OuterResult:
        """Decode by belief propagation, with the arguments of `OuterCode.decode`.

        The state, the checks' messages, is updated in place.
        """
        layout, size = self._layout, self._field.size
        probabilities = checked_probabilities(probabilities, len(self._places), size)
        count, abreast = len(probabilities), layout.abreast
        shape = (-(-count // abreast), len(layout.shifts) * layout.size * abreast * size // 2)
        messages = np.full(shape, _TWO_ONES, np.uint32) if state is None else state
        if not isinstance(messages, np.ndarray) or messages.shape != shape:
            raise UsageError("the state is not from this code and this number of codewords")
        result = OuterResult(
            np.empty((count, self._dimension), np.uint8),
            np.empty_like(probabilities),
            np.zeros(count, bool),
            messages,
        )
        beliefs = np.empty(self._graph.num_symbols // layout.size * size * self._stride, np.float32)
        for batch, first in enumerate(range(0, count, abreast)):
            words = slice(first, first + abreast)
            _load_channel(layout, probabilities[words], beliefs)
            if state is not None:
                _absorb(layout, beliefs, messages[batch])
            decided, verified = result.messages[words], result.verified[words]
            self._iterate(beliefs, messages[batch], iterations, decided, verified)
            _divide_out_channel(layout, probabilities[words], beliefs, result.extrinsic[words])
        return result

    def _iterate(
        self,
        beliefs: Floats,
        messages: Words,
        iterations: int,
        decided: Symbols,
        verified: NDArray[np.bool_],
    ) -> None:
        """Sweep until every word is verified or has stalled, or `iterations` run out."""
        layout, count = self._layout, len(verified)
        least_doubt, idle = np.full(count, np.inf), np.zeros(count, int)
        for _ in range(iterations):
            holding = _sweep(layout, beliefs, messages).reshape(-1, layout.abreast).sum(axis=0)
            doubt = 1 - holding[:count] / (self._field.size * self._graph.num_checks)
            better = doubt < least_doubt * (1 - _LEAST_PROGRESS)
            least_doubt, idle = np.where(better, doubt, least_doubt), np.where(better, 0, idle + 1)
            if (doubt[~verified] < _DOUBT_WORTH_A_CHECK).any():
                self._verify(beliefs, decided, verified)
            if (verified | (idle >= self._patience)).all():
                break
        if not verified.all():
            self._verify(beliefs, decided, verified)

    def _verify(self, beliefs: Floats, decided: Symbols, verified: NDArray[np.bool_]) -> None:
        """Decide the words that are not yet verified, and test them."""
        words = np.flatnonzero(~verified)
        symbols = np.empty((len(words), self._graph.num_symbols), np.uint8)
        # Without this, the ties of a word that is all erased would pass as the zero codeword.
        clear = _decide(self._layout, beliefs, words, symbols)
        decided[words] = symbols.take(self._places[: self._dimension], axis=1)
        failed = syndrome(self._graph, self._field.product, symbols[clear]).any(axis=1)
        verified[words[clear]] = ~failed


@kernel
def _sweep(layout: _Wiring, beliefs: Floats, messages: Words) -> NDArray[np.float64]:
    """Run one iteration over all checks.

    Gives by lane the sum over checks of P(it holds), times the field's size.
    """
    values, starts, shifts, offsets = layout.values, layout.starts, layout.shifts, layout.offsets
    lanes, area = layout.size * layout.abreast, len(values) * LANES
    degree = 0
    for row in range(len(starts) - 1):
        degree = max(degree, starts[row + 1] - starts[row])
    inputs = np.empty(degree * area, np.float32)
    spectra = np.empty(degree * area, np.float32)
    holding = np.zeros(LANES)
    slot = 0
    for row in range(len(starts) - 1):
        first, count = starts[row], starts[row + 1] - starts[row]
        summed = tile.filled(values, 0.0)
        for lane in range(0, lanes, LANES):
            total = tile.filled(values, 1.0)
            for index in range(count):
                at = _turned(lane, shifts[first + index], lanes)
                belief = tile.gather(values, beliefs, offsets, first + index, at)
                old = tile.load_halves(values, messages, (slot + index) * (area // 2))
                belief = tile.at_least(tile.normalised(tile.over(belief, old)), _LEAST_BELIEF)
                tile.store(belief, inputs, index * area)
                spectrum = tile.off_zero(tile.hadamard(belief), _NOT_ZERO)
                tile.store(spectrum, spectra, index * area)
                total = tile.plus(tile.times(total, spectrum), _NOT_SUBNORMAL)
            summed = tile.plus(summed, total)
            total = tile.times(total, 1 / len(values))
            for index in range(count):
                others = tile.over(total, tile.load(values, spectra, index * area))
                new = tile.at_least(tile.hadamard(others), _LEAST_MESSAGE)
                new = tile.store_halves(new, messages, (slot + index) * (area // 2))
                at = _turned(lane, shifts[first + index], lanes)
                tile.prefetch(values, beliefs, offsets, first + index, at + 2 * LANES)
                belief = tile.times(tile.load(values, inputs, index * area), new)
                tile.scatter(belief, beliefs, offsets, first + index, at)
                if at < LANES:
                    tile.scatter(belief, beliefs, offsets, first + index, at + lanes)
                if at > lanes - LANES:
                    tile.scatter(belief, beliefs, offsets, first + index, at - lanes)
            slot += count
        tile.store(tile.hadamard(summed), inputs, 0)
        for lane in range(LANES):
            holding[lane] += inputs[lane]
    return holding


@kernel
def _absorb(layout: _Wiring, beliefs: Floats, messages: Words) -> None:
    """Multiply the messages of an earlier run into the beliefs."""
    values, starts, shifts, offsets = layout.values, layout.starts, layout.shifts, layout.offsets
    lanes, slot = layout.size * layout.abreast, 0
    for row in range(len(starts) - 1):
        for lane in range(0, lanes, LANES):
            for edge in range(starts[row], starts[row + 1]):
                at = _turned(lane, shifts[edge], lanes)
                belief = tile.normalised(tile.gather(values, beliefs, offsets, edge, at))
                message = tile.load_halves(values, messages, slot)
                belief = tile.times(tile.at_least(belief, _LEAST_BELIEF), message)
                tile.scatter(belief, beliefs, offsets, edge, at)
                if at < LANES:
                    tile.scatter(belief, beliefs, offsets, edge, at + lanes)
                if at > lanes - LANES:
                    tile.scatter(belief, beliefs, offsets, edge, at - lanes)
                slot += len(values) * LANES // 2


@inline
def _turned(lane: int, shift: int, lanes: int) -> int:
    return lane + shift - (lanes if lane + shift >= lanes else 0)


@inline
def _trusted(probability: np.float32) -> np.float32:
    """Raise a probability, or a NaN, to at least `_LEAST_MESSAGE`."""
    return probability if probability > _LEAST_MESSAGE else _LEAST_MESSAGE


@kernel
def _load_channel(layout: _Wiring, probabilities: Floats, beliefs: Floats) -> None:
    size, abreast, values = layout.size, layout.abreast, len(layout.values)
    stride = size * abreast + _MARGINS
    for column in range(len(layout.sources) // size):
        first = column * values * stride + LANES
        for word in range(abreast):
            for lane in range(size):
                source = layout.sources[column * size + lane]
                for value in range(values):
                    belief = _LEAST_BELIEF if source == SHORTENED and value else np.float32(1)
                    if source >= 0 and word < len(probabilities):
                        belief = _trusted(probabilities[word, source, value])
                    beliefs[np.uint64(first + value * stride + lane * abreast + word)] = belief
        for at in range(first, first + values * stride, stride):
            for lane in range(LANES):
                beliefs[at + size * abreast + lane] = beliefs[at + lane]


@kernel
def _divide_out_channel(
    layout: _Wiring, probabilities: Floats, beliefs: Floats, extrinsic: Floats
) -> None:
    size, abreast, values = layout.size, layout.abreast, len(layout.values)
    stride = size * abreast + _MARGINS
    for word in range(len(probabilities)):
        for column in range(len(layout.sources) // size):
            for lane in range(size):
                source = layout.sources[column * size + lane]
                if source < 0:
                    continue
                at = column * values * stride + LANES + lane * abreast + word
                total = np.float32(0)
                for value in range(values):
                    belief = beliefs[np.uint64(at + value * stride)]
                    ratio = belief / _trusted(probabilities[word, source, value])
                    extrinsic[word, source, value] = ratio
                    total += ratio
                for value in range(values):
                    share = extrinsic[word, source, value] / total
                    extrinsic[word, source, value] = max(share, _LEAST_BELIEF)


@kernel
def _decide(
    layout: _Wiring, beliefs: Floats, words: Indices, symbols: Symbols
) -> NDArray[np.bool_]:
    """Pick each symbol's likeliest value, and tell for each word whether all hold a majority."""
    size, abreast, values = layout.size, layout.abreast, len(layout.values)
    stride = size * abreast + _MARGINS
    clear = np.empty(len(words), np.bool_)
    for index in range(len(words)):
        unclear = 0
        for column in range(len(layout.sources) // size):
            first = column * values * stride + LANES + words[index]
            for lane in range(size):
                best, top, total = 0, np.float32(0), np.float32(0)
                for value in range(values):
                    belief = beliefs[np.uint64(first + value * stride + lane * abreast)]
                    best = value if belief > top else best
                    top, total = max(top, belief), total + belief
                symbols[index, np.uint64(column * size + lane)] = best
                unclear += int(top < np.float32(0.51) * total)
        clear[index] = unclear == 0
    return clear
