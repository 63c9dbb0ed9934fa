"""Header fragments as bases: a tag, then one fixed convolutional code (docs/format.md)."""

import numpy as np

from dnacode.core import splitmix
from dnacode.core.sequences import Bases, to_bases
from dnacode.format.fragments import MOST_WORDS, Fragment

TAG = to_bases("ATAAGCGAGTCATGCG")  # far from common adapters and from its own reverse complement
MEMORY = 6
TAIL_BITS = 4

_POLYNOMIALS = (0o171, 0o133)


def coded_length(words: int) -> int:
    """Count the bases after the tag in a unit that carries this many 16-bit words."""
    return 24 + 16 * words + TAIL_BITS


# The base for each register, which holds the newest bit lowest.
REGISTER_BASES = np.array(
    [
        2 * ((register & _POLYNOMIALS[0]).bit_count() & 1)
        + ((register & _POLYNOMIALS[1]).bit_count() & 1)
        for register in range(2 << MEMORY)
    ],
    np.uint8,
)
UNIT_OFFSETS = (splitmix.stream(0, coded_length(MOST_WORDS)) & np.uint64(3)).astype(np.uint8)


def unit_shape(insert_length: int) -> tuple[int, int]:
    """Work out how many words a unit holds, and how many units a strand."""
    words = min(MOST_WORDS, (insert_length - len(TAG) - coded_length(0)) // 16)
    return words, insert_length // (len(TAG) + coded_length(words))


def units_of(fragments: list[Fragment]) -> Bases:
    raw = np.array([list(fragment.to_bytes()) for fragment in fragments], np.uint8)
    bits = np.pad(np.unpackbits(raw, axis=1), ((0, 0), (MEMORY, TAIL_BITS)))
    length = bits.shape[1] - MEMORY
    registers = sum(bits[:, MEMORY - age :][:, :length] << age for age in range(MEMORY + 1))
    coded = (REGISTER_BASES[registers] + UNIT_OFFSETS[:length]) & 3
    return np.hstack([np.tile(TAG, (len(fragments), 1)), coded])
