"""Choosing the header units that a pool carries, and filling strands with them."""

from itertools import cycle, islice

import numpy as np

from dnacode.core import splitmix
from dnacode.core.sequences import Bases
from dnacode.format.fragments import fragments_needed, split
from dnacode.format.units import unit_shape, units_of
from dnacode.synthesis.limits import Screen, passing
from dnacode.synthesis.scanners import primer_table

_FILLERS = 256


def header_strands(
    sealed: bytes, count: int, insert_length: int, screen: Screen, unit_screen: Screen
) -> Bases | None:
    """Build `count` inserts that pass `screen`, each of units and then a filler, if enough do.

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
        fit = _fitting(candidates, screen, len(strands))
        if spare and fit is None:  # the tag may lengthen a run that the primer ends on
            fit = _fitting(np.roll(candidates, 1, axis=1), screen, len(strands))
        if fit is not None:
            strands.append(fit)
        first += 1 if fit is None else per_strand
    if len(strands) < count and len(strands) * per_strand < 2 * fragments_needed(sealed, words):
        return None
    return np.array(list(islice(cycle(strands), count)))


def _fitting(candidates: Bases, screen: Screen, turn: int) -> Bases | None:
    """Pick one candidate that passes; successive turns give different fillers."""
    # The search for a whole order's primers is slow, so it is left until one candidate is picked.
    fits = candidates[passing(screen._replace(primers=primer_table(())), candidates)]
    in_turn = (fits[(turn + step) % len(fits)] for step in range(len(fits)))
    return next((fit.copy() for fit in in_turn if passing(screen, fit[None])[0]), None)
