"""The search, for each data strand, for a scrambling that is fit to synthesise."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Bases
from dnacode.errors import UsageError
from dnacode.format.written import Addressing
from dnacode.synthesis.avoidance import refuse_commonest
from dnacode.synthesis.band import AbundanceBand
from dnacode.synthesis.design import Design
from dnacode.synthesis.limits import Screen, passing, random_inserts

_LEAST_ACCEPTANCE = 4
_LEAST_FOR_A_BAND = 64  # with fewer, the sample cannot place one


class Scrambler(NamedTuple):
    screen: Screen
    band: AbundanceBand | None
    acceptance: int  # of 1024 scramblings

    def accepts(self, inserts: Bases) -> NDArray[np.bool_]:
        passed = passing(self.screen, inserts)
        if self.band and passed.any():
            passed[passed] = self.band.holds(inserts[passed])
        return passed

    def scramble(self, addressing: Addressing, first_index: int, words: Bases) -> Bases | None:
        """Add to each row its first offset sequence that is accepted; None if a row has none."""
        inserts, waiting = np.empty_like(words), np.arange(len(words))
        while len(waiting):
            if first_index + int(waiting[-1]) >= 4**addressing.length:
                return None
            tried = words[waiting] + addressing.offsets(first_index + waiting, words.shape[1])
            tried &= np.uint8(3)
            inserts[waiting] = tried
            waiting = waiting[~self.accepts(tried)]
            first_index += addressing.num_strands
        return inserts


def scrambler_for(design: Design) -> Scrambler:
    """Make the design's scrambler, or refuse limits that hardly any strand meets."""
    return _scrambler(design.without_targets())


@lru_cache(maxsize=4)
def _scrambler(design: Design) -> Scrambler:
    screen, band = design.screen(), None
    sample = random_inserts(screen, design.insert_length)
    passed = sample[passing(screen, sample)]
    acceptance = min(len(passed) * 1024 // len(sample), 1023)
    if acceptance < _LEAST_ACCEPTANCE:
        if design.limits.motifs:
            # If the other limits are at fault already, this says so.
            _scrambler(replace(design, limits=replace(design.limits, motifs=())))
            refuse_commonest(design, "hardly any strand would be free")
        raise UsageError(
            f"hardly any strand of {design.length} bases meets the synthesis limits; use shorter "
            "strands, looser limits or other primers"
        )
    if design.abundance and acceptance >= _LEAST_FOR_A_BAND:
        band = AbundanceBand.of(design.abundance, passed, acceptance / 1024)
        acceptance = min(int(band.holds(passed).sum()) * 1024 // len(sample), 1023)
    return Scrambler(screen, band, acceptance)
