"""How much less work a sequential decoder does than one that sweeps the whole trellis."""

import numpy as np
from numpy.typing import ArrayLike

from dnacode.channel.base import Channel
from dnacode.decoders.sequential.drift_tree import drift_probabilities
from dnacode.inner.code import InnerCode
from dnacode.sequences import Indices


def fano_reduction(code: InnerCode, steps: ArrayLike, max_drift: int = 30) -> float:
    """Viterbi's nodes over Fano's mean forward steps (Banerjee, Lenz and Wachter-Zeh, eq. 25).

    Nodes are those that can be reached and that begin a section before the code's tail.
    """
    states, _ = _reachable(code)
    drifts = 2 * np.minimum(code.trellis.starts[:-1], max_drift) + 1
    before_tail = slice(int(code.trellis.symbol.argmax()) + 1)
    return float((states * drifts)[before_tail].sum() / np.mean(np.asarray(steps)))


def stack_reduction(
    code: InnerCode, channel: Channel, num_reads: int, steps: ArrayLike, excluded: float = 1e-10
) -> float:
    """Separate BCJR's branches over the stack's mean steps (Banerjee, Welter et al., IV-B).

    A section may gain or lose as many bases as it emits. The trellis leaves out the highest and
    the lowest drifts that together have probability `excluded` at the end of a read.
    """
    ids, starts = channel.independent(), code.trellis.starts
    reach = min(code.length, 1000)
    ending = drift_probabilities(ids, code.length, reach)[-1]
    likely = np.minimum(ending.cumsum(), ending[::-1].cumsum()[::-1]) > excluded / 2
    lowest, highest = np.flatnonzero(likely)[[0, -1]] - reach
    drifts = starts[:-1].clip(0, max(highest, 0)) + starts[:-1].clip(0, max(-lowest, 0)) + 1
    changes = 1 + np.diff(starts) * (int(ids.insertion > 0) + int(ids.deletion > 0))
    _, edges = _reachable(code)
    return float(num_reads * (edges * drifts * changes).sum() / np.mean(np.asarray(steps)))


def _reachable(code: InnerCode) -> tuple[Indices, Indices]:
    """How many states begin each section, and how many edges leave them."""
    states, num_states, num_edges = np.zeros(1, np.int32), [], []
    for next_state in code.trellis.next_state:
        targets = next_state[states]
        num_states.append(len(states))
        num_edges.append(np.count_nonzero(targets >= 0))
        states = np.unique(targets[targets >= 0])
    return np.array(num_states), np.array(num_edges)
