"""The measurements that the concatenated-codes pipeline repeats: one scheme at one noise."""

from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from dnacode.channel.base import Channel, IdsChannel
from dnacode.decoders.base import Decoder, Posteriors, Probabilities
from dnacode.decoders.consensus import consensus_channel
from dnacode.decoders.joint import JointDecoder
from dnacode.decoders.msa import MsaDecoder
from dnacode.decoders.separate import multiply_into
from dnacode.evaluation.concatenated import Link, frame_errors
from dnacode.evaluation.metrics import bcjr_once_rates, mean, proportion
from dnacode.evaluation.mutual_information import mutual_information_rate
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import InnerCode
from dnacode.outer.base import OuterCode
from dnacode.sequences import Bases, Clusters

Row = dict[str, Any]

_FRAMES_A_BATCH = 64
_ENOUGH_ERRORS = 40
_FEWEST_ERRORS = 8  # a curve ends at its first point with fewer
_NOISE_STEP = 0.01


class _ReadByRead(Decoder):
    """Separate decoding on the joint decoder's windows, which follow a read's drift."""

    def __init__(self, code: InnerCode, channel: Channel) -> None:
        super().__init__(code, channel)
        self._single = JointDecoder(code, channel, max_reads=1)

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        owners = clusters.owners
        singles = Clusters(clusters.reads, np.arange(len(owners) + 1))
        found = self._single.decode(singles, offsets[owners], priors[owners])
        product, doubts = priors.copy(), np.zeros(len(owners), np.float32)
        multiply_into(product, owners, found.extrinsic(priors[owners]), doubts)
        likelihoods = np.bincount(owners, found.log_likelihood).astype(np.float64)
        return Posteriors.from_marginals(product, likelihoods)


class _AlignThenDecode(MsaDecoder):
    """The alignment baseline, likewise on the joint decoder's windows."""

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        channel = consensus_channel(self.channel, int(clusters.sizes.max()))
        singles = Clusters(self.consensus(clusters), np.arange(len(clusters) + 1))
        return JointDecoder(self.code, channel).decode(singles, offsets, priors)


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
        kinds = {"joint": JointDecoder, "separate": _ReadByRead, "msa": _AlignThenDecode}
        decoder = kinds[self.decoder](code, channel)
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
