"""BCJR over code state and drift for single reads (Maarouf et al., III), sixteen at a time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, DELETE, INSERT, Channel
from dnacode.decoders.base import Probabilities
from dnacode.decoders.lattice import (
    FLOOR,
    LaneArray,
    Lattice,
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
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode, Trellis
from dnacode.jit import borrowing, kernel
from dnacode.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.simd import LANES, load, splat, store

_MOST_BYTES = 4 << 30


class Trials(NamedTuple):
    """Each trial decodes one read under one row of the offsets and one row of the priors."""

    read: Indices
    offset: Indices
    prior: Indices


class _Batch(NamedTuple):
    """Sixteen trials' inputs, one to a lane."""

    offsets: LaneArray  # for each base and code letter: 4 rows, one-hot in the letter sent
    priors: LaneArray  # (symbol, value)
    ends: Indices  # (lane): where in the last window the read ends
    alphabet: int


class Bcjr:
    """Exact for one read of a two-state burst channel, within a band around the read's drift."""

    def __init__(self, code: InnerCode, channel: Channel) -> None:
        self.code = code
        events, substitutes = channel.bursts()
        self._events = events.astype(np.float32)
        self._events[:, INSERT] /= code.alphabet
        self._letters = np.zeros((UNKNOWN + 1, 2, 4), np.float32)
        self._letters[: code.alphabet, 0, : code.alphabet] = np.eye(code.alphabet)
        self._letters[: code.alphabet, 1, : code.alphabet] = substitutes.T
        self._letters[UNKNOWN] = 1 / code.alphabet
        indels = events[CALM, INSERT] + events[CALM, DELETE]
        self._margin = 5 + int(2.2 * np.sqrt(code.length * indels))
        window_bytes = 2 * (2 * self._margin + 1) * LANES * 4
        if len(code.trellis.symbol) * code.num_states * window_bytes > _MOST_BYTES:
            raise UsageError(f"{code.name} at {code.length} bases has too many states for BCJR")

    def extrinsics(
        self, reads: Reads, offsets: Bases, priors: Probabilities, trials: Trials
    ) -> tuple[Probabilities, NDArray[np.float64]]:
        """Each trial's extrinsic probabilities, and ln P(read)."""
        shape = (len(trials.read), self.code.num_symbols, self.code.symbol_size)
        extrinsics = np.full(shape, 1 / self.code.symbol_size, np.float32)
        return extrinsics, self._run(reads, offsets, priors, trials, extrinsics)

    def log_likelihoods(
        self, reads: Reads, offsets: Bases, priors: Probabilities, trials: Trials
    ) -> NDArray[np.float64]:
        """ln P(read) for each trial, from the forward pass alone."""
        return self._run(reads, offsets, priors, trials, np.zeros((0, 0, 0), np.float32))

    def _run(
        self,
        reads: Reads,
        offsets: Bases,
        priors: Probabilities,
        trials: Trials,
        out: Probabilities,
    ) -> NDArray[np.float64]:
        length, alphabet = self.code.length, self.code.alphabet
        lengths = reads.lengths[trials.read]
        # A read of hopeless length says nothing, and is scored as random letters.
        log_likelihoods = np.log(FLOOR) - lengths * np.log(alphabet)
        usable = np.flatnonzero(np.abs(lengths - length) <= self._margin + length // 2)
        order = usable[np.argsort(lengths[usable], kind="stable")]
        _decode_trials(
            self.code.trellis,
            (self._events, self._letters, self._margin, alphabet),
            (np.require(reads.bases, requirements="CW"), reads.starts, offsets, priors),
            Trials(*(np.ascontiguousarray(column, np.int64) for column in trials)),
            order,
            out,
            log_likelihoods,
        )
        return log_likelihoods


@kernel
def _decode_trials(
    trellis: Trellis,
    channel: Any,
    inputs: Any,
    trials: Trials,
    order: Indices,
    extrinsics: Probabilities,
    log_likelihoods: NDArray[np.float64],
) -> None:
    """`order` lists trials by read length, so that a batch can share a narrow band."""
    events, letter_table, margin, alphabet = channel
    bases, starts, offsets, priors = inputs
    sections, num_states, symbol_size = trellis.next_state.shape
    length, values = trellis.starts[-1], priors.shape[1] * symbol_size
    soft = len(extrinsics) > 0
    widest = 3 * margin + 1
    kept = sections + 1 if soft else 2
    cells = _lane_array(((kept + 2) * num_states + 2) * 2 * widest)
    letters = _lane_array(8 * (2 * length + 2 * widest + 2))
    batch = _Batch(
        _lane_array(8 * length), _lane_array(values), np.zeros(LANES, np.int64), alphabet
    )
    out, scales = _lane_array(values), _lane_array(sections + 4)
    first = np.zeros(length + 1, np.int64)
    flat_priors = priors.reshape(-1)
    flat_extrinsics = extrinsics.reshape(-1)

    done = 0
    while done < len(order):
        read = trials.read[order[done]]
        shortest = longest = starts[read + 1] - starts[read]
        count = 1
        while count < LANES and done + count < len(order):
            read = trials.read[order[done + count]]
            if starts[read + 1] - starts[read] > shortest + margin:
                break
            longest = starts[read + 1] - starts[read]
            count += 1
        width = 2 * margin + 1 + longest - shortest
        lead = width // 2
        middle = (shortest + longest + 1) // 2
        for base in range(length + 1):
            first[base] = base * middle // length
        clear(letters, 0, 8 * (middle + width))
        clear(batch.offsets, 0, 8 * length)
        for lane in range(LANES):
            trial = order[done + min(lane, count - 1)]
            read = bases[starts[trials.read[trial]] : starts[trials.read[trial] + 1]]
            batch.ends[lane] = len(read) + lead - middle
            _fill_letters(letters, lane, lead, read, letter_table)
            _fill_offsets(batch, lane, offsets[trials.offset[trial]])
            prior = flat_priors[trials.prior[trial] * values :]
            for value in range(values):
                batch.priors[value, lane] = prior[value]

        lattice = Lattice(events, letters, first, width)
        last = _forward(trellis, lattice, batch, cells, kept, scales)
        for lane in range(count):
            total, log_scale = 0.0, 0.0
            for state in range(num_states):
                row = last + 2 * (state * width + batch.ends[lane])
                total += cells[row, lane] + cells[row + 1, lane]
            total += FLOOR
            for section in range(sections):
                total /= scales[section, lane]
                if not 1e-200 < total < 1e200:
                    total, log_scale = 1.0, log_scale + np.log(total)
            log_likelihoods[order[done + lane]] = log_scale + np.log(total)
        if soft:
            _backward(trellis, lattice, batch, cells, out, scales)
            for lane in range(count):
                target = flat_extrinsics[order[done + lane] * values :]
                for value in range(values):
                    target[value] = out[value, lane]
        done += count


@kernel
def _lane_array(rows: int) -> LaneArray:
    """Rows that each fill one cache line."""
    memory = np.empty((rows + 1) * LANES, np.float32)
    skip = (LANES - np.int64(memory.ctypes.data) // 4 % LANES) % LANES
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)


@borrowing
def _fill_letters(
    letters: LaneArray, lane: int, lead: int, read: Bases, table: NDArray[np.float32]
) -> None:
    for at in range(len(read)):
        row, letter = np.uint64(8 * (lead + at)), read[at]
        for sent in range(4):
            letters[row + np.uint64(sent), np.uint64(lane)] = table[letter, 0, sent]
            letters[row + np.uint64(4 + sent), np.uint64(lane)] = table[letter, 1, sent]


@borrowing
def _fill_offsets(batch: _Batch, lane: int, offset: Bases) -> None:
    """One-hot twice over, so that any cyclic shift is four consecutive rows."""
    for base in range(len(offset)):
        for copy in range(offset[base], 8, batch.alphabet):
            batch.offsets[np.uint64(8 * base + copy), np.uint64(lane)] = 1


@borrowing
def _sent(batch: _Batch, base: int, letter: int) -> Any:
    """The weights of the four letters when the code emits `letter` at `base`."""
    row, offsets = 8 * base + batch.alphabet - letter, batch.offsets
    return (
        load(offsets, row),
        load(offsets, row + 1),
        load(offsets, row + 2),
        load(offsets, row + 3),
    )


@borrowing
def _prior(trellis: Trellis, batch: _Batch, section: int, value: int) -> Any:
    if trellis.symbol[section] < 0:
        return splat(1)
    return load(batch.priors, trellis.symbol[section] * trellis.next_state.shape[2] + value)


@borrowing
def _is_plain(trellis: Trellis, section: int) -> bool:
    """One state and one base: all edges collapse into a single lattice step."""
    one_base = trellis.starts[section + 1] - trellis.starts[section] == 1
    return one_base and trellis.next_state.shape[1] == 1


@borrowing
def _mixed(trellis: Trellis, batch: _Batch, section: int) -> Any:
    """The weights of the four letters in a plain section."""
    a, c, g, t = splat(0), splat(0), splat(0), splat(0)
    for value in range(trellis.next_state.shape[2]):
        if trellis.next_state[section, 0, value] >= 0:
            prior = _prior(trellis, batch, section, value)
            sent = _sent(batch, trellis.starts[section], trellis.output[section, 0, value, 0])
            a, c = a + sent[0] * prior, c + sent[1] * prior
            g, t = g + sent[2] * prior, t + sent[3] * prior
    return a, c, g, t


@borrowing
def _forward(
    trellis: Trellis,
    lattice: Lattice,
    batch: _Batch,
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
def _backward(
    trellis: Trellis,
    lattice: Lattice,
    batch: _Batch,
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
            row = after + state * rows + 2 * batch.ends[lane]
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
