"""BCJR over code state and drift for single reads (Maarouf et al., III), sixteen at a time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, DELETE, INSERT, Channel
from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices, Reads
from dnacode.core.simd.lanes import LANES
from dnacode.core.simd.windows import plain_arrays
from dnacode.decoders.bcjr.lattice import (
    FLOOR,
    DriftLattice,
    LaneArray,
    clear,
)
from dnacode.decoders.bcjr.passes import OPEN_END, Batch, backward, ending_cells, forward
from dnacode.decoders.probabilities import Probabilities
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode, Trellis

_MOST_BYTES = 4 << 30


class Trials(NamedTuple):
    """Each trial decodes one read under one row of the offsets and one row of the priors."""

    read: Indices
    offset: Indices
    prior: Indices


class Bcjr:
    """Exact for one read of a two-state burst channel, within a band around the read's drift."""

    def __init__(self, code: InnerCode, channel: Channel) -> None:
        self.code = code
        events, substitutes = channel.bursts()
        self._events = events.astype(np.float32)
        self._letters = np.zeros((UNKNOWN + 1, 2, 4), np.float32)
        self._letters[: code.alphabet, 0, : code.alphabet] = np.eye(code.alphabet)
        self._letters[: code.alphabet, 1, : code.alphabet] = substitutes.T
        self._letters[UNKNOWN] = 1 / code.alphabet
        # As odds against random letters, or positions that explain less of a read would outweigh
        # the true one by more than single precision can span.
        self._letters *= code.alphabet
        indels = events[CALM, INSERT] + events[CALM, DELETE]
        self._margin = 5 + int(2.2 * np.sqrt(code.length * indels))
        window_bytes = 2 * (2 * self._margin + 1) * LANES * 4
        if len(code.trellis.symbol) * code.num_states * window_bytes > _MOST_BYTES:
            raise UsageError(f"{code.name} at {code.length} bases has too many states for BCJR")

    def extrinsics(
        self, reads: Reads, offsets: Bases, priors: Probabilities, trials: Trials
    ) -> tuple[Probabilities, NDArray[np.float64]]:
        """Run BCJR for each trial's extrinsic probabilities and ln P(read)."""
        shape = (len(trials.read), self.code.num_symbols, self.code.symbol_size)
        extrinsics = np.full(shape, 1 / self.code.symbol_size, np.float32)
        return extrinsics, self._run(reads, offsets, priors, trials, extrinsics)

    def log_likelihoods(
        self, reads: Reads, offsets: Bases, priors: Probabilities, trials: Trials
    ) -> NDArray[np.float64]:
        """Compute ln P(read) for each trial, from the forward pass alone."""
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
        log_likelihoods = np.full(len(lengths), np.log(FLOOR))
        usable = np.flatnonzero(np.abs(lengths - length) <= self._margin + length // 2)
        order = usable[np.argsort(lengths[usable], kind="stable")]
        _decode_trials(
            self.code.trellis,
            (self._events, self._letters, self._margin, alphabet),
            (*plain_arrays(reads.bases), reads.starts, reads.open_ended, offsets, priors),
            Trials(*(np.ascontiguousarray(column, np.int64) for column in trials)),
            order,
            out,
            log_likelihoods,
        )
        return log_likelihoods - lengths * np.log(alphabet)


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
    """Run BCJR on the trials in batches, a trial to a lane.

    `order` lists trials by read length, so that a batch can share a narrow band.
    """
    events, letter_table, margin, alphabet = channel
    bases, starts, open_ended, offsets, priors = inputs
    sections, num_states, symbol_size = trellis.next_state.shape
    length, values = trellis.starts[-1], priors.shape[1] * symbol_size
    soft = len(extrinsics) > 0
    widest = 3 * margin + 1
    kept = sections + 1 if soft else 2
    cells = _lane_array(((kept + 2) * num_states + 2) * 2 * widest)
    letters = _lane_array(8 * (2 * length + 3 * widest + 2))
    batch = Batch(_lane_array(8 * length), _lane_array(values), np.zeros(LANES, np.int64), alphabet)
    out, scales = _lane_array(values), _lane_array(sections + 4)
    first = np.zeros(length + 1, np.int64)
    unread = np.full(widest, UNKNOWN, np.uint8)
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
            if open_ended[trials.read[trial]]:
                batch.ends[lane] = OPEN_END
                _fill_letters(letters, lane, lead + len(read), unread[:width], letter_table)
            _fill_offsets(batch, lane, offsets[trials.offset[trial]])
            prior = flat_priors[trials.prior[trial] * values :]
            for value in range(values):
                batch.priors[value, lane] = prior[value]

        lattice = DriftLattice(events, letters, first, width)
        last = forward(trellis, lattice, batch, cells, kept, scales)
        for lane in range(count):
            total, log_scale = 0.0, 0.0
            for state in range(num_states):
                for cell in ending_cells(batch, lane, width):
                    row = last + 2 * (state * width + cell)
                    total += cells[row, lane] + cells[row + 1, lane]
            total += FLOOR
            for section in range(sections):
                total /= scales[section, lane]
                if not 1e-200 < total < 1e200:
                    total, log_scale = 1.0, log_scale + np.log(total)
            log_likelihoods[order[done + lane]] = log_scale + np.log(total)
        if soft:
            backward(trellis, lattice, batch, cells, out, scales)
            for lane in range(count):
                target = flat_extrinsics[order[done + lane] * values :]
                for value in range(values):
                    target[value] = out[value, lane]
        done += count


@kernel
def _lane_array(rows: int) -> LaneArray:
    """Allocate rows that each fill one cache line."""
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
def _fill_offsets(batch: Batch, lane: int, offset: Bases) -> None:
    """Write a lane's offsets one-hot twice over, so that any cyclic shift is four adjacent rows."""
    for base in range(len(offset)):
        for copy in range(offset[base], 8, batch.alphabet):
            batch.offsets[np.uint64(8 * base + copy), np.uint64(lane)] = 1
