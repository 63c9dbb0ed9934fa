"""Maarouf et al.: what might explain the two results that differ from the paper's."""

from argparse import Namespace
from dataclasses import replace
from functools import cache

import numpy as np

from dnacode import Clusters, Curve, ProtographCode, Scheme, centred, decoding_threshold
from dnacode.core.sequences import Bases
from dnacode.decoders.probabilities import Probabilities
from dnacode.inner.block import TVC_CODEBOOKS
from dnacode.outer.protograph import DESIGNED, WIMAX
from pipelines.concatenated_design import polar_file, thresholds
from pipelines.concatenated_schemes import long
from pipelines.papers import COUNTS, Row, measured

_PRINTED_BOOK_4 = "0003 0022 0323 1011 1100 1133 1232 2121 2200 2223 2303 3001 3130 3202 3231 3333"
_FRAMES = 1000


def of_thresholds(options: Namespace) -> Row:
    """Measure the designed code's threshold with one thing changed, and a long code near it."""
    scheme = long("tvc2")
    printed = "/".join([*TVC_CODEBOOKS.strip().splitlines()[:3], _PRINTED_BOOK_4])
    changes: dict[str, tuple[Row, Row]] = {
        "no cap in the decoder": ({"decoder": "joint"}, {}),
        "the printed codebook": ({"inner": f"tvc:{printed}"}, {}),
        "strands of 128": ({"length": 128}, {"frames": _FRAMES * 960 // 128}),
        "a population of 65,536": ({}, {"population": 65_536}),
        "a population of 512": ({}, {"population": 512}),
    }
    found = {
        name: thresholds(options, replace(scheme, **ours), "paper", **{"frames": _FRAMES} | effort)
        for name, (ours, effort) in changes.items()
    }
    found["a cap in the channel too"] = _with_capped_channel(options)
    longest = long("tvc2", bases=1024 if options.quick else 16_384)
    curve = Curve(longest, [0.136, 0.139, 0.142], outer="protograph:paper", turbo=0, frames=48)
    return {"thresholds": found, "long_code": measured(curve, options, COUNTS)}


def _with_capped_channel(options: Namespace) -> Row:
    """Find the thresholds if the simulated channel, like the decoder, stops at two insertions."""

    @cache
    def samples_at(noise: float) -> Probabilities:
        link, rng = long("tvc2").link(noise), np.random.default_rng(options.seed)
        words = link.random_words(4 if options.quick else _FRAMES, rng)
        offsets = rng.integers(4, size=(len(words), link.decoder.code.length), dtype=np.uint8)
        strands = link.decoder.code.encode(words, offsets)
        clusters = Clusters.from_arrays([_capped_read(strand, noise, rng)] for strand in strands)
        return centred(link.decoder.decode(clusters, offsets).probabilities, words)

    grid, population = ([0.1], 256) if options.quick else (np.arange(134, 146) / 1000, 8192)
    bases = {"paper": DESIGNED, "wimax": WIMAX}
    return {
        name: decoding_threshold(base, samples_at, list(grid), population)
        for name, base in bases.items()
    }


def _capped_read(strand: Bases, noise: float, rng: np.random.Generator) -> Bases:
    """Simulate one read with at most two insertions in a row.

    Each base has two places for insertions before it, and is then deleted or sent.
    """
    letters = np.column_stack([rng.integers(4, size=(len(strand), 2), dtype=np.uint8), strand])
    inserted = np.cumprod(rng.random((len(strand), 2)) < noise, axis=1, dtype=bool)
    return letters[np.column_stack([inserted, rng.random(len(strand)) >= noise / (1 - noise)])]


def of_outer_order(options: Namespace) -> list[Row]:
    """Measure the designed LDPC code and the polar code at one noise, with one thing changed."""
    scheme, longer = long("tvc2"), long("tvc2", bases=1024)
    attempts = 2 if options.quick else 500
    runs: dict[str, tuple[Scheme, str | ProtographCode]] = {
        "LDPC": (scheme, "protograph:paper"),
        "LDPC, one draw of coefficients": (scheme, ProtographCode(DESIGNED, 60, 16, 0, attempts)),
        "LDPC, one draw, unshuffled": (
            scheme,
            ProtographCode(DESIGNED, 60, 16, 0, attempts, False),
        ),
        "LDPC, N = 1024": (longer, "protograph:paper"),
        "polar": (longer, polar_file(options, longer)),
        "polar, N = 960": (scheme, polar_file(options, scheme)),
        "polar, list of 8": (longer, polar_file(options, longer, 8)),
    }
    return [
        measured(
            Curve(each, [0.125], outer=outer, turbo=0, frames=2000, errors=2000),
            options,
            COUNTS,
            name,
        )
        for name, (each, outer) in runs.items()
    ]
