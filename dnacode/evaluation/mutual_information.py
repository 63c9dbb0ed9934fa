"""The mutual-information rate of an inner code (Maarouf et al., VI-B)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.core.sequences import Clusters
from dnacode.core.simd.lanes import LANES
from dnacode.decoders.joint import JointDecoder
from dnacode.errors import UsageError
from dnacode.evaluation.concatenated import Link
from dnacode.evaluation.metrics import Estimate, mean
from dnacode.inner.code import InnerCode

_CHEAP_CELLS = 6e8  # of the joint trellis, over all frames: about a second
_FEWEST_FRAMES, _ENOUGH_LETTERS = 8, 100_000


class InformationMeter:
    """Measures the code and channel of a link with the exact decoder, whatever the link's own."""

    def __init__(self, link: Link) -> None:
        code = link.decoder.code
        try:
            self._decoder = JointDecoder(code, link.exact_channel, link.reads)
        except UsageError as error:
            raise UsageError(f"for the mutual information, {error}") from error
        self._link = replace(link, field_size=code.symbol_size)

    @staticmethod
    def cheap_frames(link: Link, most: int) -> int:
        """Count the frames, up to `most`, that take about a second; 0 if too few to be of use."""
        code = link.decoder.code
        try:
            decoder = JointDecoder(code, link.exact_channel, link.reads)
        except UsageError:
            return 0
        vectors = -(-code.num_states * code.symbol_size // LANES)
        count = int(_CHEAP_CELLS / (decoder.cells(link.reads) * link.reads * code.length * vectors))
        enough = max(_ENOUGH_LETTERS // code.length, _FEWEST_FRAMES)
        return min(count, enough, most) if count >= _FEWEST_FRAMES else 0

    def terms(self, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
        """Sample log2 P(reads.

        message) - log2 P(reads), over the length, for `count` frames.
        """
        messages = self._link.random_words(count, rng)
        clusters, offsets = self._link.send(messages, rng)
        code, owners = self._decoder.code, clusters.owners
        known = np.eye(code.symbol_size, dtype=np.float32)[messages]
        # Given the message the reads are independent, and far cheaper one by one.
        singles = Clusters(clusters.reads, np.arange(len(owners) + 1))
        each = self._decoder.log_likelihood(singles, offsets[owners], known[owners])
        nats = np.bincount(owners, each, count) - self._decoder.log_likelihood(clusters, offsets)
        return nats / np.log(2) / code.length


def mutual_information_rate(
    code: InnerCode,
    channel: Channel,
    strands: int,
    rng: np.random.Generator,
    reads: int = 1,
    random_offset: bool = True,
) -> Estimate:
    """Estimate the bits per base open to an outer code that iterates with the inner one.

    This follows Maarouf et al., VI-B.

    Args:
        code: The inner code, whose messages are uniform.
        channel: Its bursts count, and its context does not.
        strands: How many to average over. Each is a forward pass of the joint decoder.
        rng: Draws the messages, offsets and errors.
        reads: Of each strand. The cost is exponential in this.
        random_offset: Add a random sequence to each strand, which the receiver knows.

    >>> from dnacode import IdsChannel, make_inner_code
    >>> code, rng = make_inner_code("tvc1", 400), np.random.default_rng(0)
    >>> round(mutual_information_rate(code, IdsChannel(0.1, 0.1, 0), 50, rng).value, 1)
    0.8
    """
    if strands < 1 or reads < 1:
        raise UsageError("the mutual information needs a strand and a read")
    link = Link(JointDecoder(code, channel, reads), code.symbol_size, reads, random_offset)
    return mean(InformationMeter(link).terms(strands, rng))
