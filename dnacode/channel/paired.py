"""How a two-colour Illumina machine reads a fragment from both ends."""

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Indices, Reads, to_bases

# TruSeq adapters as each mate meets them, out to the flow cell, with arbitrary sample indexes.
_ADAPTERS = (
    to_bases("AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATTACTCGATCTCGTATGCCGTCTTCTGCTTG"),
    to_bases("AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGGCTATAGTGTAGATCTCGGTGGTCGCCGTATCATT"),
)
_NO_SIGNAL = 2  # G
_GOOD, _POOR = 37, 11  # binned quality scores
_GOOD_ERRORS, _POOR_ERRORS = 0.1 ** (_GOOD / 10), 0.1 ** (_POOR / 10)
_POOR_SHARE = (0.002, 0.03)  # at the first cycle and at the last


def read_mates(fragments: Reads, cycles: int, rng: np.random.Generator) -> tuple[Reads, Reads]:
    """Simulate first and second mates of `cycles` bases.

    Past a fragment come the adapter, then poly-G. Both mates repeat whatever errors the fragment
    has, and add substitutions of their own.
    """
    turned = fragments.take(np.arange(len(fragments)), np.ones(len(fragments), bool))
    return _read(fragments, _ADAPTERS[0], cycles, rng), _read(turned, _ADAPTERS[1], cycles, rng)


def _read(fragments: Reads, adapter: Bases, cycles: int, rng: np.random.Generator) -> Reads:
    poor_shares = np.geomspace(*_POOR_SHARE, cycles)
    bases, scores, wrong = _call_bases(fragments.bases, fragments.starts, adapter, poor_shares, rng)
    bases[wrong] ^= rng.integers(1, 4, np.count_nonzero(wrong), np.uint8)
    return Reads(bases, np.arange(len(fragments) + 1) * cycles, scores)


@kernel
def _call_bases(
    letters: Bases,
    starts: Indices,
    adapter: Bases,
    poor_shares: NDArray[np.float64],
    rng: np.random.Generator,
) -> tuple[Bases, NDArray[np.uint8], NDArray[np.bool_]]:
    """Draw, for every cycle of every read, the true base, its score, and whether it is misread."""
    cycles = len(poor_shares)
    bases = np.full((len(starts) - 1) * cycles, _NO_SIGNAL, np.uint8)
    scores, wrong = np.empty(len(bases), np.uint8), np.empty(len(bases), np.bool_)
    for read in range(len(starts) - 1):
        length = starts[read + 1] - starts[read]
        for cycle in range(cycles):
            at = read * cycles + cycle
            if cycle < length:
                bases[at] = letters[starts[read] + cycle]
            elif cycle < length + len(adapter):
                bases[at] = adapter[cycle - length]
            scores[at] = _POOR if rng.random() < poor_shares[cycle] else _GOOD
    for at in range(len(bases)):
        wrong[at] = rng.random() < (_POOR_ERRORS if scores[at] == _POOR else _GOOD_ERRORS)
    return bases, scores, wrong
