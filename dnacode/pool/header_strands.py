"""Header fragments as bases: a tag, then one fixed convolutional code (docs/format.md)."""

from itertools import cycle, islice

import numpy as np

from dnacode import splitmix
from dnacode.errors import UsageError
from dnacode.pool.fragments import MOST_WORDS, Fragment, fragments_needed, split
from dnacode.pool.limits import Screen, passing
from dnacode.sequences import Bases, to_bases

TAG = to_bases("ATAAGCGAGTCATGCG")  # far from common adapters and from its own reverse complement
MEMORY = 6
TAIL_BITS = 4

_POLYNOMIALS = (0o171, 0o133)
_FILLERS = 256


def coded_length(words: int) -> int:
    """Bases after the tag in a unit that carries this many 16-bit words."""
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
    """Words in a unit, and units in a strand."""
    words = min(MOST_WORDS, (insert_length - len(TAG) - coded_length(0)) // 16)
    return words, insert_length // (len(TAG) + coded_length(words))


def units_of(fragments: list[Fragment]) -> Bases:
    raw = np.array([list(fragment.to_bytes()) for fragment in fragments], np.uint8)
    bits = np.pad(np.unpackbits(raw, axis=1), ((0, 0), (MEMORY, TAIL_BITS)))
    length = bits.shape[1] - MEMORY
    registers = sum(bits[:, MEMORY - age :][:, :length] << age for age in range(MEMORY + 1))
    coded = (REGISTER_BASES[registers] + UNIT_OFFSETS[:length]) & 3
    return np.hstack([np.tile(TAG, (len(fragments), 1)), coded])


def header_strands(
    sealed: bytes, count: int, insert_length: int, screen: Screen, unit_screen: Screen
) -> Bases:
    """`count` inserts that pass `screen`, each made of units and then a filler.

    There are far more fragments than any header needs, so those that fail are passed over.
    """
    words, per_strand = unit_shape(insert_length)
    units = units_of(split(sealed, words))
    units = units[passing(unit_screen, units)]
    spare = insert_length - per_strand * units.shape[1]
    fillers = (splitmix.stream(1, _FILLERS * spare) & np.uint64(3)).astype(np.uint8)
    candidates = np.zeros((_FILLERS, insert_length), np.uint8)
    candidates[:, insert_length - spare :] = fillers.reshape(_FILLERS, spare)
    strands: list[Bases] = []
    first = 0
    while len(strands) < count and first + per_strand <= len(units):
        candidates[:, : insert_length - spare] = units[first : first + per_strand].ravel()
        fits = candidates[passing(screen, candidates)]
        if spare and not len(fits):  # the tag may lengthen a run that the primer ends on
            shifted = np.roll(candidates, 1, axis=1)
            fits = shifted[passing(screen, shifted)]
        if len(fits):
            strands.append(fits[len(strands) % len(fits)].copy())
        first += per_strand if len(fits) else 1
    if len(strands) < count and len(strands) * per_strand < 2 * fragments_needed(sealed, words):
        raise UsageError(
            "the header does not fit these strands: use another length, a shorter file name, "
            "looser synthesis limits or other primers"
        )
    return np.array(list(islice(cycle(strands), count)))
