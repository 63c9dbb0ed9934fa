"""The inner schemes of Maarouf et al., Table II, with the paper's own decoders."""

from dataclasses import replace
from typing import Any

from dnacode import Scheme

LONG_CODES = ("tvc1", "tvc2", "cc2", "watermark")
SHORT_CODES = ("tvc1", "tvc2", "cc1", "watermark")
SUBSTITUTIONS = (0.0, 0.05, 0.1)


def long(inner: str, decoder: str = "joint", bases: int = 960, **settings: Any) -> Scheme:
    """Build the paper's scheme for long strands.

    `bases` leaves out a convolutional code's tail, as the paper's N does.
    """
    return Scheme(bases + 2 * inner.startswith("cc"), inner, f"{decoder}:paper", **settings)


def short(inner: str, decoder: str = "joint") -> Scheme:
    return replace(long(inner, decoder, 128), field_size=4)


def noises(lowest: int, highest: int, step: int = 1) -> list[float]:
    """List the noises from `lowest` to `highest`, which are given in hundredths."""
    return [each / 100 for each in range(lowest, highest + 1, step)]
