"""Maarouf et al., section VII: frame error rates, with one outer codeword on each strand."""

from argparse import Namespace
from dataclasses import replace

from dnacode import Curve, Scheme
from pipelines.concatenated_design import papers_base, polar_file
from pipelines.concatenated_schemes import SHORT_CODES, SUBSTITUTIONS, long, noises, short
from pipelines.papers import COUNTS, Row, measured

DESIGNED, WIMAX = "protograph:paper", "protograph:wimax"
_ERRORS, _TURBO = 40, 29


def _curve(
    scheme: Scheme, outer: str, span: tuple[int, int], frames: int, reads: int = 1, turbo: int = 0
) -> Curve:
    return Curve(scheme, noises(*span), [reads], outer, turbo=turbo, frames=frames, errors=_ERRORS)


def figure_10(options: Namespace) -> list[Row]:
    runs = {
        "tvc1": ((11, 14), (13, 15), 1024),
        "tvc2": ((11, 14), (13, 15), 1024),
        "cc2": ((11, 13), (13, 14), 256),
        "watermark": ((9, 12), (10, 13), 512),
    }
    return [
        measured(_curve(long(inner), WIMAX, span, frames, 1, turbo), options, COUNTS, inner, name)
        for inner, (once, iterated, frames) in runs.items()
        for span, turbo, name in ((once, 0, "once"), (iterated, _TURBO, "turbo"))
    ]


def figure_11(options: Namespace) -> list[Row]:
    longer = long("tvc2", bases=1024)
    runs = [
        ("WiMax-like", long("tvc2"), WIMAX, 4000),
        ("designed", long("tvc2"), DESIGNED, 12_000),
        ("polar", longer, polar_file(options, longer), 12_000),
    ]
    return [
        measured(_curve(scheme, outer, (11, 14), frames), options, COUNTS, name)
        for name, scheme, outer, frames in runs
    ]


def figure_12(options: Namespace) -> list[Row]:
    """Measure Figure 12: polar and LDPC outer codes on short strands.

    CC-1 is followed further down, to see whether its two curves cross.
    """
    rows = []
    for inner in SHORT_CODES:
        span, frames = ((5, 13), 20_000) if inner == "cc1" else ((6, 13), 3000)
        for name, outer in (("polar", polar_file(options, short(inner))), ("LDPC", DESIGNED)):
            curve = _curve(short(inner), outer, span, frames)
            rows.append(measured(curve, options, COUNTS, inner, name))
    return rows


def figure_13(options: Namespace) -> list[Row]:
    runs = [(1, "separate", 12), (2, "separate", 16), (3, "separate", 18), (5, "separate", 20)]
    runs += [(10, "separate", 22), (2, "joint", 18)]
    return [
        measured(
            _curve(long("tvc2", name), DESIGNED, (lowest, lowest + 2), 256, reads),
            options,
            COUNTS,
            f"M = {reads}",
            name,
        )
        for reads, name, lowest in runs
    ]


def figure_14(options: Namespace) -> list[Row]:
    outer = polar_file(options, short("cc1"))
    runs = [(2, "separate", 12), (2, "joint", 14)]
    runs += [(m, name, p) for m, p in ((3, 14), (5, 16), (10, 19)) for name in ("separate", "msa")]
    return [
        measured(
            _curve(short("cc1", name), outer, (lowest, lowest + 3), 640, reads),
            options,
            COUNTS,
            f"M = {reads}",
            name,
        )
        for reads, name, lowest in runs
    ]


def abpoa(options: Namespace) -> list[Row]:
    """Measure three points of Figure 14 with the default aligner, which needs the `msa` extra."""
    scheme, outer = replace(short("cc1"), decoder="msa"), polar_file(options, short("cc1"))
    return [
        measured(_curve(scheme, outer, (p, p), 640, reads), options, COUNTS, f"M = {reads}")
        for reads, p in ((3, 15), (5, 17), (10, 19))
    ]


def figure_15(options: Namespace) -> list[Row]:
    rows = []
    for share, starts in zip(SUBSTITUTIONS, ((11, 15), (8, 13), (6, 10)), strict=True):
        scheme = long("cc2", "separate", substitutions=share)
        for reads, lowest in enumerate(starts, 1):
            outer = f"protograph:{papers_base(share)}"
            curve = _curve(scheme, outer, (lowest, lowest + 2), 192, reads)
            rows.append(measured(curve, options, COUNTS, f"$p_S$ = {share:g}", f"M = {reads}"))
    return rows
