"""The work of decoders, as the papers count it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dnacode.channel.base import Channel
from dnacode.core.sequences import Indices
from dnacode.decoders.base import Decoder
from dnacode.decoders.capped import CappedSeparateDecoder
from dnacode.decoders.joint import JointDecoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.decoders.sequential.drift_tree import drift_probabilities
from dnacode.decoders.sequential.fano import FanoDecoder
from dnacode.decoders.sequential.stack import StackDecoder
from dnacode.inner.code import InnerCode


class TrellisSize(NamedTuple):
    drifts: int  # that one read may have
    states: int  # of code and drifts, at one place
    edges: float  # over the strand, and for separate decoding over all reads


def trellis_size(
    code: InnerCode, channel: Channel, reads: int = 1, joint: bool = False, max_insertions: int = 2
) -> TrellisSize:
    """Compute the size of the paper's BCJR trellis (Maarouf et al., IV-C and VII-D).

    Our decoders send one base at a time, and visit far fewer edges than this.

    Args:
        code: Each section counts with its own width, so the tail is included.
        channel: Drifts reach five deviations of the final one, each way.
        reads: Of one strand.
        joint: One trellis for all reads, and not one for each.
        max_insertions: Before one base.

    >>> from dnacode import IdsChannel, make_inner_code
    >>> trellis_size(make_inner_code("tvc2", 960), IdsChannel(0.15, 0.15, 0), reads=2)
    TrellisSize(drifts=131, states=131, edges=13079040.0)
    """
    rates = channel.independent()
    noise = max(rates.insertion, rates.deletion)
    drifts = int(10 * math.sqrt(code.length * noise / (1 - noise))) + 1
    changes = np.diff(code.trellis.starts) * (max_insertions + 1) + 1.0
    edges = np.count_nonzero(code.trellis.next_state >= 0, axis=(1, 2))
    together, trellises = (reads, 1) if joint else (1, reads)
    total = trellises * float(edges @ (drifts * changes) ** together)
    return TrellisSize(drifts, code.num_states * drifts**together, total)


def fano_reduction(code: InnerCode, steps: ArrayLike, max_drift: int = 30) -> float:
    """Divide Viterbi's nodes by Fano's mean forward steps.

    This is equation (25) of Banerjee, Lenz and Wachter-Zeh.

    Args:
        code: Nodes are those that can be reached and that begin a section before its tail.
        steps: Of each read, as in `Posteriors.steps`, or their mean.
        max_drift: Of Viterbi's trellis, each way.

    >>> from dnacode import make_inner_code
    >>> round(fano_reduction(make_inner_code("poly:1,3,3", 303, alphabet=2), [101, 109]))
    110
    """
    states, _ = _reachable(code)
    drifts = 2 * np.minimum(code.trellis.starts[:-1], max_drift) + 1
    before_tail = slice(int(code.trellis.symbol.argmax()) + 1)
    return float((states * drifts)[before_tail].sum() / np.mean(np.asarray(steps)))


def stack_reduction(
    code: InnerCode,
    channel: Channel,
    num_reads: int,
    steps: ArrayLike,
    excluded: float = 1e-10,
    *,
    successors: bool = False,
) -> float:
    """Divide separate BCJR's branches by the stack's mean steps (Banerjee, Welter et al., IV-B).

    Args:
        code: A section may gain or lose as many bases as it emits.
        channel: Says whether there are insertions and deletions, and how far reads drift.
        num_reads: That one search takes together.
        steps: Of each search, as in `Posteriors.steps`, or their mean.
        excluded: The trellis leaves out the highest and lowest drifts that together have this
            probability at the end of a read.
        successors: Count each step as the successors of a node, on average over the sections:
            its edges, times the changes of drift to the power of `num_reads`.

    >>> from dnacode import IdsChannel, make_inner_code
    >>> code, channel = make_inner_code("syndrome:cc2", 139, 2), IdsChannel(0.01, 0.01, 0, 2)
    >>> [round(stack_reduction(code, channel, 2, 1000, successors=each)) for each in (False, True)]
    [2773, 173]
    """
    ids, starts = channel.independent(), code.trellis.starts
    reach = min(code.length, 1000)
    ending = drift_probabilities(ids, code.length, reach)[-1]
    likely = np.minimum(ending.cumsum(), ending[::-1].cumsum()[::-1]) > excluded / 2
    lowest, highest = np.flatnonzero(likely)[[0, -1]] - reach if likely.any() else (-reach, reach)
    drifts = starts[:-1].clip(0, max(highest, 0)) + starts[:-1].clip(0, max(-lowest, 0)) + 1
    changes = 1.0 + np.diff(starts) * (int(ids.insertion > 0) + int(ids.deletion > 0))
    states, edges = _reachable(code)
    work = np.mean(np.asarray(steps))
    if successors:
        work *= np.mean(edges / states * changes**num_reads)
    return float(num_reads * (edges * drifts * changes).sum() / work)


class Work(NamedTuple):
    reduction: float | None = None
    successor_reduction: float | None = None
    trellis_edges: float | None = None


def work_of(decoder: Decoder, reads: int, mean_steps: float | None) -> Work:
    """Measure a decoder's work as its paper does, from its steps on a cluster of `reads`."""
    code, channel = decoder.code, decoder.channel
    if isinstance(decoder, JointDecoder):
        used = min(reads, decoder.max_reads or reads)
        return Work(trellis_edges=trellis_size(code, channel, used, joint=True).edges)
    if isinstance(decoder, SeparateDecoder | CappedSeparateDecoder):
        return Work(trellis_edges=trellis_size(code, channel, reads).edges)
    if not isinstance(decoder, FanoDecoder | StackDecoder) or not mean_steps:
        return Work()
    used = min(reads, decoder.max_reads)
    together = min(used, decoder.joint_reads)
    steps = mean_steps * together / used
    if isinstance(decoder, FanoDecoder):
        return Work(fano_reduction(code, steps, decoder.tree.max_drift))
    return Work(
        stack_reduction(code, channel, together, steps),
        stack_reduction(code, channel, together, steps, successors=True),
    )


def _reachable(code: InnerCode) -> tuple[Indices, Indices]:
    """Count the states that begin each section, and the edges that leave them."""
    states, num_states, num_edges = np.zeros(1, np.int32), [], []
    for next_state in code.trellis.next_state:
        targets = next_state[states]
        num_states.append(len(states))
        num_edges.append(np.count_nonzero(targets >= 0))
        states = np.unique(targets[targets >= 0])
    return np.array(num_states), np.array(num_edges)
