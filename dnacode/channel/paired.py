"""How a two-colour Illumina machine reads a fragment from both ends."""

import numpy as np

from dnacode.sequences import Bases, Reads, to_bases

# TruSeq adapters as each mate meets them, out to the flow cell, with arbitrary sample indexes.
_ADAPTERS = (
    to_bases("AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATTACTCGATCTCGTATGCCGTCTTCTGCTTG"),
    to_bases("AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGGCTATAGTGTAGATCTCGGTGGTCGCCGTATCATT"),
)
_NO_SIGNAL = to_bases("G")
_GOOD, _POOR = 37, 11  # binned quality scores
_POOR_SHARE = (0.002, 0.03)  # at the first cycle and at the last


def read_mates(fragments: Reads, cycles: int, rng: np.random.Generator) -> tuple[Reads, Reads]:
    """First and second mates of `cycles` bases. Past a fragment come the adapter, then poly-G.

    Both mates repeat whatever errors the fragment has, and add substitutions of their own.
    """
    turned = fragments.take(np.arange(len(fragments)), np.ones(len(fragments), bool))
    return _read(fragments, _ADAPTERS[0], cycles, rng), _read(turned, _ADAPTERS[1], cycles, rng)


def _read(fragments: Reads, adapter: Bases, cycles: int, rng: np.random.Generator) -> Reads:
    cycle = np.arange(cycles)
    beyond = cycle - fragments.lengths[:, None]
    letters = np.concatenate([fragments.bases, adapter, _NO_SIGNAL])
    inside = fragments.starts[:-1, None] + cycle
    outside = len(fragments.bases) + np.minimum(beyond, len(adapter))
    bases = letters[np.where(beyond < 0, inside, outside)].ravel()

    poor = rng.random(beyond.shape) < np.geomspace(*_POOR_SHARE, cycles)
    scores = np.where(poor, _POOR, _GOOD).astype(np.uint8).ravel()
    wrong = (
        rng.random(len(bases)) < np.where(poor, 0.1 ** (_POOR / 10), 0.1 ** (_GOOD / 10)).ravel()
    )
    bases[wrong] ^= rng.integers(1, 4, np.count_nonzero(wrong), np.uint8)
    return Reads(bases, np.arange(len(fragments) + 1) * cycles, scores)
