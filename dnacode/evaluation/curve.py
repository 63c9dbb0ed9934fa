"""Error rates, information rates and work against noise and reads, on simulated frames."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.channel.catalogue import load_channel
from dnacode.core.arguments import checks_types
from dnacode.core.runner import Progress, Runner, ThreadRunner, no_progress
from dnacode.errors import UsageError
from dnacode.evaluation import metrics
from dnacode.evaluation.complexity import work_of
from dnacode.evaluation.concatenated import Link, decode_frames
from dnacode.evaluation.curve_results import Curve, CurvePoint, CurveResult
from dnacode.evaluation.metrics import Scores
from dnacode.evaluation.mutual_information import InformationMeter
from dnacode.evaluation.scheme import stream
from dnacode.outer.base import OuterCode
from dnacode.outer.choice import OuterChoice
from dnacode.outer.protograph import ProtographCode
from dnacode.qc.profile import RunProfile, load_profile

logger = logging.getLogger(__name__)

# Batches start small, for points that end soon. Their sizes are part of what a seed means.
_SMALL_BATCH, _LARGE_BATCH, _SMALL_BATCHES = 16, 64, 8
_MOST_LETTERS = 1 << 21  # in the reads of a batch
_INFORMATION_BATCH = 4
_LONGEST_REDRAWN = 1024  # longer codes of an ensemble hardly differ, and are slow to draw


@checks_types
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
    return measure_together([curve], threads, progress)[0][0]


def measure_together(
    curves: Sequence[Curve], threads: int | None, progress: Progress
) -> list[tuple[CurveResult, list[Scores]]]:
    """Measure curves of the same points on as many frames each, and keep each point's scores."""
    by_curve = [_trials_of(curve, len(curves) > 1) for curve in curves]
    runner = ThreadRunner(threads)
    by_point = [_measure(trials, runner, progress) for trials in zip(*by_curve, strict=True)]
    results = []
    for (first, *_), measured in zip(by_curve, zip(*by_point, strict=True), strict=True):
        points, scores, seconds = map(list, zip(*measured, strict=True))
        link, outer = first.link, first.outer
        rate = link.decoder.code.rate * (outer.dimension / link.length if outer else 1)
        results.append((CurveResult(first.curve, rate, outer, points, seconds), scores))
    return results


def _trials_of(curve: Curve, paired: bool) -> list["_PointTrials"]:
    """Set up and check the trials of each point of a curve."""
    scheme, choice, outer = curve.scheme, None, None
    if curve.outer is not None:
        choice = OuterChoice(curve.outer, curve.outer_rate)
        scheme = replace(scheme, field_size=scheme.field_size or choice.field_size)
    sources = _sources(curve)
    links = [
        (noise, scheme.link_through(source, reads))
        for reads in curve.reads
        for noise, source in sources
    ]
    if choice is not None:
        outer = _one_codeword(choice, links[0][1])
    each_point = [_PointTrials(curve, noise, link, outer, paired) for noise, link in links]
    for trials in each_point:
        trials.check()
    return each_point


def _sources(curve: Curve) -> list[tuple[float, Channel | RunProfile]]:
    """Give each noise, and what draws the reads at it."""
    source: Channel | RunProfile
    if curve.channel is not None:
        source = load_channel(curve.channel)
        rates = source.independent()
    elif curve.like is not None:
        source = curve.like if isinstance(curve.like, RunProfile) else load_profile(curve.like)
        rates = source.channel()
    else:
        return [(noise, curve.scheme.channel(noise)) for noise in curve.noise]
    return [(float(f"{(rates.insertion + rates.deletion) / 2:.3g}"), source)]


def _measure(
    rivals: Sequence["_PointTrials"], runner: Runner, progress: Progress
) -> list[tuple[CurvePoint, Scores, float]]:
    """Run one point of each curve, batch by batch, until all have their errors or one its steps."""

    def step(batch: tuple[int, int]) -> list[tuple[_Tally, float]]:
        return [trials.batch(batch) for trials in rivals]

    step((0, 1))  # keeps compiling and calibrating out of the time
    curve, stage, frames, parts = rivals[0].curve, rivals[0].stage, 0, []
    errors, steps = np.zeros((2, len(rivals)), np.int64)
    longest = max(trials.link.decoder.code.length for trials in rivals)
    for part in runner.map(step, _batches(curve.frames, longest * rivals[0].link.reads)):
        parts.append(part)
        frames += len(part[0][0].wrong)
        errors += [tally.wrong.sum() for tally, _ in part]
        steps += [tally.steps.sum() for tally, _ in part]
        done = max(errors.min() / curve.errors, steps.max() / (curve.steps or np.inf))
        progress(stage, frames, max(frames, int(frames / max(done, frames / curve.frames))))
        if done >= 1:
            break
    wrong = " and ".join(f"{count:,}" for count in errors)
    logger.info(f"{stage}: {wrong} of {frames:,} frames wrong")
    results = []
    for trials, batches in zip(rivals, zip(*parts, strict=True), strict=True):
        tallies, seconds = zip(*batches, strict=True)
        whole = _Tally(*map(np.concatenate, zip(*tallies, strict=True)))
        bits = whole.bit_errors / whole.bits
        scores = Scores({"frame_error_rate": whole.wrong, "bit_error_rate": bits, "air": whole.air})
        point = trials.point(whole, trials.information(runner, progress))
        results.append((point, scores, sum(seconds)))
    return results


def _batches(frames: int, letters: int) -> Iterator[tuple[int, int]]:
    """Yield each batch's number and size, for frames whose reads have so many `letters`."""
    most, number = max(1, _MOST_LETTERS // letters), 0
    while frames:
        size = min(_SMALL_BATCH if number < _SMALL_BATCHES else _LARGE_BATCH, most, frames)
        yield number, size
        number, frames = number + 1, frames - size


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
    paired: bool  # with other curves, which are to meet the same errors

    @property
    def stage(self) -> str:
        return f"Noise {self.noise:g}, {self.link.reads} read{'s' * (self.link.reads > 1)}"

    def check(self) -> None:
        """Refuse what is too large before any point is run."""
        if self.curve.information_frames:
            InformationMeter(self.link)
        if self.link.reads > self.link.decoder.reads_that_fit:
            self.batch((0, 1))

    def batch(self, batch: tuple[int, int]) -> tuple[_Tally, float]:
        """Send, decode and score one batch of frames, given as its number and size."""
        (number, count), link, outer = batch, self.link, self.outer
        rng = self._stream("frames", number)
        sent = words = link.random_words(count, rng)
        if outer is not None:
            lifted = outer is not self.curve.outer  # a code that the caller made is used as it is
            if isinstance(outer, ProtographCode) and lifted and outer.length <= _LONGEST_REDRAWN:
                outer = outer.redrawn(self._stream("coefficients", number))
            sent = words[:, : outer.dimension].copy()
            words[:, : outer.length] = outer.encode(sent)
        errors = self._stream("errors", number) if self.paired else None
        frames, symbols = link.send(words, rng, errors), link.slots.packed(words)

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

    def information(self, runner: Runner, progress: Progress) -> NDArray[np.float64]:
        """Measure each frame's term of the mutual information, or none if that would be slow."""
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

    def point(self, tally: _Tally, information: NDArray[np.float64]) -> CurvePoint:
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
