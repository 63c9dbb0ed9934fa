"""Trellis BMA's four exponents, and the values that its authors found best (appendices F and G)."""

from bisect import bisect_left
from typing import Literal, NamedTuple

from dnacode.inner.code import InnerCode

Objective = Literal["rate", "hamming"]
Source = Literal["real", "simulated"]


class Betas(NamedTuple):
    """The exponents of Trellis BMA, for its option `betas` (Srinivasavaradhan et al., IV-B).

    >>> Betas(backward=1.0, extrinsic=0.0, intrinsic=0.0, output=1.0) == MULTIPLY_POSTERIORS
    True
    """

    backward: float  # how much the rest of a read counts in its belief about a symbol
    extrinsic: float  # how hard the other reads' beliefs steer a read
    intrinsic: float  # how hard its own belief does
    output: float  # tempers the product of the beliefs


MULTIPLY_POSTERIORS = Betas(1.0, 0.0, 0.0, 1.0)

_STRAND, _REPEATS = 110, (0, 6, 10)  # the paper's bases a strand, and those that its codes repeat
_READS = (2, 4, 6, 8, 10)
# By the reads tuned on, the figure tuned for and the repeats in 110 bases; one entry for each of
# _READS. The simulated Hamming table for 10 repeats is partly illegible, so the rate's stands in.
# fmt: off
_TABLES: dict[tuple[str, str, int], list[tuple[float, ...]]] = {
    ("real", "hamming", 0):
        [(0, .1, .5, .5), (0, 1, .1, .9), (0, .5, .1, 1), (0, .5, .5, .9), (0, .5, 0, 1)],
    ("real", "rate", 0):
        [(0, .05, .5, .5), (0, .5, .1, .5), (0, .5, .1, .5), (0, .5, .5, .5), (0, 1, 0, .5)],
    ("real", "hamming", 6):
        [(1, .1, 0, .5), (1, .1, 0, .5), (1, .1, 0, .5), (1, .1, 0, .5), (1, .02, 0, .5)],
    ("real", "rate", 6):
        [(1, .1, 0, 1), (1, .1, 0, .5), (1, .02, 0, .5), (1, .02, 0, .5), (1, .02, 0, .5)],
    ("real", "hamming", 10):
        [(1, .1, 0, .1), (1, .1, 0, .1), (1, .1, 0, .1), (1, .02, 0, 1), (1, .02, 0, 1)],
    ("real", "rate", 10):
        [(1, .1, 0, 1), (1, .1, 0, .5), (1, .1, 0, .5), (1, .02, 0, .5), (1, .02, 0, .5)],
    ("simulated", "hamming", 0):
        [(1, .1, 0, .1), (0, 1, .5, .5), (0, .5, .1, 1), (0, 5, 0, .1), (0, .5, 0, .1)],
    ("simulated", "rate", 0):
        [(1, .1, 0, .5), (0, 1, .5, .5), (0, .5, .1, .5), (0, 5, 0, .5), (0, .5, .1, 1)],
    ("simulated", "hamming", 6):
        [(1, .1, 0, .1), (1, .5, .5, 1), (1, 5, .1, .5), (1, 1, 0, .5), (1, 5, .5, .1)],
    ("simulated", "rate", 6):
        [(1, .1, 0, 1), (1, .1, 0, .5), (1, .1, 0, .5), (1, .5, .5, .5), (1, 5, .5, 1)],
    ("simulated", "rate", 10):
        [(1, .1, 0, 1), (1, .5, 0, .5), (1, .5, .1, .5), (1, .5, .1, .5), (1, .5, .5, 1)],
}
# fmt: on
_TABLES["simulated", "hamming", 10] = _TABLES["simulated", "rate", 10]


def paper_betas(
    code: InnerCode, reads: int, objective: Objective = "rate", source: Source = "real"
) -> Betas:
    """Look up the exponents for the nearest redundancy and the next tabulated number of reads.

    One read needs no consensus, and gets plain BCJR.
    """
    if reads <= 1:
        return MULTIPLY_POSTERIORS
    # Known bases at the start, such as an address, do not help keep the rest in step.
    coded = code.length - code.trellis.starts[(code.trellis.symbol >= 0).argmax()]
    spare = _STRAND * (1 - code.num_symbols * code.symbol_bits / (coded * code.alphabet / 2))
    repeats = min(_REPEATS, key=lambda count: abs(count - spare))
    column = bisect_left(_READS, min(reads, _READS[-1]))
    return Betas(*map(float, _TABLES[source, objective, repeats][column]))
