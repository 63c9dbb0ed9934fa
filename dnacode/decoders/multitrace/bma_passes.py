"""The kernels of Trellis BMA. Each read has the multi-trace trellis to itself."""

from typing import NamedTuple

import numpy as np

from dnacode.core.jit import borrowing, inline, kernel
from dnacode.core.sequences import Indices
from dnacode.decoders.betas import Betas
from dnacode.decoders.multitrace.section import (
    BACKWARD,
    Model,
    SectionRoom,
    Strand,
    cross,
    layer_size,
    log_likelihood,
    move,
    pin,
)
from dnacode.decoders.multitrace.sweep import Weights

# A read's layers are a guide for each section, then these two.
_CURRENT, _CROSSED = -2, -1


class Band(NamedTuple):
    """The positions kept for a read, around the straight line from its start to its end."""

    margin: int
    width: int


@kernel
def agree(
    model: Model,
    space: SectionRoom,
    strand: Strand,
    band: Band,
    betas: Betas,
    layers: Weights,
    out: Weights,
) -> float:
    """Run Trellis BMA on one strand, summing the reads' log beliefs into `out[symbol, value]`.

    Returns the sum of their log likelihoods. The first half is decided from the front, and the
    second from the back.
    """
    starts, symbol = model.trellis.starts, model.trellis.symbol
    reads, sections, values = len(strand.firsts), len(symbol), out.shape[1]
    boxes = np.empty((reads, sections, 2, 1), np.int64)
    beliefs = np.empty((reads, values), np.float32)
    weights, unused = np.empty(values, np.float32), np.empty(values, np.float32)
    middle = 0
    while symbol[middle] < len(out) // 2:
        middle += 1

    total = 0.0
    for read in range(reads):
        first, letters = strand.firsts[read], strand.ends[read] - strand.firsts[read]
        for section in range(sections):
            low = max(starts[section] * letters // starts[-1] - band.margin, 0)
            boxes[read, section, 0, 0] = first + low
            boxes[read, section, 1, 0] = min(band.width, letters + 1 - low)
        alone = _alone(strand, read)
        total += _guides(model, space, alone, boxes[read], middle, betas, layers[read], unused)

    for direction in range(2):
        forward = direction == 0
        for read in range(reads):
            _start(model, _alone(strand, read), boxes[read], forward, layers[read, _CURRENT])
        for step in range(middle if forward else sections - middle):
            section = step if forward else sections - 1 - step
            taken = symbol[section]
            if taken >= 0:
                for read in range(reads):
                    box, own = boxes[read, section], layers[read]
                    _believe(
                        model, space, strand, section, box, forward, own, weights, beliefs[read]
                    )
                for value in range(values):
                    for read in range(reads):
                        out[taken, value] += beliefs[read, value]
            for read in range(reads):
                if taken >= 0:
                    _steer(betas, beliefs[read], out[taken], strand.priors[taken], weights)
                own = layers[read]
                _step(model, space, strand, section, boxes[read], forward, weights, own, unused)
    return total


@inline
def _alone(strand: Strand, read: int) -> Strand:
    firsts, ends = strand.firsts[read : read + 1], strand.ends[read : read + 1]
    return Strand(strand.bases, firsts, ends, strand.offset, strand.priors)


@borrowing
def _start(model: Model, strand: Strand, boxes: Indices, forward: bool, layer: Weights) -> None:
    positions = strand.firsts if forward else strand.ends
    pin(model, positions, forward, layer, boxes[0 if forward else -1])


@borrowing
def _step(
    model: Model,
    space: SectionRoom,
    strand: Strand,
    section: int,
    boxes: Indices,
    forward: bool,
    weights: Weights,
    layers: Weights,
    unused: Weights,
) -> float:
    """Take a read's current layer across a section, and into the next box if there is one."""
    current, crossed, box = layers[_CURRENT], layers[_CROSSED], boxes[section]
    cross(model, space, strand, section, box, forward, weights, (current, crossed, current), unused)
    following = section + 1 if forward else section - 1
    if not 0 <= following < len(boxes):
        return 0.0
    return move(model, crossed, box, current, boxes[following])


@borrowing
def _guides(
    model: Model,
    space: SectionRoom,
    strand: Strand,
    boxes: Indices,
    middle: int,
    betas: Betas,
    layers: Weights,
    unused: Weights,
) -> float:
    """Run plain BCJR on one read, keeping for each section the layer on its undecided side."""
    sections, current, log_scale = len(boxes), layers[_CURRENT], 0.0
    for direction in range(2):
        forward = direction == 1
        _start(model, strand, boxes, forward, current)
        log_scale = 0.0
        for step in range(sections):
            section = step if forward else sections - 1 - step
            if (section >= middle) == forward:
                _power(model, current, boxes[section], forward, betas.backward, layers[section])
            priors = strand.priors[max(model.trellis.symbol[section], 0)]
            log_scale += _step(
                model, space, strand, section, boxes, forward, priors, layers, unused
            )
    _start(model, strand, boxes, BACKWARD, current)
    return log_likelihood(model, strand, log_scale, layers[_CROSSED], boxes[-1], current)


@borrowing
def _power(
    model: Model, layer: Weights, box: Indices, forward: bool, exponent: float, out: Weights
) -> None:
    """Raise a layer to `exponent`, into `out`.

    The paper raises true probabilities to `exponent`, so the part of `Model`'s weighting by
    position that no longer cancels against the other side's layer is taken out here.
    """
    size, positions = layer_size(model, box), box[1, 0]
    largest = np.float32(0)
    for at in range(size):
        largest = max(largest, layer[at])
    step = float(model.alphabet) ** ((1 - exponent) * (1 if forward else -1))
    tilt = step ** (-positions / 2)
    for first in range(0, size, size // positions):
        for at in range(first, first + size // positions):
            ratio = layer[at] / largest
            if exponent != 1:
                ratio = ratio ** np.float32(exponent) if exponent > 0 else np.float32(1)
            # Bounded, or in a wide band it would lift the layers' floor above real paths.
            out[at] = max(ratio * min(max(tilt, 1e-7), 1e7), 1e-18)
        tilt *= step


@borrowing
def _believe(
    model: Model,
    space: SectionRoom,
    strand: Strand,
    section: int,
    box: Indices,
    forward: bool,
    layers: Weights,
    ones: Weights,
    belief: Weights,
) -> None:
    """Compute the log of equation (3) for one read, without the symbol's prior."""
    current, guide = layers[_CURRENT], layers[section]
    for value in range(len(ones)):
        ones[value] = 1
    sides = (guide, layers[_CROSSED], current) if forward else (current, layers[_CROSSED], guide)
    cross(model, space, strand, section, box, BACKWARD, ones, sides, belief)
    total = np.float32(1e-30)
    for value in range(len(belief)):
        total += belief[value]
    for value in range(len(belief)):
        belief[value] = np.log(belief[value] / total + np.float32(1e-20))


@borrowing
def _steer(betas: Betas, own: Weights, summed: Weights, priors: Weights, out: Weights) -> None:
    """Compute the paper's gamma times the priors, from log beliefs."""
    best = -np.inf
    for value in range(len(out)):
        out[value] = betas.intrinsic * own[value] + betas.extrinsic * (summed[value] - own[value])
        out[value] += np.log(priors[value] + np.float32(1e-30))
        best = max(best, out[value])
    for value in range(len(out)):
        out[value] = np.exp(max(out[value] - best, -25.0))
