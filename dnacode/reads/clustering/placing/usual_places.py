"""Where one kind of end truly lies in a run, judged from where such ends seem to lie."""

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import IdsChannel

UNUSUAL = -(1 << 20)

_DEEPEST_CROP = 12
_SHARP = 0.6  # with this share of the nearby ends at one place, that is their usual place
_SMEARING_BASES = 9  # whose insertions and deletions pass for a moved end
_FRAYED, _FURTHER_LOSS = 0.45, 0.6  # in poor synthesis: that an end lacks a base, and then another
_STRAY = 0.003  # the chance of an end at any one place, for no reason
_UNCROPPED_NATS, _UNFRAYED_NATS = 3.0, 2.0  # most runs are neither
# For each end: what another place may gain only because a cluster's ends err together
_MISFIT_NATS = 0.12


def usual_place(ends: NDArray[np.float64], length: int, jitter: int, rates: IdsChannel) -> int:
    """Find the overhang that explains the ends best, or UNUSUAL.

    On noisy reads it is not the commonest one. `ends[length + overhang]` counts those
    seen there, and its last entry all that lie further out.
    """
    whole, frayed = (
        np.correlate(ends[:-1], np.log1p(_smear(rates, share) / _STRAY), "same")
        for share in (0.0, _FRAYED)
    )
    frayed[length + 1 :] = 0  # beyond the edge, a lost base leaves no trace
    fits = np.maximum(whole + _UNFRAYED_NATS, frayed)
    nearest = max(length - _DEEPEST_CROP, 0)
    fits[length] += _UNCROPPED_NATS + _MISFIT_NATS * ends[nearest : length + _DEEPEST_CROP].sum()
    peak = nearest + int(fits[nearest:].argmax())
    within = ends[max(peak - jitter, 0) : peak + jitter + 1].sum()
    around = ends[max(peak - 3 * jitter - 12, 0) : peak + 3 * jitter + 13].sum()
    return peak - length if within > _SHARP * around else UNUSUAL


def fraying(frayed: float, outwards: NDArray[np.int64]) -> NDArray[np.float64]:
    """Give the chance that an end lies so far outwards, if a `frayed` share lack some bases."""
    lost = (outwards < 0) * (1 - _FURTHER_LOSS) * _FURTHER_LOSS ** (np.abs(outwards) - 1.0)
    return frayed * lost + (1 - frayed) * (outwards == 0)


def _smear(rates: IdsChannel, frayed: float) -> NDArray[np.float64]:
    """Compute the chances of where an end seems to lie, centred on its place.

    They run from inwards to outwards.
    """
    smear = fraying(frayed, np.arange(-_SMEARING_BASES, _SMEARING_BASES + 1))
    step = [rates.deletion, 1 - rates.deletion - rates.insertion, rates.insertion]
    for _ in range(_SMEARING_BASES):
        smear = np.convolve(smear, step, "same")
    return smear
