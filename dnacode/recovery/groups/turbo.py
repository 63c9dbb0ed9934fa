"""One group: the inner and outer decoders take turns until its checksum holds."""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.decoders.adapt import adapt_channel
from dnacode.decoders.base import Probabilities, normalised
from dnacode.decoders.catalogue import make_decoder
from dnacode.format.pool import Layout
from dnacode.recovery.addresses.claims import Judge
from dnacode.recovery.addresses.seating import Evidence, merge_twins
from dnacode.recovery.groups.strands import Strands
from dnacode.sequences import Clusters, Indices

logger = logging.getLogger(__name__)

_OUTER_ITERATIONS = 12
_ENOUGH_TO_REFIT = 100  # clusters of three reads or more
_PRIOR_DOUBT = np.float32(2e-3)  # lets the reads overrule an outer decoder that is sure and wrong
_NEARLY_DONE = 0.002  # open bits, as a share of the message, that parity words may mend


class _Effort(NamedTuple):
    least_information: float  # from the first pass, over the message; with less, do not try
    most_rounds: int
    patience: int  # rounds without progress


_GLANCE = _Effort(1.04, 4, 1)
_FULL = _Effort(0.7, 60, 3)


class Outcome(NamedTuple):
    chunk: bytes | None
    rounds: int
    information: NDArray[np.float64]  # (strand): bits from the first pass of the inner decoder
    tickets: Indices  # of the strands that were given reads
    clusters: Clusters  # those reads, turned forward


class Method(NamedTuple):
    decoder: str
    channel: Channel
    refit: bool  # the channel is a first estimate, not the user's choice


def decode_group(layout: Layout, method: Method, group: int, evidence: Evidence) -> Outcome:
    """`auto` first tries separate decoding, which is many times faster and often enough."""
    channel, evidence = method.channel, merge_twins(evidence)
    judge = Judge(layout, channel)

    def attempt(name: str, effort: _Effort) -> Outcome:
        strands = Strands(layout, judge, make_decoder(name, layout.code, channel), group, evidence)
        return Outcome(*_iterate(layout, group, strands, effort), *strands.seated())

    if method.decoder == "auto":
        outcome = attempt("separate", _GLANCE)
        if outcome.chunk is not None:
            return outcome
        if method.refit and np.sum(outcome.clusters.sizes > 2) >= _ENOUGH_TO_REFIT:
            channel = adapt_channel(outcome.clusters, layout.code.length)
    return attempt(method.decoder, _FULL)


def _iterate(
    layout: Layout, group: int, strands: Strands, effort: _Effort
) -> tuple[bytes | None, int, NDArray[np.float64]]:
    beliefs = strands.first_beliefs()
    information = np.maximum(layout.strand_bits - _entropies(beliefs), 0)
    if information.sum() < effort.least_information * layout.message_bits:
        return None, 1, information
    state, least_open, idle = None, np.inf, 0
    for rounds in range(1, effort.most_rounds + 1):
        result = layout.outer.decode(layout.by_codeword(beliefs), _OUTER_ITERATIONS, state)
        if result.verified.all():
            return layout.chunk_of(group, result.messages, result.verified), rounds, information
        state, extrinsic = result.state, layout.by_strand(result.extrinsic)
        still_open = _entropies(normalised(beliefs * extrinsic)).sum() / layout.message_bits
        logger.debug("group %d, round %d: %.4f of the message is open", group, rounds, still_open)
        least_open, idle = (
            (still_open, 0) if still_open < 0.99 * least_open else (least_open, idle + 1)
        )
        last = idle >= effort.patience or rounds == effort.most_rounds
        # Polar codewords finish one by one, so theirs may be mended at any time.
        if last or still_open < _NEARLY_DONE or result.verified.mean() > 0.9:
            chunk = layout.chunk_of(group, result.messages, result.verified)
            if last or chunk is not None:
                break
        priors = extrinsic * (1 - _PRIOR_DOUBT) + _PRIOR_DOUBT / layout.code.symbol_size
        beliefs = strands.next_beliefs(priors, _entropies(normalised(beliefs * priors)))
    return chunk, rounds, information


def _entropies(probabilities: Probabilities) -> NDArray[np.float64]:
    """Bits for each strand."""
    logs = np.log2(probabilities + np.float32(1e-20))
    return -np.einsum("svq,svq->s", probabilities, logs).astype(np.float64)
