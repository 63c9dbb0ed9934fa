"""Error rates, information rates and work against noise and reads, on simulated frames."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError
from dnacode.evaluation import metrics
from dnacode.evaluation.complexity import work_of
from dnacode.evaluation.concatenated import Link, decode_frames
from dnacode.evaluation.curve_results import Curve, CurvePoint, CurveResult
from dnacode.evaluation.mutual_information import InformationMeter
from dnacode.evaluation.scheme import stream
from dnacode.outer.base import OuterCode
from dnacode.outer.choice import OuterChoice
from dnacode.outer.protograph import ProtographCode
from dnacode.runner import Progress, Runner, ThreadRunner, no_progress

logger = logging.getLogger(__name__)

# Batches start small, for points that end soon. Their sizes are part of what a seed means.
_SMALL_BATCH, _LARGE_BATCH, _SMALL_BATCHES = 16, 64, 8
_MOST_LETTERS = 1 << 21  # in the reads of a batch
_INFORMATION_BATCH = 4
_LONGEST_REDRAWN = 1024  # longer codes of an ensemble hardly differ, and are slow to draw


def measure_curve(
    curve: Curve, *, threads: int | None = None, progress: Progress = no_progress
) -> CurveResult:
    """Send random frames through the channel and count errors, as `dnacode curve` does.

    A point's frames depend on the seed, the noise and the number of reads alone, so decoders are
    compared on the same frames.

    Args:
        curve: The scheme, the points, and when each stops.
        threads: All cores by default; they change only the time.
        progress: Is told each stage's name, steps done and steps in all.

    >>> from dnacode import Scheme
    >>> curve = Curve(Scheme(256, "tvc2", "joint"), [0.02, 0.25], outer="ldpc", turbo=0, frames=16)
    >>> [point.frame_errors for point in measure_curve(curve).points]
    [0, 16]
    """
    scheme, choice, outer = curve.scheme, None, None
    if curve.outer is not None:
        choice = OuterChoice(curve.outer, curve.outer_rate)
        scheme = replace(scheme, field_size=scheme.field_size or choice.field_size)
    links = [(noise, scheme.link(noise, reads)) for reads in curve.reads for noise in curve.noise]
    if choice is not None:
        outer = _one_codeword(choice, links[0][1])
    each_point = [_PointTrials(curve, noise, link, outer) for noise, link in links]
    for trials in each_point:
        trials.check()

    runner, points, seconds = ThreadRunner(threads), [], []
    for trials in each_point:
        point, spent = trials.measure(runner, progress)
        logger.info(f"{trials.stage}: {point.frame_errors:,} of {point.frames:,} frames wrong")
        points.append(point)
        seconds.append(spent)
    rate = scheme.code.rate * (outer.dimension / links[0][1].length if outer else 1)
    return CurveResult(curve, rate, outer, points, seconds)


def _one_codeword(choice: OuterChoice, link: Link) -> OuterCode:
    outer = choice.fit(link.length, link.field_size)
    room = f"the strand carries {link.length:,} symbols of GF({link.field_size})"
    if 2 * outer.length <= link.length + 1:
        raise UsageError(f"{room}, and the outer code only {outer.length:,}; take a shorter strand")
    if outer.length < link.length:
        logger.warning(f"{room}; the outer code fills {outer.length:,}, and the rest are random")
    return outer


class _Tally(NamedTuple):
    """For each frame."""

    bits: NDArray[np.int64]
    bit_errors: NDArray[np.int64]
    wrong: NDArray[np.bool_]
    erased: NDArray[np.bool_]
    air: NDArray[np.float64]
    steps: NDArray[np.int64]  # empty if the decoder counts none


@dataclass(frozen=True)
class _PointTrials:
    """One point of a curve."""

    curve: Curve
    noise: float
    link: Link
    outer: OuterCode | None

    @property
    def stage(self) -> str:
        return f"Noise {self.noise:g}, {self.link.reads} read{'s' * (self.link.reads > 1)}"

    def check(self) -> None:
        """Has what is too large refused before any point is run."""
        if self.curve.information_frames:
            InformationMeter(self.link)
        if self.link.reads > self.link.decoder.reads_that_fit:
            self._batch((0, 1))

    def measure(self, runner: Runner, progress: Progress) -> tuple[CurvePoint, float]:
        self._batch((0, 1))  # keeps compiling and calibrating out of the time
        curve, tallies = self.curve, []
        frames = errors = steps = 0
        seconds = 0.0
        for tally, spent in runner.map(self._batch, self._batches()):
            tallies.append(tally)
            frames, errors = frames + len(tally.wrong), errors + int(tally.wrong.sum())
            steps, seconds = steps + int(tally.steps.sum()), seconds + spent
            done = max(errors / curve.errors, steps / (curve.steps or np.inf))
            progress(
                self.stage, frames, max(frames, int(frames / max(done, frames / curve.frames)))
            )
            if done >= 1:
                break
        whole = _Tally(*map(np.concatenate, zip(*tallies, strict=True)))
        return self._point(whole, self._information(runner, progress)), seconds

    def _batches(self) -> Iterator[tuple[int, int]]:
        """The number and size of each."""
        most = max(1, _MOST_LETTERS // (self.link.decoder.code.length * self.link.reads))
        number, left = 0, self.curve.frames
        while left:
            size = min(_SMALL_BATCH if number < _SMALL_BATCHES else _LARGE_BATCH, most, left)
            yield number, size
            number, left = number + 1, left - size

    def _batch(self, batch: tuple[int, int]) -> tuple[_Tally, float]:
        (number, count), link, outer = batch, self.link, self.outer
        rng = self._stream("frames", number)
        sent = words = link.random_words(count, rng)
        if outer is not None:
            lifted = outer is not self.curve.outer  # a code that the caller made is used as it is
            if isinstance(outer, ProtographCode) and lifted and outer.length <= _LONGEST_REDRAWN:
                outer = outer.redrawn(self._stream("coefficients", number))
            sent = words[:, : outer.dimension].copy()
            words[:, : outer.length] = outer.encode(sent)
        frames, symbols = link.send(words, rng), link.slots.packed(words)

        started = time.thread_time()
        found = link.decoder.decode(*frames)
        if outer is None:
            flips = found.messages ^ symbols
            erased = np.zeros(count, bool) if found.erased is None else found.erased
        else:
            beliefs = link.slots.extrinsic(found.probabilities, None)
            decided, verified = decode_frames(link, outer, frames, self.curve.turbo + 1, beliefs)
            flips = decided ^ sent
            erased = ~verified & flips.any(axis=1)
        spent = time.thread_time() - started

        return _Tally(
            np.full(count, sent.shape[1] * (link.field_size.bit_length() - 1)),
            np.bitwise_count(flips).sum(axis=1, dtype=np.int64),
            flips.any(axis=1) | erased,
            erased,
            metrics.bcjr_once_rates(found.probabilities, symbols, link.decoder.code),
            np.zeros(0, np.int64) if found.steps is None else found.steps,
        ), spent

    def _information(self, runner: Runner, progress: Progress) -> NDArray[np.float64]:
        """Each frame's term of the mutual information; none, if that would be slow."""
        count = self.curve.information_frames
        if count is None:
            count = InformationMeter.cheap_frames(self.link, self.curve.frames)
        if not count:
            return np.zeros(0)
        meter, terms = InformationMeter(self.link), []

        def step(first: int) -> NDArray[np.float64]:
            size = min(_INFORMATION_BATCH, count - first)
            return meter.terms(size, self._stream("information", first))

        for part in runner.map(step, range(0, count, _INFORMATION_BATCH)):
            terms += part.tolist()
            progress(f"{self.stage}, mutual information", len(terms), count)
        return np.array(terms)

    def _point(self, tally: _Tally, information: NDArray[np.float64]) -> CurvePoint:
        code, frame_rate = self.link.decoder.code, metrics.proportion(tally.wrong)
        bit_rate = metrics.mean(tally.bit_errors / tally.bits, 0, frame_rate.high)
        if bit_rate.low == bit_rate.high:  # no spread to go by, but wrong bits make wrong frames
            bit_rate = bit_rate._replace(low=0.0, high=frame_rate.high)
        mean_steps = float(tally.steps.mean()) if len(tally.steps) else None
        return CurvePoint(
            self.noise,
            self.link.reads,
            len(tally.wrong),
            int(tally.wrong.sum()),
            int(tally.bits.sum()),
            int(tally.bit_errors.sum()),
            int(tally.erased.sum()),
            frame_rate,
            bit_rate,
            metrics.proportion(tally.erased),
            metrics.mean(tally.air, most=code.rate),
            metrics.mean(information, most=code.rate) if len(information) else None,
            len(information),
            mean_steps,
            *work_of(self.link.decoder, self.link.reads, mean_steps),
        )

    def _stream(self, purpose: str, number: int) -> np.random.Generator:
        return stream(self.curve.seed, purpose, self.noise, self.link.reads, number)
