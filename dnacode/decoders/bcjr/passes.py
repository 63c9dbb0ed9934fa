"""The forward and backward passes of BCJR over a trellis, for a batch of sixteen reads."""

from typing import Any, NamedTuple

from dnacode.core.jit import borrowing
from dnacode.core.sequences import Indices
from dnacode.core.simd.lanes import LANES, load, splat, store
from dnacode.decoders.bcjr.lattice import (
    DriftLattice,
    LaneArray,
    accumulate,
    advance,
    clear,
    insert,
    letter_likelihoods,
    overlap,
    retreat,
    uninsert,
    unit_scale,
)
from dnacode.inner.code import Trellis

OPEN_END = -1


class Batch(NamedTuple):
    """Sixteen trials' inputs, one to a lane."""

    offsets: LaneArray  # for each base and code letter: 4 rows, one-hot in the letter sent
    priors: LaneArray  # (symbol, value)
    ends: Indices  # (lane): where in the last window the read ends, or OPEN_END
    alphabet: int


@borrowing
def ending_cells(batch: Batch, lane: int, width: int) -> range:
    end = batch.ends[lane]
    return range(0, width) if end == OPEN_END else range(end, end + 1)


@borrowing
def _sent(batch: Batch, base: int, letter: int) -> Any:
    """Load the weights of the four letters when the code emits `letter` at `base`."""
    row, offsets = 8 * base + batch.alphabet - letter, batch.offsets
    return (
        load(offsets, row),
        load(offsets, row + 1),
        load(offsets, row + 2),
        load(offsets, row + 3),
    )


@borrowing
def _prior(trellis: Trellis, batch: Batch, section: int, value: int) -> Any:
    if trellis.symbol[section] < 0:
        return splat(1)
    return load(batch.priors, trellis.symbol[section] * trellis.next_state.shape[2] + value)


@borrowing
def _is_plain(trellis: Trellis, section: int) -> bool:
    """Tell whether a section has one state and one base.

    All its edges then collapse into a single lattice step.
    """
    one_base = trellis.starts[section + 1] - trellis.starts[section] == 1
    return one_base and trellis.next_state.shape[1] == 1


@borrowing
def _mixed(trellis: Trellis, batch: Batch, section: int) -> Any:
    """Sum the weights of the four letters over the edges of a plain section."""
    a, c, g, t = splat(0), splat(0), splat(0), splat(0)
    for value in range(trellis.next_state.shape[2]):
        if trellis.next_state[section, 0, value] >= 0:
            prior = _prior(trellis, batch, section, value)
            sent = _sent(batch, trellis.starts[section], trellis.output[section, 0, value, 0])
            a, c = a + sent[0] * prior, c + sent[1] * prior
            g, t = g + sent[2] * prior, t + sent[3] * prior
    return a, c, g, t


@borrowing
def forward(
    trellis: Trellis,
    lattice: DriftLattice,
    batch: Batch,
    cells: LaneArray,
    kept: int,
    scales: LaneArray,
) -> int:
    """Fill a ring of `kept` layers, a window for each state; returns the last layer's row."""
    sections, num_states, symbol_size = trellis.next_state.shape
    rows = 2 * lattice.width
    layer = num_states * rows
    spare = (kept + 2) * layer
    clear(cells, 0, layer)
    store(cells, 2 * (lattice.width // 2), splat(1))
    for section in range(sections):
        here, there = section % kept * layer, (section + 1) % kept * layer
        scale = unit_scale(cells, here, layer)
        store(scales, section, scale)
        for state in range(num_states):
            insert(lattice, cells, here + state * rows, scale)
        first, end = trellis.starts[section], trellis.starts[section + 1]
        if _is_plain(trellis, section):
            advance(lattice, first, _mixed(trellis, batch, section), cells, here, there)
            continue
        clear(cells, there, layer)
        for state in range(num_states):
            for value in range(symbol_size):
                following = trellis.next_state[section, state, value]
                if following < 0:
                    continue
                source = here + state * rows
                for base in range(first, end):
                    if base > first:
                        insert(lattice, cells, source, splat(1))
                    sent = _sent(batch, base, trellis.output[section, state, value, base - first])
                    target = spare + (base & 1) * rows
                    advance(lattice, base, sent, cells, source, target)
                    source = target
                prior = _prior(trellis, batch, section, value)
                accumulate(cells, source, there + following * rows, lattice.width, prior)
    return sections % kept * layer


@borrowing
def backward(
    trellis: Trellis,
    lattice: DriftLattice,
    batch: Batch,
    cells: LaneArray,
    out: LaneArray,
    work: LaneArray,
) -> None:
    """Write extrinsic probabilities to `out`, given every forward layer in `cells`."""
    sections, num_states, symbol_size = trellis.next_state.shape
    rows = 2 * lattice.width
    layer = num_states * rows
    after, before, spare = (sections + 1) * layer, (sections + 2) * layer, (sections + 3) * layer
    clear(cells, after, layer)
    for state in range(num_states):
        for lane in range(LANES):
            for cell in ending_cells(batch, lane, lattice.width):
                row = after + state * rows + 2 * cell
                cells[row, lane] = cells[row + 1, lane] = 1
    for section in range(sections - 1, -1, -1):
        first, end = trellis.starts[section], trellis.starts[section + 1]
        here, slot = section * layer, trellis.symbol[section] * symbol_size
        if _is_plain(trellis, section):
            retreat(lattice, first, _mixed(trellis, batch, section), cells, after, before)
            if slot >= 0:
                letter_likelihoods(lattice, first, cells, here, after, work)
                for value in range(symbol_size):
                    sent = _sent(batch, first, trellis.output[section, 0, value, 0])
                    weight = splat(0)
                    for letter in range(batch.alphabet):
                        weight += sent[letter] * load(work, letter)
                    store(out, slot + value, weight)
        else:
            clear(cells, before, layer)
            if slot >= 0:
                clear(out, slot, symbol_size)
            for state in range(num_states):
                for value in range(symbol_size):
                    following = trellis.next_state[section, state, value]
                    if following < 0:
                        continue
                    source = after + following * rows
                    for base in range(end - 1, first - 1, -1):
                        letter = trellis.output[section, state, value, base - first]
                        target = spare + (base & 1) * rows
                        retreat(lattice, base, _sent(batch, base, letter), cells, source, target)
                        source = target
                        if base > first:
                            uninsert(lattice, cells, source, splat(1))
                    if slot >= 0:
                        weight = overlap(cells, here + state * rows, source, lattice.width)
                        store(out, slot + value, load(out, slot + value) + weight)
                    prior = _prior(trellis, batch, section, value)
                    accumulate(cells, source, before + state * rows, lattice.width, prior)
        if slot >= 0:
            _normalise(out, slot, symbol_size)
        scale = unit_scale(cells, before, layer)
        for state in range(num_states):
            uninsert(lattice, cells, before + state * rows, scale)
        after, before = before, after


@borrowing
def _normalise(out: LaneArray, first_row: int, rows: int) -> None:
    total = splat(0)
    for row in range(first_row, first_row + rows):
        total += load(out, row) + splat(1e-36)
    for row in range(first_row, first_row + rows):
        store(out, row, (load(out, row) + splat(1e-36)) / total)
