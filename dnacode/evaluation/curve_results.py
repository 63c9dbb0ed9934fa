"""What a curve is asked to measure, and what it finds. docs/cli-research.md lists the JSON."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from dnacode.channel.catalogue import ChannelSpec, channel_name
from dnacode.core.arguments import check_fields
from dnacode.core.display import Displayed
from dnacode.core.output import StrPath
from dnacode.errors import UsageError
from dnacode.evaluation.metrics import Estimate, json_fields
from dnacode.evaluation.results import REPORT_VERSION
from dnacode.evaluation.scheme import Scheme, described
from dnacode.outer.base import OuterCode
from dnacode.outer.designs import Design
from dnacode.qc.profile import RunProfile
from dnacode.version import __version__

_FLAGS = {"field_size": "field"}


@dataclass(frozen=True)
class Curve:
    """What `measure_curve` is to simulate: a point for each noise and number of reads.

    Args:
        scheme: The inner code, decoder and channel.
        noise: Probabilities of a deletion, and equally of an insertion.
        reads: Numbers of reads of each strand.
        outer: One codeword to a strand: a name or file as for `--outer`, a design, or an
            `OuterCode`. Without one, a frame is the inner code's message.
        outer_rate: For `ldpc` and `polar` it is 1/2 unless given; a design has its own.
        turbo: Most returns from the outer decoder to the inner one.
        frames: Most frames at a point.
        errors: A point ends with the batch of frames that brings this many frame errors.
        steps: Or with the one that brings a search's steps to this many.
        information_frames: Frames for the mutual information; by default, as many as are cheap.
        seed: Draws the messages, offsets, errors and a protograph's coefficients.
        channel: In place of `noise`, draw reads from this, as `load_channel` takes it.
        like: Or from a profile, or its file: each frame gets reads of one real strand.

    >>> Curve(Scheme(960, "tvc2"), noise=[0.12, 0.13], outer="ldpc").command
    'dnacode curve --length 960 --inner tvc2 --noise 0.12,0.13 --outer ldpc'
    """

    scheme: Scheme
    noise: Sequence[float] = ()
    reads: Sequence[int] = (1,)
    outer: str | Design | OuterCode | None = None
    outer_rate: float | None = None
    turbo: int = 10
    frames: int = 1000
    errors: int = 200
    steps: int | None = None
    information_frames: int | None = None
    seed: int = 0
    channel: ChannelSpec | None = None
    like: RunProfile | StrPath | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if any(isinstance(each, str | int | float) for each in (self.noise, self.reads)):
            raise TypeError("Curve: noise and reads are lists of numbers, as in [0.05, 0.1]")
        object.__setattr__(self, "noise", tuple(dict.fromkeys(map(float, self.noise))))
        object.__setattr__(self, "reads", tuple(dict.fromkeys(map(int, self.reads))))
        sources = bool(self.noise) + (self.channel is not None) + (self.like is not None)
        if sources != 1 or not self.reads:
            raise UsageError(
                "a curve needs a noise, a channel or a profile, but only one, and a number of reads"
            )
        scheme = self.scheme
        if not self.noise and (scheme.substitutions or scheme.insertions is not None):
            raise UsageError("--substitutions and --insertions go only with --noise")
        if min(self.frames, self.errors, 1 if self.steps is None else self.steps) < 1:
            raise UsageError("the limits on frames, errors and steps must be 1 or more")
        if min(self.turbo, self.seed, self.information_frames or 0) < 0:
            raise UsageError("turbo, the seed and the information frames must not be negative")
        if self.outer is None and self.outer_rate is not None:
            raise UsageError("an outer rate needs an outer code: give --outer")

    def to_json(self) -> dict[str, Any]:
        own = {each.name: described(getattr(self, each.name)) for each in fields(self)[1:]}
        own["channel"] = self.channel and channel_name(self.channel)
        own["like"] = os.fspath(self.like) if isinstance(self.like, os.PathLike) else own["like"]
        return self.scheme.to_json() | own | {"noise": list(self.noise), "reads": list(self.reads)}

    @property
    def command(self) -> str | None:
        """The command that gives this curve, unless it holds a code or decoder of the user's."""
        if not all(isinstance(part, str | os.PathLike | None) for part in self._parts):
            return None
        defaults = {each.name: each.default for each in (*fields(self.scheme), *fields(self))}
        words = ["dnacode", "curve"]
        for name, value in self.to_json().items():
            if (tuple(value) if isinstance(value, list) else value) == defaults[name]:
                continue
            flag = _FLAGS.get(name, name).replace("_", "-")
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
                words += [f"--{flag}", text]
        return shlex.join(words)

    @property
    def _parts(self) -> tuple[object, ...]:
        return self.scheme.inner, self.scheme.decoder, self.outer, self.channel, self.like


class CurvePoint(NamedTuple):
    """The results at one noise and number of reads. Rates of information are in bits a letter."""

    noise: float  # with a channel or a profile, the mean of its insertions and deletions
    reads: int
    frames: int
    frame_errors: int
    bits: int
    bit_errors: int
    erasures: int  # frame errors that the decoder owned to
    frame_error_rate: Estimate
    bit_error_rate: Estimate
    erasure_rate: Estimate
    air: Estimate  # the BCJR-once rate
    mutual_information: Estimate | None
    information_frames: int
    mean_steps: float | None  # of the first pass, where the decoder counts them
    reduction: float | None  # of a sequential decoder's work, as its paper defines it
    successor_reduction: float | None  # the same for a stack, counting each visit's successors
    trellis_edges: float | None  # of `joint` and `separate`, as their paper counts them


@dataclass(frozen=True)
class CurveResult(Displayed):
    """What `measure_curve` found.

    Attributes:
        curve: What was asked.
        rate: Message bits a letter, after both codes.
        outer: The outer code that was used, if any.
        points: By number of reads, then by noise, each in the order asked for.
        seconds: The decoders' CPU time at each point, which alone differs between runs.

    >>> from dnacode import measure_curve
    >>> result = measure_curve(Curve(Scheme(40, "tvc2"), noise=[0.0], frames=5))
    >>> result.rate, result.to_json()["results"][0]["frame_errors"]
    (1.0, 0)
    """

    curve: Curve
    rate: float
    outer: OuterCode | None
    points: list[CurvePoint]
    seconds: list[float]

    def to_json(self) -> dict[str, Any]:
        shape = ("length", "dimension", "field_size")
        return {
            "kind": "curve",
            "report_version": REPORT_VERSION,
            "software_version": __version__,
            "command": self.curve.command,
            "parameters": self.curve.to_json(),
            "inner_rate": self.curve.scheme.code.rate,
            "rate": self.rate,
            "outer": self.outer and {name: int(getattr(self.outer, name)) for name in shape},
            "results": [json_fields(point._asdict()) for point in self.points],
            "seconds": self.seconds,
        }
