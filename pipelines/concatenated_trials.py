"""The measurements that the concatenated-codes pipeline repeats: one scheme at one noise."""

from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.decoders.catalogue import make_decoder
from dnacode.evaluation.concatenated import Link, frame_errors
from dnacode.evaluation.metrics import bcjr_once_rates, mean, proportion
from dnacode.evaluation.mutual_information import mutual_information_rate
from dnacode.inner.catalogue import make_inner_code
from dnacode.outer.base import OuterCode

Row = dict[str, Any]

_FRAMES_A_BATCH = 64
_ENOUGH_ERRORS = 40
_FEWEST_ERRORS = 8  # a curve ends at its first point with fewer
_NOISE_STEP = 0.01


class Scheme(NamedTuple):
    """`bases` leaves out a convolutional code's tail."""

    inner: str
    bases: int = 960
    field_size: int = 16
    reads: int = 1
    decoder: str = "joint"
    substitution: float = 0.0

    def link(self, noise: float) -> Link:
        code = make_inner_code(self.inner, self.bases + 2 * self.inner.startswith("cc"))
        channel = IdsChannel.conditional(noise, noise, self.substitution)
        decoder = make_decoder(self.decoder, code, channel)
        return Link(decoder, self.field_size, self.reads, random_offset=self.inner != "tvc1")

    def rng(self, seed: int, noise: float) -> np.random.Generator:
        """The same for every decoder, and whatever else the run measures."""
        return np.random.default_rng([seed, crc32(f"{self[:4]}{noise}".encode())])


def bcjr_once(scheme: Scheme, noise: float, frames: int, seed: int) -> Row:
    link = scheme.link(noise)
    samples = link.samples(frames, scheme.rng(seed, noise))
    zeros = np.zeros(samples.shape[:2], np.uint8)
    rate = mean(bcjr_once_rates(samples, zeros, link.decoder.code))
    return {**scheme._asdict(), "noise": noise, "frames": frames, **rate._asdict()}


def mutual_information(scheme: Scheme, noise: float, frames: int, seed: int) -> Row:
    link, rng = scheme.link(noise), scheme.rng(seed, noise)
    code, channel = link.decoder.code, link.decoder.channel
    rate = mutual_information_rate(code, channel, frames, rng, link.reads, link.random_offset)
    return {**scheme._asdict(), "noise": noise, "frames": frames, **rate._asdict()}


class Curve(NamedTuple):
    """Frame error rates from `highest_noise` downward, until errors become too rare to count."""

    scheme: Scheme
    outer: str
    highest_noise: float
    most_frames: int
    rounds: int = 1

    def measure(self, outer: OuterCode, seed: int, quick: bool) -> list[Row]:
        rows: list[Row] = []
        for step in range(1 if quick else round(self.highest_noise / _NOISE_STEP)):
            noise = round(self.highest_noise - step * _NOISE_STEP, 3)
            link, rng = self.scheme.link(noise), self.scheme.rng(seed, noise)
            wrong = frame_errors(link, outer, 4 if quick else _FRAMES_A_BATCH, rng, self.rounds)
            while not quick and len(wrong) < self.most_frames and wrong.sum() < _ENOUGH_ERRORS:
                more = frame_errors(link, outer, _FRAMES_A_BATCH, rng, self.rounds)
                wrong = np.concatenate([wrong, more])
            where = {"outer": self.outer, "rounds": self.rounds, "noise": noise}
            counts = {"frames": len(wrong), "errors": int(wrong.sum())}
            rows.append({**self.scheme._asdict(), **where, **counts, **proportion(wrong)._asdict()})
            if wrong.sum() < _FEWEST_ERRORS:
                break
        return rows
