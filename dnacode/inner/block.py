"""Block codes: watermark codes and time-varying codes (Maarouf et al., V-A)."""

import numpy as np

from dnacode.core import splitmix
from dnacode.core.sequences import Bases
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode
from dnacode.inner.codebooks import all_words, check_codebooks, codebooks_to_text
from dnacode.inner.sections import padding

# Table I of the paper. Three words of the last codebook are repaired: see docs/inner-codes.md.
TVC_CODEBOOKS = """
0000 0022 0323 1010 1111 1133 1232 2021 2120 2222 2233 3031 3130 3200 3322 3333
0001 0033 0212 1020 1122 1131 1303 2002 2203 2211 2313 3010 3222 3230 3311 3332
0030 0111 0232 0313 1001 1202 1323 2200 2213 2222 2303 3002 3212 3311 3320 3333
0003 0102 0133 1011 1100 1232 2121 2200 2223 2303 3001 3112 3130 3202 3231 3333
"""
_ORDER_SEED = 0x54564331  # "TVC1"


def time_varying(
    codebooks: Bases, length: int, alphabet: int = 4, shuffled: bool = False
) -> InnerCode:
    """Build the block code that changes its codebook with each symbol (Maarouf et al., V-A).

    Args:
        codebooks: (book, symbol, base).
        length: Letters in a codeword; those left over carry nothing.
        alphabet: 2 or 4 letters.
        shuffled: A fixed pseudo-random order with no book twice running, and not each in turn.

    >>> books = np.array([[[0, 0], [1, 1], [2, 2], [3, 3]], [[0, 1], [1, 2], [2, 3], [3, 0]]])
    >>> time_varying(books, length=4).encode(np.array([[1, 1]]))
    array([[1, 1, 1, 2]], dtype=uint8)
    """
    check_codebooks(codebooks, alphabet)
    count, size, width = codebooks.shape
    name = f"{'tvc-random' if shuffled else 'tvc'}:{codebooks_to_text(codebooks, alphabet)}"
    blocks, spare = divmod(length, width)
    if blocks == 0:
        raise UsageError(f"a codeword of {width} bases does not fit in {length}")
    steps = np.ones(blocks, np.int64)
    if shuffled and count > 1:
        steps += (splitmix.stream(_ORDER_SEED, blocks) % np.uint64(count - 1)).astype(np.int64)
    order = (np.cumsum(steps) - steps) % count
    stay = np.zeros((1, size), np.int32)
    sections = [(stay, codebooks[book][None]) for book in order]
    return InnerCode.from_sections(name, [*sections, *padding(spare)], alphabet)


def sparsest_words(bits: int, width: int, alphabet: int = 4) -> Bases:
    """Build the watermark codebook: the 2 ** `bits` words with the fewest non-zero letters."""
    if not 1 <= bits <= 4 or not bits <= width * alphabet // 2 <= 16:
        raise UsageError(
            f"watermark:{bits}/{width}: give 1 to 4 bits, and words of at most {32 // alphabet} "
            "letters that are long enough to hold those bits"
        )
    words = all_words(width, alphabet)
    return words[None, np.argsort(np.count_nonzero(words, axis=1), kind="stable")[: 1 << bits]]
