"""The turbo loop: an outer and an inner decoder take turns (Maarouf et al., II-B).

`decode`, `evaluate` and `curve` all run this loop, and differ in their `Schedule`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dnacode.decoders.probabilities import Probabilities, entropies
from dnacode.outer.base import OuterCode, OuterResult

_PRIOR_DOUBT = np.float32(2e-3)  # lets the reads overrule an outer decoder that is sure and wrong
_PROGRESS = 0.99  # a round has gained if it leaves open less than this share of the fewest so far

InnerStep = Callable[[Probabilities, NDArray[np.float64]], Probabilities]
"""From priors, (strand, symbol, value), and each strand's open bits, to extrinsic probabilities.

It may hand back a strand's earlier probabilities where little is open.
"""


class Interleaver(Protocol):
    """Where the symbols of the codewords lie on the strands."""

    def by_codeword(self, by_strand: Probabilities, /) -> Probabilities:
        """Rearrange (strand, symbol, value) as (codeword, place, value)."""

    def by_strand(self, by_codeword: Probabilities, /) -> Probabilities:
        """Undo `by_codeword`; symbols of no codeword come out uniform."""


class Schedule(NamedTuple):
    """How long the turbo loop runs, and how it spends the outer decoder's iterations."""

    most_rounds: int  # runs of the outer decoder
    patience: int  # rounds without progress, after which the loop ends
    iterations: int = 12  # of belief propagation, in a round
    last_iterations: int = 12  # the same, in round `most_rounds`
    # Belief propagation goes on from its last messages, which is quickest for long codes. Without
    # this it starts afresh, which short cycles need, and verified codewords are left alone.
    resume: bool = True


class TurboRound(NamedTuple):
    """Where decoding stands after a run of the outer decoder."""

    number: int  # from 1
    result: OuterResult  # for all codewords
    open_bits: float  # the entropy that is left, over all strands
    last: bool  # all is verified, or the schedule is used up


def turbo_rounds(
    outer: OuterCode,
    interleaver: Interleaver,
    beliefs: Probabilities,
    inner_step: InnerStep,
    schedule: Schedule,
) -> Iterator[TurboRound]:
    """Run turbo decoding and yield each round.

    It starts from the inner decoder's first `beliefs`, (strand, symbol, value). The inner decoder
    runs again only when the next round is asked for, so a caller with a check of its own may stop
    early at no cost.
    """
    result, fewest, idle = None, np.inf, 0
    for number in range(1, schedule.most_rounds + 1):
        final = number == schedule.most_rounds
        iterations = schedule.last_iterations if final else schedule.iterations
        words = interleaver.by_codeword(beliefs)
        if schedule.resume:
            result = outer.decode(words, iterations, result and result.state)
        else:
            result = _decode_unverified(outer, words, iterations, result)
        if result.verified.all():
            yield TurboRound(number, result, 0.0, True)
            return
        extrinsic = interleaver.by_strand(result.extrinsic)
        open_bits = float(entropies(beliefs * extrinsic).sum())
        fewest, idle = (open_bits, 0) if open_bits < _PROGRESS * fewest else (fewest, idle + 1)
        last = final or idle >= schedule.patience
        yield TurboRound(number, result, open_bits, last)
        if last:
            return
        priors = extrinsic * (1 - _PRIOR_DOUBT) + _PRIOR_DOUBT / extrinsic.shape[2]
        beliefs = inner_step(priors, entropies(beliefs * priors))


def _decode_unverified(
    outer: OuterCode, words: Probabilities, iterations: int, earlier: OuterResult | None
) -> OuterResult:
    """Start afresh on the words that `earlier` left open. A verified word becomes certain."""
    if earlier is None:
        messages = np.zeros((len(words), outer.dimension), np.uint8)
        earlier = OuterResult(messages, np.empty_like(words), np.zeros(len(words), bool))
    pending = np.flatnonzero(~earlier.verified)
    found = outer.decode(words[pending], iterations)
    result = OuterResult(earlier.messages.copy(), earlier.extrinsic.copy(), earlier.verified.copy())
    result.messages[pending], result.extrinsic[pending], result.verified[pending] = found[:3]
    if found.verified.any() and not result.verified.all():
        settled = outer.encode(found.messages[found.verified])
        result.extrinsic[pending[found.verified]] = np.eye(outer.field_size, dtype="f4")[settled]
    return result
