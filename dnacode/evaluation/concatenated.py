"""One outer codeword on one strand, with turbo iteration (Maarouf et al., II-B)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.transmit import transmit
from dnacode.decoders.base import Decoder, Probabilities, normalised
from dnacode.errors import UsageError
from dnacode.inner.code import Symbols
from dnacode.outer.base import OuterCode
from dnacode.outer.evolution import centred
from dnacode.sequences import Bases, Clusters

# Short cycles make a struggling outer decoder too sure of itself. Turbo rounds therefore restart
# it, run it briefly, and mix this much of the uniform distribution into what it says.
_PRIOR_DOUBT = np.float32(0.01)
_ITERATIONS_A_ROUND = 10


class Frames(NamedTuple):
    clusters: Clusters
    offsets: Bases


@dataclass(frozen=True)
class Link:
    """The channel that an outer code sees: inner encoder, `reads` noisy copies, inner decoder.

    An inner symbol holds one symbol of the field or several, the first in its highest bits.
    """

    decoder: Decoder
    field_size: int
    reads: int = 1
    random_offset: bool = True

    def __post_init__(self) -> None:
        code = self.decoder.code
        if self.field_size not in (2, 4, 16) or self.field_size > code.symbol_size:
            raise UsageError(f"the symbols of {code.name} cannot hold GF({self.field_size})")

    @property
    def length(self) -> int:
        return self.decoder.code.num_symbols * len(self._shifts)

    def send(self, words: Symbols, rng: np.random.Generator) -> Frames:
        code = self.decoder.code
        parts = words.reshape(len(words), code.num_symbols, len(self._shifts))
        symbols = (parts << self._shifts).sum(axis=2).astype(np.uint8)
        letters = code.alphabet if self.random_offset else 1
        offsets = rng.integers(letters, size=(len(words), code.length), dtype=np.uint8)
        strands = code.encode(symbols, offsets)
        return Frames(transmit(strands, self.decoder.channel, self.reads, rng), offsets)

    def receive(self, frames: Frames, priors: Probabilities | None = None) -> Probabilities:
        """Extrinsic probabilities, (frame, position, value), given `priors` of that shape."""
        count, size = len(frames.offsets), self.decoder.code.symbol_size
        digits = np.arange(size)[:, None] >> self._shifts & self.field_size - 1
        joined = None
        if priors is not None:
            parts = priors.reshape(count, -1, len(self._shifts), self.field_size)
            joined = parts[:, :, np.arange(len(self._shifts)), digits].prod(axis=3)
        beliefs = self.decoder.decode(*frames, joined).probabilities
        if size > self.field_size:
            marginals = np.eye(self.field_size, dtype=np.float32)[digits].reshape(size, -1)
            beliefs = (beliefs @ marginals).reshape(count, self.length, self.field_size)
        return beliefs if priors is None else normalised(beliefs / priors)

    def samples(self, count: int, rng: np.random.Generator) -> Probabilities:
        """The output for `count` random words, centred for the outer codes' design tools."""
        words = rng.integers(self.field_size, size=(count, self.length), dtype=np.uint8)
        return centred(self.receive(self.send(words, rng)), words)

    @property
    def _shifts(self) -> NDArray[np.int64]:
        return np.arange(0, self.decoder.code.symbol_bits, self.field_size.bit_length() - 1)[::-1]


def decode_frames(
    link: Link, outer: OuterCode, frames: Frames, rounds: int = 1
) -> tuple[Symbols, NDArray[np.bool_]]:
    """Each frame's message and whether it is verified, after at most `rounds` inner decodings."""
    if rounds < 1:
        raise UsageError("decoding takes at least one round")
    messages = np.zeros((len(frames.offsets), outer.dimension), np.uint8)
    verified = np.zeros(len(messages), bool)
    pending, priors = np.arange(len(messages)), None
    for remaining in reversed(range(rounds)):
        left = Frames(frames.clusters.take(pending), frames.offsets[pending])
        result = outer.decode(link.receive(left, priors), _ITERATIONS_A_ROUND if remaining else 100)
        messages[pending], verified[pending] = result.messages, result.verified
        pending = pending[~result.verified]
        if not len(pending):
            break
        priors = result.extrinsic[~result.verified] * (1 - _PRIOR_DOUBT)
        priors += _PRIOR_DOUBT / outer.field_size
    return messages, verified


def frame_errors(
    link: Link, outer: OuterCode, count: int, rng: np.random.Generator, rounds: int = 1
) -> NDArray[np.bool_]:
    """Send `count` random messages, and say which came back wrong."""
    if (link.length, link.field_size) != (outer.length, outer.field_size):
        raise UsageError(
            f"the inner code carries {link.length} symbols of GF({link.field_size}), but the outer "
            f"code has {outer.length} of GF({outer.field_size})"
        )
    messages = rng.integers(outer.field_size, size=(count, outer.dimension), dtype=np.uint8)
    decoded, _ = decode_frames(link, outer, link.send(outer.encode(messages), rng), rounds)
    return np.any(decoded != messages, axis=1)
