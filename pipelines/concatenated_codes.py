"""Maarouf et al., concatenated codes: information rates, outer code design, frame error rates."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from dnacode.decoders.base import Probabilities
from dnacode.outer.base import OuterCode
from dnacode.outer.evolution import search_protographs, threshold
from dnacode.outer.polar import PolarCode
from dnacode.outer.polar_design import kernel_failure_rates, rank_positions
from dnacode.outer.protograph import DESIGNED, WIMAX, ProtographCode
from pipelines.concatenated_plots import plot_frame_errors, plot_rates
from pipelines.concatenated_trials import Curve, Row, Scheme, bcjr_once, mutual_information
from pipelines.record import parse_options, save_results

LONG_INNER = ("tvc1", "tvc2", "cc2", "watermark")
TURBO_ROUNDS = 30
BASES = {"designed": DESIGNED, "wimax": WIMAX, "sparser": ((1, 2, 1, 1), (1, 1, 1, 1))}


def short(inner: str, reads: int = 1, decoder: str = "joint") -> Scheme:
    return Scheme(inner, 128, 4, reads, decoder)


# By the paper's figure. Each curve starts where most frames fail.
CURVES = {
    "figure_10": [
        *(Curve(Scheme(inner), "wimax", 0.15, 2048) for inner in ("tvc1", "tvc2")),
        Curve(Scheme("cc2"), "wimax", 0.14, 1024),
        Curve(Scheme("watermark"), "wimax", 0.14, 1024),
        Curve(Scheme("tvc1"), "wimax", 0.16, 1024, TURBO_ROUNDS),
        Curve(Scheme("tvc2"), "wimax", 0.15, 1024, TURBO_ROUNDS),
        Curve(Scheme("cc2"), "wimax", 0.15, 384, TURBO_ROUNDS),
        Curve(Scheme("watermark"), "wimax", 0.14, 512, TURBO_ROUNDS),
    ],
    "figure_11": [
        Curve(Scheme("tvc2"), "designed", 0.15, 2048),
        Curve(Scheme("tvc2", 1024), "polar", 0.15, 2048),
    ],
    "figure_12": [
        Curve(short(inner), outer, 0.15, 3072)
        for inner in ("cc1", "tvc1", "tvc2", "watermark")
        for outer in ("polar", "designed")
    ],
    "figure_13": [
        *(
            Curve(Scheme("tvc2", reads=reads, decoder="separate"), "designed", noise, 384)
            for reads, noise in ((2, 0.19), (3, 0.21), (5, 0.23), (10, 0.26))
        ),
        Curve(Scheme("tvc2", reads=2), "designed", 0.21, 256),
    ],
    "figure_14": [
        Curve(short("cc1", 2), "polar", 0.21, 1024),
        *(
            Curve(short("cc1", reads, "separate"), "polar", noise, 768)
            for reads, noise in ((2, 0.18), (3, 0.2), (5, 0.22), (10, 0.25))
        ),
        *(
            Curve(short("cc1", reads, "msa"), "polar", noise, 768)
            for reads, noise in ((3, 0.18), (5, 0.19), (10, 0.21))
        ),
    ],
    "figure_15": [
        Curve(Scheme("cc2", 960, 16, reads, "separate", substitution), outer, noise, 384)
        for substitution, outer, starts in (
            (0.0, "designed", (0.14, 0.18)),
            (0.05, "sparser", (0.12, 0.16)),
            (0.1, "sparser", (0.1, 0.14)),
        )
        for reads, noise in enumerate(starts, 1)
    ],
}


def information_rates(seed: int, quick: bool) -> dict[str, list[Row]]:
    """Figures 5, 6, 8 and 9."""
    noises = (0.15,) if quick else (0.02, 0.06, 0.1, 0.12, 0.14, 0.15, 0.16, 0.18, 0.2)
    several = (0.16,) if quick else (0.08, 0.12, 0.16, 0.2, 0.24)
    frames, fewer = (16, 4) if quick else (200, 40)
    single = [(Scheme(inner), noise, frames, seed) for inner in LONG_INNER for noise in noises]
    separate = [Scheme("tvc2", reads=reads, decoder="separate") for reads in (2, 3, 5, 10)]
    joint = [Scheme(inner, reads=2) for inner in ("tvc2", "tvc1")]
    return {
        "bcjr_once": [bcjr_once(*point) for point in single]
        + [bcjr_once(each, p, fewer, seed) for each in (*separate, joint[0]) for p in several],
        "mutual_information": [mutual_information(*point) for point in single]
        + [mutual_information(each, p, fewer // 2, seed) for each in joint for p in several],
    }


def outer_design(seed: int, quick: bool) -> Row:
    """Table III, the search behind equation (4), and Figure 4."""
    frames, population = (32, 256) if quick else (1000, 8192)
    fine = (0.11, 0.16) if quick else tuple(step / 1000 for step in range(134, 147))

    @cache
    def samples_at(noise: float) -> Probabilities:
        return _samples(Scheme("tvc2"), noise, frames, seed)

    coarse, shape = (fine, (1, 2)) if quick else (fine[::2], (2, 4))
    found = search_protographs(shape, 2, samples_at, coarse, population // 4)
    finalists = [(threshold(base, samples_at, fine, population), base) for _, base in found[:6]]
    return {
        "frames_at_each_noise": frames,
        "population": population,
        "designed": threshold(DESIGNED, samples_at, fine, population),
        "wimax": threshold(WIMAX, samples_at, fine, population // 2),
        "search": [{"threshold": noise, "base": base} for noise, base in found],
        "finalists": [{"threshold": noise, "base": base} for noise, base in finalists],
        "kernel_failure_rates": {
            inner: kernel_failure_rates(_samples(Scheme(inner), 0.1, frames // 2, seed))
            for inner in ("cc2", "tvc2")
        },
    }


def _samples(scheme: Scheme, noise: float, frames: int, seed: int) -> Probabilities:
    """For design; never the frames that a code is then tried on."""
    return scheme.link(noise).samples(frames, np.random.default_rng([seed, round(1000 * noise)]))


@cache
def outer_code(name: str, scheme: Scheme, seed: int, quick: bool) -> OuterCode:
    """A rate-1/2 code to fit `scheme`; a polar code is designed for it, with the paper's alpha."""
    length = scheme.link(0).length
    if name == "polar":
        alpha, noise, frames = (6, 0.11, 1000) if scheme.field_size == 16 else (3, 0.09, 4000)
        ranking = rank_positions(_samples(scheme, noise, 32 if quick else frames, seed), alpha)
        return PolarCode(ranking, length // 2, scheme.field_size, alpha, crc_bits=8, list_size=32)
    base = BASES[name]
    lifting = length // len(base[0])
    return ProtographCode(base, lifting, scheme.field_size, attempts=5 if quick else 500)


def parts(seed: int, quick: bool) -> Iterator[tuple[str, Any]]:
    yield from information_rates(seed, quick).items()
    yield "design", outer_design(seed, quick)
    for figure, curves in CURVES.items():
        rows = []
        for curve in curves:
            one_read = curve.scheme._replace(reads=1, decoder="joint")
            rows += curve.measure(outer_code(curve.outer, one_read, seed, quick), seed, quick)
        yield figure, rows


def main() -> None:
    options = parse_options(__doc__)
    results = {}
    for name, part in parts(options.seed, options.quick):
        results[name] = part
        save_results(options.results / "concatenated_codes.json", options.seed, results)
        print(name, "saved", flush=True)
    plot_rates(results, options.figures / "concatenated_rates.png")
    plot_frame_errors(results, options.figures / "concatenated_frame_errors.png")


if __name__ == "__main__":
    main()
