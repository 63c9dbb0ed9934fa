"""Exact decoding of several reads (Maarouf et al., IV-A; Srinivasavaradhan et al., IV-A)."""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters
from dnacode.core.simd.lanes import LANES
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.multitrace.drift_window import DriftLimits, first_box, next_box, slack
from dnacode.decoders.multitrace.section import (
    BACKWARD,
    FORWARD,
    Model,
    SectionRoom,
    Strand,
    cross,
    layer_size,
    log_likelihood,
    make_model,
    make_room,
    move,
    pin,
    strands_of,
)
from dnacode.decoders.multitrace.sweep import Weights
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.decoders.selection import check_max_reads, plausible_reads
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode

# The default window: six deviations of the drift each way, and room for a burst.
_WINDOW_DEVIATIONS, _WINDOW_SLACK, _WIDEST_WINDOW = 12, 10, 128


class JointDecoder(Decoder):
    """BCJR on the multi-trace trellis. Time and memory are exponential in the number of reads.

    Each read's positions are followed in a window, at most `window` wide, that leaves out those
    holding less than `tolerance` of the probability. A cluster is cut to `max_reads` reads; without
    that option, one with more than `reads_that_fit` in `max_bytes` is refused. `max_insertions`
    caps the insertions before one base, as the first paper does, and takes errors as independent.
    """

    def __init__(
        self,
        code: InnerCode,
        channel: Channel,
        max_reads: int | None = None,
        *,
        tolerance: float = 1e-8,
        window: int | None = None,
        max_bytes: int = 512 << 20,
        max_insertions: int | None = None,
    ) -> None:
        super().__init__(code, channel)
        check_max_reads(max_reads)
        rates = channel.independent()
        if window is None:
            # With both ends known, drift deviates most in the middle, by half the total's.
            deviation = sqrt(code.length * (rates.insertion + rates.deletion)) / 2
            window = min(_WINDOW_SLACK + int(_WINDOW_DEVIATIONS * deviation), _WIDEST_WINDOW)
        if window < 1 or not 0 <= tolerance < 1:
            raise UsageError("the window must be at least 1, and the tolerance from 0 to below 1")
        if max_insertions is not None and max_insertions < 0:
            raise UsageError(f"max_insertions must not be negative, not {max_insertions}")
        self._limits = DriftLimits(
            window, float(tolerance), float(rates.insertion), float(rates.deletion)
        )
        self._model = make_model(code, channel, max_insertions)
        self.max_reads, self.max_bytes = max_reads, max_bytes
        self.reads_that_fit = 0
        while self._bytes(self.reads_that_fit + 1) <= max_bytes:
            self.reads_that_fit += 1
        self._check_fits(max_reads or 1)

    def log_likelihood(
        self, clusters: Clusters, offsets: Bases | None = None, priors: Probabilities | None = None
    ) -> NDArray[np.float64]:
        """Compute the likelihoods of `decode`, from the forward pass alone."""
        return self._run(clusters, *self._filled(len(clusters), offsets, priors), soft=False)[1]

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        return Posteriors.from_marginals(*self._run(clusters, offsets, priors, soft=True))

    def _run(
        self, clusters: Clusters, offsets: Bases, priors: Probabilities, soft: bool
    ) -> tuple[Probabilities, NDArray[np.float64]]:
        clusters, likelihoods = plausible_reads(clusters, self.code, self.channel, self.max_reads)
        most_reads = int(clusters.sizes.max(initial=0))
        self._check_fits(most_reads)
        cells = self.cells(most_reads)
        space, size = make_room(cells), cells * self.code.num_states
        layers = np.empty((len(self.code.trellis.symbol) + 3 if soft else 3) * size, np.float32)
        beliefs = priors.copy()
        for index, strand in strands_of(clusters, offsets, priors):
            likelihoods[index] += _bcjr(
                self._model, space, strand, self._limits, layers, size, beliefs[index], soft
            )
        # Reads that the channel rules out leave no belief, and the priors stand.
        return normalised(beliefs + np.float32(1e-25) * priors), likelihoods

    def cells(self, reads: int) -> int:
        """Count the most places that so many reads may be in at once."""
        widest = self.code.trellis.output.shape[3]
        return ((self._limits.window + slack(widest)) * self._model.phases) ** reads

    def _bytes(self, reads: int) -> int:
        layers = len(self.code.trellis.symbol) + 3
        return 4 * self.cells(reads) * (layers * self.code.num_states + LANES)

    def _check_fits(self, reads: int) -> None:
        if reads > self.reads_that_fit:
            fit = self.reads_that_fit
            raise UsageError(
                f"joint decoding of {reads} reads is too large for memory: with {self.code.name} "
                f"at {self.code.length} bases, {fit + 1} need {self._bytes(fit + 1) >> 20:,} MB "
                f"and the limit is {self.max_bytes >> 20:,} MB; use "
                + (f"at most {fit} reads, or " if fit else "")
                + "another decoder"
            )


@kernel
def _bcjr(
    model: Model,
    space: SectionRoom,
    strand: Strand,
    limits: DriftLimits,
    memory: Weights,
    size: int,
    beliefs: Weights,
    soft: bool,
) -> float:
    """Run BCJR on all the reads of one strand jointly.

    `memory` holds two spare layers of `size`, then the forward layers, packed.
    """
    symbol = model.trellis.symbol
    sections, reads = len(symbol), len(strand.firsts)
    crossed, ahead, layers = memory[:size], memory[size : 2 * size], memory[2 * size :]
    boxes = np.empty((sections, 2, reads), np.int64)
    places = np.empty(sections, np.int64)
    tables = np.empty((2, reads, limits.window + 2 * model.trellis.output.shape[3] + 1))
    unused = np.empty(beliefs.shape[1], np.float32)

    first_box(model, strand, limits, boxes[0])
    pin(model, strand.firsts, FORWARD, layers, boxes[0])
    log_scale, places[0] = 0.0, 0
    for section in range(sections):
        box, layer = boxes[section], layers[places[section] :]
        priors = strand.priors[max(symbol[section], 0)]
        cross(model, space, strand, section, box, FORWARD, priors, (layer, crossed, layer), unused)
        if section + 1 < sections:
            following = boxes[section + 1]
            next_box(model, strand, limits, section + 1, crossed, box, following, tables)
            places[section + 1] = places[section] + layer_size(model, box) if soft else 0
            log_scale += move(model, crossed, box, layers[places[section + 1] :], following)

    pin(model, strand.ends, BACKWARD, ahead, boxes[-1])
    result = log_likelihood(model, strand, log_scale, crossed, boxes[-1], ahead)
    for section in range(sections - 1 if soft else -1, -1, -1):
        box, layer = boxes[section], layers[places[section] :]
        priors = strand.priors[max(symbol[section], 0)]
        belief = beliefs[symbol[section]] if symbol[section] >= 0 else unused
        cross(model, space, strand, section, box, BACKWARD, priors, (ahead, crossed, layer), belief)
        if section > 0:
            move(model, crossed, box, ahead, boxes[section - 1])
    return result
