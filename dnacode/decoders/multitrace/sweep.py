"""One base through the channel of each read in turn, in place on a box of read positions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, INSERT, SUBSTITUTE
from dnacode.core.jit import borrowing
from dnacode.core.sequences import Bases, Indices
from dnacode.core.simd.lanes import load, splat, store

Weights = NDArray[np.float32]

NO_CAP = -1


@borrowing
def send(
    events: Weights,
    phases: int,
    max_insertions: int,
    emissions: Weights,
    bases: Bases,
    box: Indices,
    cells: Weights,
    forward: bool,
) -> None:
    """Send one base through the channel of every read, forward or backward, in place.

    `cells` are laid out as in section.py, with an edge of the code to a lane. Rows 2y and 2y + 1 of
    `emissions` weigh reading letter y by a copy and by a substitution. With one phase, row 2y
    weighs both, the events' probabilities included. A cap on insertions needs one phase.
    """
    stride = len(cells)
    for read in range(box.shape[1]):
        letters = bases[box[0, read] : box[0, read] + box[1, read] - 1]
        span, stride = stride, stride // (box[1, read] * phases)
        for block in range(0, len(cells), span):
            for first in range(block, block + stride):
                if max_insertions != NO_CAP and forward:
                    _insert(events, max_insertions, len(letters), cells, first, stride)
                    _emit(events, emissions, letters, cells, first, stride)
                elif max_insertions != NO_CAP:
                    _emit_back(events, emissions, letters, cells, first, stride)
                    last = first + len(letters) * stride
                    _insert(events, max_insertions, len(letters), cells, last, -stride)
                elif phases == 1 and forward:
                    _independent(events, emissions, letters, cells, first, stride)
                elif phases == 1:
                    _independent_back(events, emissions, letters, cells, first, stride)
                elif forward:
                    _bursty(events, emissions, letters, cells, first, stride)
                else:
                    _bursty_back(events, emissions, letters, cells, first, stride)


@borrowing
def _insert(events: Weights, most: int, count: int, cells: Weights, cell: int, stride: int) -> None:
    """Apply up to `most` insertions, along `count` + 1 cells.

    A negative stride is the transpose.
    """
    insert = splat(events[CALM, INSERT])
    for at in range(count, 0, -1):
        waiting = splat(0)
        for earlier in range(max(at - most, 0), at + 1):
            waiting = waiting * insert + load(cells, cell + earlier * stride)
        store(cells, cell + at * stride, waiting)


@borrowing
def _emit(
    events: Weights, emissions: Weights, letters: Bases, cells: Weights, cell: int, stride: int
) -> None:
    delete, sent = splat(events[CALM, DELETE]), splat(0)
    for at in range(len(letters) + 1):
        waiting = load(cells, cell + at * stride)
        store(cells, cell + at * stride, sent + waiting * delete)
        if at < len(letters):
            sent = waiting * load(emissions, 2 * letters[at])


@borrowing
def _emit_back(
    events: Weights, emissions: Weights, letters: Bases, cells: Weights, cell: int, stride: int
) -> None:
    delete = splat(events[CALM, DELETE])
    for at in range(len(letters) + 1):
        total = load(cells, cell + at * stride) * delete
        if at < len(letters):
            total += load(cells, cell + (at + 1) * stride) * load(emissions, 2 * letters[at])
        store(cells, cell + at * stride, total)


@borrowing
def _independent(
    events: Weights, emissions: Weights, letters: Bases, cells: Weights, cell: int, stride: int
) -> None:
    insert, delete = splat(events[CALM, INSERT]), splat(events[CALM, DELETE])
    waiting = load(cells, cell)
    store(cells, cell, waiting * delete)
    for at in range(len(letters)):
        cell += stride
        sent = waiting * load(emissions, 2 * letters[at])
        waiting = load(cells, cell) + waiting * insert
        store(cells, cell, sent + waiting * delete)


@borrowing
def _independent_back(
    events: Weights, emissions: Weights, letters: Bases, cells: Weights, cell: int, stride: int
) -> None:
    insert, delete = splat(events[CALM, INSERT]), splat(events[CALM, DELETE])
    cell += len(letters) * stride
    ahead = load(cells, cell)
    waiting = ahead * delete
    store(cells, cell, waiting)
    for at in range(len(letters) - 1, -1, -1):
        cell -= stride
        sent = ahead * load(emissions, 2 * letters[np.uint64(at)])
        ahead = load(cells, cell)
        waiting = sent + ahead * delete + waiting * insert
        store(cells, cell, waiting)


@borrowing
def _bursty(
    events: Weights, emissions: Weights, letters: Bases, cells: Weights, cell: int, stride: int
) -> None:
    """Send one base forward along one read, with errors that come in bursts."""
    after_copy, after_error = _event_weights(events, CALM), _event_weights(events, ERRED)
    inserted, copied, substituted = splat(0), splat(0), splat(0)
    for at in range(len(letters) + 1):
        calm, erred = load(cells, cell), load(cells, cell + stride) + inserted
        store(cells, cell, copied)
        deleted = calm * after_copy[DELETE] + erred * after_error[DELETE]
        store(cells, cell + stride, substituted + deleted)
        if at < len(letters):
            inserted = calm * after_copy[INSERT] + erred * after_error[INSERT]
            copied = calm * after_copy[COPY] + erred * after_error[COPY]
            copied = copied * load(emissions, 2 * letters[at])
            substituted = calm * after_copy[SUBSTITUTE] + erred * after_error[SUBSTITUTE]
            substituted = substituted * load(emissions, 2 * letters[at] + 1)
        cell += 2 * stride


@borrowing
def _bursty_back(
    events: Weights, emissions: Weights, letters: Bases, cells: Weights, cell: int, stride: int
) -> None:
    """Apply the transpose of `_bursty`."""
    after_copy, after_error = _event_weights(events, CALM), _event_weights(events, ERRED)
    inserted, copied, substituted = splat(0), splat(0), splat(0)
    cell += 2 * len(letters) * stride
    for at in range(len(letters), -1, -1):
        calm, erred = load(cells, cell), load(cells, cell + stride)
        store(cells, cell, _mix(after_copy, inserted, erred, substituted, copied))
        inserted = _mix(after_error, inserted, erred, substituted, copied)
        store(cells, cell + stride, inserted)
        if at > 0:
            copied = calm * load(emissions, 2 * letters[np.uint64(at - 1)])
            substituted = erred * load(emissions, 2 * letters[np.uint64(at - 1)] + 1)
        cell -= 2 * stride


@borrowing
def _event_weights(events: Weights, phase: int) -> Any:
    row = events[phase]
    return splat(row[0]), splat(row[1]), splat(row[2]), splat(row[3])


@borrowing
def _mix(weights: Any, inserted: Any, deleted: Any, substituted: Any, copied: Any) -> Any:
    sent = copied * weights[COPY] + substituted * weights[SUBSTITUTE]
    return sent + deleted * weights[DELETE] + inserted * weights[INSERT]
