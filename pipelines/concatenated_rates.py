"""Maarouf et al., section VI: information rates."""

from argparse import Namespace
from typing import Any

from dnacode import Curve
from pipelines.concatenated_schemes import LONG_CODES, SUBSTITUTIONS, long, noises
from pipelines.papers import Row, measured

_TABLE_2 = (*LONG_CODES, "cc1")
# The text gives no rate for its marker code: these have 1 bit a base, and 100 symbols in 110.
_MARKERS = ("marker:479", "marker:87")
_NOISES = (0.02, 0.06, 0.1, 0.13, 0.15, 0.17, 0.2)


def _once(options: Namespace, curve: Curve, *label: str) -> Row:
    return measured(curve, options, ("frames", "air"), *label)


def _curve(options: Namespace, inner: str, noise: Any, reads: int, frames: int, **kw: Any) -> Curve:
    if options.quick:
        noise, frames = [0.15], min(max(frames // 8, 1), 16)
        kw["bases"] = 96 if inner == "cc2" else 960
    return Curve(long(inner, **kw), noise, [reads], frames=frames, errors=frames)


def _mutual(options: Namespace, inner: str, noise: Any, reads: int, frames: int) -> Row:
    scheme = long(inner, "separate", 240 if options.quick and reads > 1 else 960)
    if options.quick:
        noise, frames = [0.15], frames // 6
    curve = Curve(scheme, noise, [reads], frames=1, information_frames=frames)
    return measured(curve, options, ("information_frames", "mutual_information"), inner)


def figure_5(options: Namespace) -> list[Row]:
    return [
        _once(options, _curve(options, inner, _NOISES, 1, 300 if "tvc" in inner else 100), inner)
        for inner in (*_TABLE_2, *_MARKERS)
    ]


def figure_6(options: Namespace) -> list[Row]:
    runs = [*((reads, "separate") for reads in (1, 2, 3, 5, 10)), (2, "joint")]
    return [
        _once(
            options,
            _curve(options, "tvc2", noises(8, 24, 4), reads, 32, decoder=name),
            f"M = {reads}",
            name,
        )
        for reads, name in runs
    ]


def figure_7(options: Namespace) -> list[Row]:
    return [
        _once(
            options,
            _curve(
                options, "cc2", noises(6, 18, 4), reads, frames, decoder=name, substitutions=share
            ),
            f"$p_S$ = {share:g}",
            f"M = {reads} {name}",
        )
        for share in SUBSTITUTIONS
        for reads, name, frames in ((1, "separate", 48), (2, "separate", 24), (2, "joint", 8))
    ]


def figure_8(options: Namespace) -> list[Row]:
    return [_mutual(options, inner, _NOISES, 1, 100) for inner in (*_TABLE_2, "none")]


def figure_9(options: Namespace) -> list[Row]:
    return [_mutual(options, inner, noises(10, 25, 5), 2, 8) for inner in (*_TABLE_2, "none")]
