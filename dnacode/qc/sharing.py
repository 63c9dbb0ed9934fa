"""Telling errors that a strand's reads share from those that each read has alone."""

from dataclasses import dataclass

import numpy as np

from dnacode.core.sequences import Bases, Indices
from dnacode.qc.donors import EditedReads
from dnacode.qc.oligos import Oligos
from dnacode.qc.tally import KIND_SHIFT, PLACE_SHIFT, SEEN, SUBSTITUTED, ErrorCounts

_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class SharedErrors:
    """Errors a base: insertions, deletions and substitutions, from a sample of the strands."""

    shared: list[float]  # made before sequencing, and found in several reads
    unshared: list[float]
    strands: int  # in the sample, with three reads or more
    mostly_wrong: int  # of those, the ones with an error in most of their reads


def split_errors(
    oligos: Oligos, contexts: Bases, strands: Indices, reads: EditedReads, errors: ErrorCounts
) -> SharedErrors | None:
    """Call an error shared if more reads have it than independent errors would give.

    Without a strand that was read twice, there is no telling.
    """
    depths = np.bincount(reads.donors, minlength=len(strands))
    if depths.max() < 2:
        return None
    owners = np.repeat(np.arange(len(reads.sizes)), reads.sizes)
    usable = depths[reads.donors[owners]] > 1
    # An insertion may repeat within one read, and must not vouch for itself.
    once, repeats = np.unique(owners[usable] << 32 | reads.edits[usable], return_counts=True)
    sites, site_of = np.unique(
        reads.donors[once >> 32] << 32 | once & 0xFFFFFFFF, return_inverse=True
    )
    copies, bases = np.bincount(site_of), np.bincount(site_of, repeats)
    donors, places, kinds = (
        sites >> 32,
        (sites & 0xFFFFFFFF) >> PLACE_SHIFT,
        sites >> KIND_SHIFT & 3,
    )

    table = errors.by_context.reshape(4, -1)
    origins = oligos.strands.starts[strands] + oligos.inserts[strands, 0]
    context = np.minimum(contexts[origins[donors] + places], table.shape[1] - 1)
    by_context = table[kinds, context] / table[SEEN, context].clip(1)
    by_place = errors.by_place[kinds, places] / errors.by_place[SEEN, places].clip(1)
    # An indel anywhere in a run is placed at one end of it.
    runs = np.where(kinds != SUBSTITUTED, context % errors.by_context.shape[2] + 1, 1)
    chance = np.maximum(by_context * runs, by_place * (len(oligos) >= 100))
    shared = _poisson_tail(copies - 1, (depths[donors] - 1) * chance) < _SIGNIFICANCE

    shares = np.bincount(kinds, bases * shared, 3) / np.bincount(kinds, bases, 3).clip(1)
    rates = errors.by_place[:SEEN].sum(axis=1) / max(errors.by_place[SEEN].sum(), 1)
    wrong = shared & (2 * copies > depths[donors]) & (depths[donors] > 2)
    together, alone = (np.round(rates * part, 7).tolist() for part in (shares, 1 - shares))
    return SharedErrors(together, alone, int((depths > 2).sum()), len(np.unique(donors[wrong])))


def _poisson_tail(counts: Indices, means: np.ndarray) -> np.ndarray:
    """Bound the chance of `counts` or more from above, by a geometric series."""
    log_factorials = np.append(0, np.log(np.arange(1, counts.max(initial=0) + 1)).cumsum())
    mass = np.exp(counts * np.log(means.clip(1e-300)) - means - log_factorials[counts])
    return np.where(counts > means, mass / (1 - means / (counts + 1)).clip(1e-9), 1)
