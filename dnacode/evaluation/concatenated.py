"""One outer codeword on one strand, with turbo iteration (Maarouf et al., II-B)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel, IdsChannel
from dnacode.channel.sample import sample_reads
from dnacode.channel.transmit import transmit
from dnacode.core.sequences import Bases, Clusters, Reads
from dnacode.decoders.base import Decoder
from dnacode.decoders.probabilities import Probabilities
from dnacode.decoders.turbo import Schedule, turbo_rounds
from dnacode.errors import UsageError
from dnacode.evaluation.slots import Placement, Slots
from dnacode.inner.code import Symbols
from dnacode.outer.base import OuterCode
from dnacode.outer.evolution import centred
from dnacode.outer.polar import PolarCode
from dnacode.qc.profile import RunProfile
from dnacode.qc.replay import replay_clusters

# Short cycles make a struggling outer decoder too sure of itself, so turbo rounds run it briefly.
_ITERATIONS_A_ROUND, _LAST_ITERATIONS = 10, 100


class SentFrames(NamedTuple):
    clusters: Clusters
    offsets: Bases  # (frame, base)


@dataclass(frozen=True)
class Link:
    """The channel that an outer code sees: inner encoder, reads, inner decoder.

    This is the one-strand scheme of Maarouf et al., II-B.

    Args:
        decoder: Holds the inner code, and the channel that it assumes.
        field_size: Of the outer code: 2, 4 or 16. An inner symbol holds one of its symbols or
            several, the first in its highest bits.
        reads: Noisy copies of each strand.
        random_offset: Add a new random sequence to each strand, which the decoder is told.
        source: The channel or profile that reads are drawn from, with all its detail. By default,
            the bursts of the decoder's channel.

    >>> from dnacode import IdsChannel, make_decoder, make_inner_code
    >>> decoder = make_decoder("joint", make_inner_code("tvc2", 128), IdsChannel(0.05, 0.05, 0))
    >>> link = Link(decoder, field_size=4)
    >>> link.length, link.samples(3, np.random.default_rng(0)).shape
    (64, (3, 64, 4))
    """

    decoder: Decoder
    field_size: int
    reads: int = 1
    random_offset: bool = True
    source: Channel | RunProfile | None = None
    slots: Slots = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "slots", Slots(self.decoder.code, self.field_size))

    @property
    def length(self) -> int:
        """Field symbols on a strand."""
        return len(self.slots)

    def random_words(self, count: int, rng: np.random.Generator) -> Symbols:
        """Draw uniform symbols, (frame, position)."""
        return rng.integers(self.field_size, size=(count, self.length), dtype=np.uint8)

    @property
    def exact_channel(self) -> Channel:
        """The channel whose bursts are all there is to the reads."""
        if self.source is None or isinstance(self.source, IdsChannel):
            return self.source or self.decoder.channel
        raise UsageError("the reads must have independent errors")

    def send(
        self, words: Symbols, rng: np.random.Generator, errors: np.random.Generator | None = None
    ) -> SentFrames:
        """Simulate the reads and offsets of a strand for each row of `words`, (frame, position).

        `errors` draws the reads in place of `rng`, so that other codes can meet the same ones.
        """
        code = self.decoder.code
        letters = code.alphabet if self.random_offset else 1
        offsets = rng.integers(letters, size=(len(words), code.length), dtype=np.uint8)
        strands = code.encode(self.slots.packed(words), offsets)
        source, rng = self.source, errors or rng
        if source is None or isinstance(source, IdsChannel):
            return SentFrames(transmit(strands, self.exact_channel, self.reads, rng), offsets)
        if isinstance(source, RunProfile):
            clusters = replay_clusters(source, Reads.from_rows(strands), self.reads, rng)
        else:
            clusters = sample_reads(Reads.from_rows(strands), source, self.reads, rng)
        return SentFrames(clusters, offsets)

    def receive(self, frames: SentFrames, priors: Probabilities | None = None) -> Probabilities:
        """Decode to extrinsic probabilities, (frame, position, value), given `priors` alike."""
        found = self.decoder.decode(*frames, None if priors is None else self.slots.joined(priors))
        return self.slots.extrinsic(found.probabilities, priors)

    def samples(self, count: int, rng: np.random.Generator) -> Probabilities:
        """Send and decode `count` random words, `centred` for the outer codes' design tools."""
        words = self.random_words(count, rng)
        return centred(self.receive(self.send(words, rng)), words)


def decode_frames(
    link: Link,
    outer: OuterCode,
    frames: SentFrames,
    rounds: int = 1,
    beliefs: Probabilities | None = None,
) -> tuple[Symbols, NDArray[np.bool_]]:
    """Decode each frame's message, and whether it is verified, in at most `rounds` inner passes.

    The codeword fills a frame's first positions. `beliefs` are `link.receive(frames)`, if known.
    """
    if rounds < 1:
        raise UsageError("decoding takes at least one round")
    if isinstance(outer, PolarCode):  # of a word that fails, it has nothing to hand back
        rounds = 1
    count = len(frames.offsets)
    latest = np.array(link.receive(frames) if beliefs is None else beliefs)
    places = np.arange(count * link.length).reshape(count, link.length)[:, : outer.length]

    def inner_step(priors: Probabilities, _open_bits: object) -> Probabilities:
        due = np.flatnonzero(~result.verified)
        left = SentFrames(frames.clusters.take(due), frames.offsets[due])
        latest[due] = link.receive(left, priors[due])
        return latest

    # Frames are independent, so the stalling of some must not end the loop for others.
    schedule = Schedule(rounds, rounds, _ITERATIONS_A_ROUND, _LAST_ITERATIONS, resume=False)
    placement = Placement(places, count, link.length)
    for turn in turbo_rounds(outer, placement, latest, inner_step, schedule):
        result = turn.result
    return result.messages, result.verified


def frame_errors(
    link: Link, outer: OuterCode, count: int, rng: np.random.Generator, rounds: int = 1
) -> NDArray[np.bool_]:
    """Send random messages, one to a strand, and say which came back wrong (Maarouf et al., VII).

    Args:
        link: The inner code, channel and decoder.
        outer: A code of the link's length and field.
        count: SentFrames to send; the result has one entry for each.
        rng: Draws the messages, offsets and errors.
        rounds: Most runs of the inner decoder; 1 is no turbo iteration.

    >>> from dnacode import IdsChannel, make_decoder, make_inner_code, make_outer_code
    >>> decoder = make_decoder("joint", make_inner_code("tvc2", 256), IdsChannel(0.02, 0.02, 0))
    >>> outer = make_outer_code("ldpc", 64, 32, 16)
    >>> frame_errors(Link(decoder, 16), outer, 3, np.random.default_rng(0)).tolist()
    [False, False, False]
    """
    if (link.length, link.field_size) != (outer.length, outer.field_size):
        raise UsageError(
            f"the inner code carries {link.length} symbols of GF({link.field_size}), but the outer "
            f"code has {outer.length} of GF({outer.field_size})"
        )
    messages = rng.integers(outer.field_size, size=(count, outer.dimension), dtype=np.uint8)
    decoded, _ = decode_frames(link, outer, link.send(outer.encode(messages), rng), rounds)
    return np.any(decoded != messages, axis=1)
