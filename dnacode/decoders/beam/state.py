"""The arrays that the parts of the beam decoder hand to one another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.forward import MARGIN, TRACKS, track_length
from dnacode.channel.tables import Floats
from dnacode.core.sequences import Indices
from dnacode.core.simd.lanes import LANES
from dnacode.core.simd.windows import aligned_zeros
from dnacode.inner.code import Trellis

Doubles = NDArray[np.float64]

WINDOW = 3 * LANES
GROUPS, BINS = LANES, 127
MIX = 0x2545F4914F6CDD1D  # an odd number, for hashing


class Settings(NamedTuple):
    width: int
    memory: int  # hypotheses merge once this many last bases agree
    lone_memory: int  # the same for a single read, whose doubt is spread far wider
    margin: float  # how far behind the best a hypothesis may fall, in nats ...
    margin_per_read: float  # ... plus this for each read
    drift_discount: float  # the part of its lag that counts for a rival alignment of the reads
    ranks: int  # how many of the likeliest messages to list
    depth: float  # how far behind the best a listed one may be, in nats ...
    depth_per_read: float  # ... plus this for each read
    contaminant: float  # the odds that a read never belonged to the strand
    hazard: float  # the odds, at each base, that a read breaks off or turns to something else
    insertion: float  # the channel without context or bursts, for looking ahead
    deletion: float
    substitution: float
    burst: float  # how much likelier each kind of error is after another


class Guide(NamedTuple):
    """For each read, what the rest of it promises."""

    tracks: Floats  # (read, track, place in the read)
    emissions: Floats  # (read, base sent, place in the read)
    bases: Floats  # (place + 1, base): how likely the code and the priors make each base
    states: Floats  # (2, state)
    backward: Floats  # (place + 1, read, drift): scaled anew at each place
    astray: Floats  # (place + 1, read): what the rest is worth on that scale, as random bases
    lengths: Indices  # (read)


class Beam(NamedTuple):
    """The hypotheses at this place and the one before, which take turns on the first axis."""

    windows: Floats  # (2, read, slot, WINDOW)
    astray: Floats  # (2, read, slot): the weight of the read having broken off, on the same scale
    states: Indices  # (2, slot): of the trellis, at the start of the section
    histories: Indices  # (2, slot): the last bases, two bits each
    lanes: Floats  # (read, slot): the window's mean lane
    drifts: Indices  # (read): lane 0 of its windows, less the place
    shifts: Indices  # (read): how far its windows are to move
    sums: Floats  # (slot, 8): over one read's window, for each next base and then for its place
    rows: Indices  # (slot): where the newest base's row starts in the channel's tables
    growth: Doubles  # (slot): what that base multiplied the likelihood by
    outlooks: Doubles  # (slot, base): what the next would multiply it by
    keys: Indices  # (slot): equal for hypotheses that may merge
    offsets: Floats  # (slot): how far the reads are from their windows' centres, summed
    table: Indices  # slots by key
    candidates: Indices  # children that may be kept: their parent, input and base, packed
    lags: Floats  # (candidate)
    leaders: Floats  # (group): the best score among children with about the same offset
    tally: Indices  # (bin): candidates by lag


class Lattice(NamedTuple):
    """Everything the search kept. Row `place + 1` has the edges that wrote base `place`.

    Each slot is an edge. Edges that merged share the slot of the first as their node.
    """

    counts: Indices  # (row)
    parents: NDArray[np.int32]  # (row, slot): a node of the row before
    inputs: NDArray[np.int32]  # (row, slot)
    nodes: NDArray[np.int32]  # (row, slot)
    shares: Floats  # (row, slot): the edge's part of its node's weight
    gains: Floats  # (row, slot): ln of the likelihood it added, before tempering
    weights: Floats  # (row, slot): ln of a node's weight, less `scales` so far
    scales: Doubles  # (row)
    children: Floats  # (row, slot, input): ln of a child's forecast weight; or -inf
    leads: Floats  # (row): that of the best child
    cuts: Floats  # (row): how far behind it a child could be and still be kept
    posteriors: Doubles  # (2, slot)
    best: Doubles  # (row, slot): the likeliest path's part of a node's weight
    best_edges: NDArray[np.int32]  # (row, slot)


def make_state(trellis: Trellis, settings: Settings, reads: int) -> tuple[Guide, Beam, Lattice]:
    """Allocate the search's arrays, with room for one cluster at a time."""
    length, width = int(trellis.starts[-1]), settings.width
    rows, (_, num_states, inputs) = length + 1, trellis.next_state.shape
    spread = np.sqrt(2 * length * (settings.insertion + settings.deletion))
    reach = 12 + abs(settings.insertion - settings.deletion) * length + 3 * spread
    half_band = 8 * int(np.ceil(reach / 8))
    stride = track_length(length) + half_band
    guide = Guide(
        aligned_zeros(reads, TRACKS, stride),
        aligned_zeros(reads, 4, stride + half_band + MARGIN),
        np.zeros((rows, 4), np.float32),
        np.zeros((2, num_states), np.float32),
        aligned_zeros(rows, reads, 2 * half_band + 2 * LANES),
        np.zeros((rows, reads), np.float32),
        np.zeros(reads, np.int64),
    )
    beam = Beam(
        windows=aligned_zeros(2, reads, width, WINDOW),
        astray=np.zeros((2, reads, width), np.float32),
        states=np.zeros((2, width), np.int64),
        histories=np.zeros((2, width), np.int64),
        lanes=np.zeros((reads, width), np.float32),
        drifts=np.zeros(reads, np.int64),
        shifts=np.zeros(reads, np.int64),
        sums=np.zeros((width, 8), np.float32),
        rows=np.zeros(width, np.int64),
        growth=np.zeros(width),
        outlooks=np.zeros((width, 4)),
        keys=np.zeros(width, np.int64),
        offsets=np.zeros(width, np.float32),
        table=np.zeros(4 << width.bit_length(), np.int64),
        candidates=np.zeros(width * inputs + 1, np.int64),
        lags=np.zeros(width * inputs + 1, np.float32),
        leaders=np.zeros(GROUPS, np.float32),
        tally=np.zeros(BINS + 1, np.int64),
    )
    lattice = Lattice(
        counts=np.zeros(rows, np.int64),
        parents=np.zeros((rows, width), np.int32),
        inputs=np.zeros((rows, width), np.int32),
        nodes=np.zeros((rows, width), np.int32),
        shares=np.zeros((rows, width), np.float32),
        gains=np.zeros((rows, width), np.float32),
        weights=np.zeros((rows, width), np.float32),
        scales=np.zeros(rows),
        children=np.zeros((rows, width, inputs), np.float32),
        cuts=np.zeros(rows, np.float32),
        leads=np.zeros(rows, np.float32),
        posteriors=np.zeros((2, width)),
        best=np.zeros((rows, width)),
        best_edges=np.zeros((rows, width), np.int32),
    )
    return guide, beam, lattice
