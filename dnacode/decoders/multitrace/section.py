"""One section of the multi-trace trellis (Srinivasavaradhan et al., IV-A), in either direction.

A *box* is a range of positions in each read: `box[0]` the first, as an index into the reads'
bases, and `box[1]` how many. A *layer* is a flat array of weights over a box, with axes (position
in read 0, its phase, position in read 1, its phase, ..., code state). The phase says whether the
read has just erred, and has one value only if errors are independent. A base is sent to one read
at a time, so the cost is the box's size times the number of reads. Sixteen edges go at once.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, SUBSTITUTE, Channel
from dnacode.core.jit import borrowing
from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Indices
from dnacode.core.simd.lanes import LANES, load, splat, store
from dnacode.decoders.multitrace.sweep import NO_CAP, Weights, send
from dnacode.inner.code import InnerCode, Trellis

FORWARD, BACKWARD = True, False

# Layers sum to this, so that products of two of them stay within float32's normal range.
_TOTAL = 1e9
# Added to every weight of a layer: no read is impossible.
_FLOOR = 1e-9
_WEIGHT_ROW = 2 * (UNKNOWN + 1)


class Model(NamedTuple):
    """Weights are the channel's, times the alphabet's size for each letter read and over it for
    each base sent. Unrelated letters then weigh the same at every position."""

    trellis: Trellis
    events: Weights  # (phase, event)
    letters: Weights  # (letter read, copied or substituted, letter sent)
    phases: int
    alphabet: int
    max_insertions: int  # before one base, or NO_CAP


class SectionRoom(NamedTuple):
    cells: Weights  # (cell of the box, lane)
    rows: Weights  # `Model.letters` for each lane's base, then each lane's weight
    edges: Indices  # (state, input, state read from, state added to; lane)


class Strand(NamedTuple):
    """One cluster: its read `k` is `bases[firsts[k]:ends[k]]`."""

    bases: Bases
    firsts: Indices
    ends: Indices
    offset: Bases
    priors: Weights


def make_model(code: InnerCode, channel: Channel, max_insertions: int | None = None) -> Model:
    """Build the tables that the kernels take from a code and a channel.

    With a cap on insertions, errors are taken to be independent.
    """
    cap = NO_CAP if max_insertions is None else int(max_insertions)
    events, substitutes = (channel if cap == NO_CAP else channel.independent()).bursts()
    alphabet = code.alphabet
    phases = 1 if np.array_equal(events[CALM], events[ERRED]) else 2
    letters = np.zeros((UNKNOWN + 1, 2, 4))
    letters[:alphabet, :, :alphabet] = np.stack([np.eye(alphabet), substitutes.T], axis=1)
    letters[UNKNOWN] = 1 / alphabet
    if phases == 1:
        letters[:, 0] = events[CALM, [COPY, SUBSTITUTE]] @ letters
    scaled = events.astype(np.float32, order="C")
    scaled[:, DELETE] /= alphabet
    return Model(code.trellis, scaled, letters.astype(np.float32), phases, alphabet, cap)


def make_room(cells: int) -> SectionRoom:
    memory = np.empty((cells + _WEIGHT_ROW + 2) * LANES, np.float32)
    aligned = -(memory.ctypes.data // 4) % LANES
    rows = memory[aligned : aligned - LANES].reshape(-1, LANES)
    return SectionRoom(rows[:cells], rows[cells:], np.zeros((4, LANES), np.int64))


def strands_of(clusters: Clusters, offsets: Bases, priors: Weights) -> Iterator[tuple[int, Strand]]:
    """Yield each cluster that has reads, with its index."""
    bases, starts = clusters.reads.bases, clusters.reads.starts
    for index, (first, end) in enumerate(pairwise(clusters.starts.tolist())):
        if first < end:
            firsts, ends = starts[first:end], starts[first + 1 : end + 1]
            yield index, Strand(bases, firsts, ends, offsets[index], priors[index])


@borrowing
def layer_size(model: Model, box: Indices) -> int:
    size = model.trellis.next_state.shape[1]
    for read in range(box.shape[1]):
        size *= box[1, read] * model.phases
    return size


@borrowing
def cross(
    model: Model,
    space: SectionRoom,
    strand: Strand,
    section: int,
    box: Indices,
    forward: bool,
    weights: Weights,
    layers: tuple[Weights, Weights, Weights],
    belief: Weights,
) -> None:
    """Carry `layers[0]` across a section into `layers[1]`, weighing its inputs by `weights`.

    Going backward, `belief` gets each input's total weight against `layers[2]`, the forward layer.
    """
    next_state, _, starts, symbol = model.trellis
    events, phases, cap = model.events, model.phases, model.max_insertions
    source, target, before = layers
    states, inputs = next_state.shape[1], next_state.shape[2]
    size = layer_size(model, box)
    for at in range(size):
        target[at] = 0
    for value in range(inputs):
        belief[value] = 0
    edge, edges, cells = 0, space.edges, space.cells[: size // states]
    while edge < states * inputs:
        count = 0
        store(space.rows, _WEIGHT_ROW, splat(0))
        while count < LANES and edge < states * inputs:
            state, value = edge // inputs, edge % inputs
            following = next_state[section, state, value]
            weight = weights[value] if symbol[section] >= 0 else np.float32(1)
            if following >= 0 and weight > 0:
                edges[0, count], edges[1, count] = state, value
                edges[2, count] = state if forward else following
                edges[3, count] = following if forward else state
                space.rows[_WEIGHT_ROW, count] = weight
                count += 1
            edge += 1
        _spread(space, count, source[:size], states)
        width = starts[section + 1] - starts[section]
        for step in range(width):
            _set_letters(
                model, space, count, strand, section, step if forward else width - 1 - step
            )
            send(events, phases, cap, space.rows, strand.bases, box, cells, forward)
        _collect(space, count, target[:size], states)
        if not forward:
            _weigh(space, count, before[:size], states, belief)


@borrowing
def _spread(space: SectionRoom, count: int, layer: Weights, states: int) -> None:
    cells, weights = space.cells, load(space.rows, _WEIGHT_ROW)
    if states == 1:
        for cell in range(len(layer)):
            store(cells, cell, splat(layer[cell]) * weights)
        return
    for cell in range(len(layer) // states):
        store(cells, cell, splat(0))
        for lane in range(count):
            weight = layer[np.uint64(cell * states + space.edges[2, lane])]
            cells[cell, lane] = weight * space.rows[_WEIGHT_ROW, lane]


@borrowing
def _collect(space: SectionRoom, count: int, layer: Weights, states: int) -> None:
    cells = space.cells
    if states == 1:
        for cell in range(len(layer)):
            total = layer[cell]
            for lane in range(LANES):
                total += cells[cell, lane]
            layer[cell] = total
        return
    for lane in range(count):
        state = space.edges[3, lane]
        for cell in range(len(layer) // states):
            layer[np.uint64(cell * states + state)] += cells[cell, lane]


@borrowing
def _weigh(space: SectionRoom, count: int, layer: Weights, states: int, belief: Weights) -> None:
    for lane in range(count):
        state = space.edges[0, lane]
        if lane == 0 or state != space.edges[0, lane - 1]:
            sums = splat(0)
            for cell in range(len(layer) // states):
                sums += load(space.cells, cell) * splat(layer[np.uint64(cell * states + state)])
            store(space.rows, 0, sums)
        belief[space.edges[1, lane]] += space.rows[0, lane]


@borrowing
def _set_letters(
    model: Model, space: SectionRoom, count: int, strand: Strand, section: int, step: int
) -> None:
    shift = strand.offset[model.trellis.starts[section] + step]
    for row in range(_WEIGHT_ROW):
        store(space.rows, row, splat(0))
    for lane in range(count):
        letter = model.trellis.output[section, space.edges[0, lane], space.edges[1, lane], step]
        sent = (letter + shift) & (model.alphabet - 1)
        for read in range(UNKNOWN + 1):
            for kind in range(model.phases):
                space.rows[2 * read + kind, lane] = model.letters[read, kind, sent]


@borrowing
def move(model: Model, source: Weights, old: Indices, target: Weights, new: Indices) -> float:
    """Copy a layer into another box, rescaled. Returns the log of the factor taken out."""
    last, states = old.shape[1] - 1, model.trellis.next_state.shape[1]
    unit, size = model.phases * states, layer_size(model, new)
    row_size, shift = new[1, last] * unit, (new[0, last] - old[0, last]) * unit
    first, end = max(0, -shift), min(row_size, old[1, last] * unit - shift)
    for at in range(size):
        target[at] = 0
    total = np.float32(1e-25)
    for row in range(size // row_size):
        start = _row_start(model.phases, row, old, new) * old[1, last] * unit
        if start >= 0 and first < end:
            taken, given = source[start + shift + first :], target[row * row_size + first :]
            for at in range(end - first):
                given[at] = taken[at]
                total += taken[at]
    scale = np.float32(_TOTAL) / total
    for at in range(size):
        target[at] = target[at] * scale + np.float32(_FLOOR)
    return -np.log(np.float64(scale))


@borrowing
def _row_start(phases: int, row: int, old: Indices, new: Indices) -> int:
    """Find a row's number in the old box, or -1 if it lay outside.

    A row runs along the last read.
    """
    number, stride = 0, 1
    for read in range(old.shape[1] - 2, -1, -1):
        row, at = divmod(row, new[1, read] * phases)
        at += (new[0, read] - old[0, read]) * phases
        if not 0 <= at < old[1, read] * phases:
            return -1
        number += at * stride
        stride *= old[1, read] * phases
    return number


@borrowing
def pin(model: Model, positions: Indices, forward: bool, layer: Weights, box: Indices) -> None:
    """Fill the layer that a pass starts from, with the reads at `positions`.

    Going forward they are calm and the code is in state 0; going back, anything will do.
    """
    size, states = layer_size(model, box), model.trellis.next_state.shape[1]
    for at in range(size):
        layer[at] = _FLOOR
    for choice in range(1 if forward else model.phases ** len(positions)):
        cell, inside = 0, True
        for read in range(len(positions)):
            at = positions[read] - box[0, read]
            inside &= 0 <= at < box[1, read]
            cell = (cell * box[1, read] + at) * model.phases + (choice >> read & 1)
        for state in range((1 if forward else states) if inside else 0):
            layer[cell * states + state] = _TOTAL


@borrowing
def log_likelihood(
    model: Model, strand: Strand, log_scale: float, layer: Weights, box: Indices, last: Weights
) -> float:
    """Compute ln P(reads) from the last forward and backward layers and `move`'s summed results."""
    total = _FLOOR * _FLOOR
    for at in range(layer_size(model, box)):
        total += np.float64(layer[at]) * last[at]
    surplus = 0
    for read in range(len(strand.ends)):
        surplus += strand.ends[read] - strand.firsts[read] - len(strand.offset)
    return log_scale + np.log(total / _TOTAL**2) - surplus * np.log(model.alphabet)
