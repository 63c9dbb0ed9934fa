"""What share of a pool's strands may be lost, allowing for bad luck in which ones they are."""

import math
from functools import lru_cache
from statistics import NormalDist

from dnacode.format import pool
from dnacode.format.fragments import fragments_needed
from dnacode.format.units import unit_shape
from dnacode.format.written import Header
from dnacode.inner.code import InnerCode
from dnacode.outer.catalogue import longest_codeword
from dnacode.outer.erasures import CodeShape, erasure_threshold

DATA_RISK = 1e-2  # of losing the file, if each strand is lost with the chance that is printed
HEADER_RISK = 1e-3


def data_threshold(header: Header, inner: InnerCode) -> float:
    """Give the share of a group's strands whose loss its outer code can just mend."""
    slots = header.group_strands * inner.num_symbols
    codewords = -(-slots // longest_codeword(header.outer))
    length, dimension = slots // codewords, -(-16 * header.group_words // inner.symbol_bits)
    if (dimension := -(-dimension // codewords)) + 3 > length:
        return 0.0
    profile = header.low_degree, header.high_degree, header.high_share
    return max(erasure_threshold(CodeShape(header.outer, length, dimension, profile)), 0.0)


def data_loss(header: Header, inner: InnerCode) -> float:
    """Give the chance of loss at which all groups stay under their threshold, at `DATA_RISK`.

    This is the lower end of Wilson's score interval, with a correction for continuity.
    """
    count = header.group_strands
    share = max(data_threshold(header, inner) - 0.5 / count, 0.0)
    score = round(NormalDist().inv_cdf(1 - DATA_RISK / header.num_groups), 2)
    weight = score * score / count
    spread = math.sqrt(weight * (share * (1 - share) + weight / 4))
    return max((share + weight / 2 - spread) / (1 + weight), 0.0)


def header_strands_needed(header: pool.Header) -> int:
    """Count the header strands that must be read."""
    words, per_strand = unit_shape(header.insert_length)
    return -(-fragments_needed(header.to_bytes(), words) // per_strand)


def strands_to_read(needed: int, readable: float) -> int:
    """Count the strands of which `needed` are read at `HEADER_RISK`, if each has this chance."""
    odds = [1.0] + [0.0] * (needed - 1)  # of each number of strands read, short of `needed`
    count = 0
    while math.fsum(odds) > HEADER_RISK:
        odds = [
            same * (1 - readable) + fewer * readable
            for same, fewer in zip(odds, [0.0, *odds], strict=False)
        ]
        count += 1
    return count


@lru_cache(maxsize=1024)
def header_loss(needed: int, count: int) -> float:
    """Give the chance of loss that `count` header strands survive, at `HEADER_RISK`."""
    loss, step = 0.0, 0.5
    while step > 1e-3:
        loss += step * (strands_to_read(needed, 1 - loss - step) <= count)
        step /= 2
    return loss
