"""Choosing the header units that a pool carries, and filling strands with them."""

from itertools import cycle, islice

import numpy as np

from dnacode import splitmix
from dnacode.errors import UsageError
from dnacode.format.fragments import fragments_needed, split
from dnacode.format.units import unit_shape, units_of
from dnacode.sequences import Bases
from dnacode.synthesis.limits import Screen, passing

_FILLERS = 256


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
