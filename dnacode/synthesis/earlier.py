"""The primers of earlier orders, which a later one for the same tube must not use again."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.sequences import reverse_complement, to_text
from dnacode.errors import InputError
from dnacode.reads.files.sources import read_batches
from dnacode.reads.primers import MIN_PRIMER
from dnacode.synthesis.scanners import PRIMER_LENGTH

_FEWEST_STRANDS = 8  # of a pool; every one has more


def primers_in(orders: Sequence[StrPath]) -> list[str]:
    """Return the outer 20 bases of each primer in some orders, or in their lists of primers."""
    primers: dict[str, None] = {}
    for order in orders:
        if not (found := _primers_of(order)):
            raise InputError(
                f"{order}: shows no primers; name an earlier order, or its NAME.primers.csv"
            )
        primers |= dict.fromkeys(found)
    return list(primers)


def _primers_of(order: StrPath) -> list[str]:
    listed, ends, span = [], Counter[tuple[str, str]](), np.arange(PRIMER_LENGTH)
    strands, outermost = 0, dict[tuple[str, str], tuple[str, str]]()
    for reads in read_batches([order], Counter()):
        listed += reads.take(np.flatnonzero(reads.lengths == PRIMER_LENGTH)).texts()
        long = reads.lengths > 2 * PRIMER_LENGTH
        heads = reads.bases[reads.starts[:-1][long, None] + span]
        tails = reverse_complement(reads.bases[reads.starts[1:][long, None] - PRIMER_LENGTH + span])
        pairs = Counter(zip(map(to_text, heads), map(to_text, tails), strict=True))
        strands += len(heads)
        # A pool's strands lie together, so ends that stay rare in a batch are no pool's.
        ends.update({pair: count for pair, count in pairs.items() if count > 1})
        if len(outermost) <= 1:
            outermost |= {
                (head[:MIN_PRIMER], tail[:MIN_PRIMER]): (head, tail) for head, tail in pairs
            }
    pools = [pair for pair, count in ends.items() if count >= _FEWEST_STRANDS]
    if 2 * sum(ends[pair] for pair in pools) < strands:
        # The primers are shorter than 20 bases; or these are reads, or a pool with no primers.
        pools = list(outermost.values()) if len(outermost) == 1 else []
    return [p for p in (*listed, *(p for pair in pools for p in pair)) if "N" not in p]
