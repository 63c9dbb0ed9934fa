"""Designing an outer code for a scheme, from its simulated output (Maarouf et al., V-B and V-C)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.errors import UsageError
from dnacode.evaluation.ladder import Ladder
from dnacode.evaluation.sampler import Sampler
from dnacode.evaluation.scheme import Scheme
from dnacode.outer.choice import dimension_at
from dnacode.outer.designs import PolarDesign, ProtographDesign
from dnacode.outer.evolution import base_matrices
from dnacode.outer.polar import LONGEST
from dnacode.outer.polar_design import kernel_failure_rates, rank_positions
from dnacode.outer.protograph import Base, base_text

_FINALISTS, _ROUGH_SHARE = 6, 8
_ROUGH_STEP = 0.03  # of the noise at which the rate is the BCJR-once rate
_POLAR_NOISE = 0.75  # of the same


def design_protograph(
    scheme: Scheme,
    rate: float = 0.5,
    reads: int = 1,
    *,
    columns: int = 4,
    most_edges: int = 2,
    bases: Sequence[Base] = (),
    step: float | None = None,
    frames: int | None = None,
    population: int = 8192,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> ProtographDesign:
    """Find the base matrix that bears the most noise without turbo rounds (Maarouf et al., V-B).

    Its `notes` hold its `threshold`, those of the `candidates` that came close, and the `limit`,
    the noise at which the BCJR-once rate falls to the code's.

    Args:
        scheme: The inner code, decoder, channel and field.
        rate: The share of the `columns` that no row takes away.
        reads: Of each strand.
        columns: Of the base matrices that are searched.
        most_edges: Their largest entry.
        bases: Find the thresholds of just these, with no search.
        step: Between the noises tried; by default a power of ten near a hundredth of the limit.
        frames: Simulated at each noise; by default, half a million letters.
        population: Messages on each edge in density evolution.
        seed: Draws the frames and the populations.
        threads: All cores by default; they change only the time.
        progress: Is told each stage's name, steps done and steps in all.

    >>> scheme = Scheme(200, "tvc2", "joint")
    >>> design = design_protograph(scheme, columns=2, most_edges=3, step=0.01, frames=50)
    >>> design.base, design.notes["threshold"]
    (((2, 3),), 0.14)
    """
    candidates = [
        ProtographDesign(base) for base in bases or _search_space(rate, columns, most_edges)
    ]
    if step is not None and not 1e-6 <= step <= 0.1:
        raise UsageError(f"the step between noises must be from 0.000001 to 0.1, not {step}")
    if not 256 <= population <= 1 << 20:
        raise UsageError(f"the population must be from 256 to 2**20, not {population}")
    sampler = Sampler(scheme, reads, frames, seed, ThreadRunner(threads), progress)
    limit = sampler.limit(min(each.rate for each in candidates))
    step = step or 10.0 ** round(np.log10(limit / 100))
    rough, fine = (Ladder(sampler, step, population, share) for share in (_ROUGH_SHARE, 1))
    stride = max(1, round(_ROUGH_STEP * limit / step))
    top, wanted = max(int(limit / step) - stride, 1), len(candidates) if bases else 1
    rungs = rough.descend([each.base for each in candidates], top, stride, wanted)
    if not bases and len(rungs) > _FINALISTS:
        rungs = dict(_best_first(rough.settle(rungs))[:_FINALISTS])
    found = [(base, fine.noise(rung)) for base, rung in _best_first(fine.settle(rungs))]
    if not found:
        raise UsageError(f"none of these base matrices converges at a noise of {step:g} or more")
    notes = {
        "threshold": found[0][1],
        "limit": round(limit, 4),
        "searched": len(candidates),
        "candidates": [{"base": base_text(base), "threshold": noise} for base, noise in found],
        **sampler.to_json(),
        "step": step,
        "population": population,
    }
    return ProtographDesign(found[0][0], sampler.field_size, notes=notes)


def design_polar(
    scheme: Scheme,
    rate: float = 0.5,
    reads: int = 1,
    *,
    noise: float | None = None,
    alpha: int | None = None,
    crc_bits: int = 8,
    list_size: int = 32,
    frames: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> PolarDesign:
    """Choose the kernel and frozen positions of a polar code that fills a strand.

    This follows Maarouf et al., V-C.

    Args:
        scheme: The inner code, decoder, channel and field.
        rate: Message symbols over all symbols; the CRC comes out of the frozen ones.
        reads: Of each strand.
        noise: To design at; by default, 3/4 of that at which the BCJR-once rate is the code's.
        alpha: The kernel's; by default, the one that fails least.
        crc_bits: 8, 16 or 24.
        list_size: Paths that the decoder keeps.
        frames: Simulated; by default, half a million letters.
        seed: Draws them.
        threads: All cores by default; they change only the time.
        progress: Is told each stage's name, steps done and steps in all.

    >>> design = design_polar(Scheme(128, "tvc2", "joint"), noise=0.1, frames=100)
    >>> len(design.ranking), design.dimension, design.ranking[0]
    (32, 16, 31)
    """
    _check_rate(rate)
    sampler = Sampler(scheme, reads, frames, seed, ThreadRunner(threads), progress)
    length, size = scheme.link(0.0, reads).length, sampler.field_size
    if length > LONGEST:
        raise UsageError(f"a strand of {length:,} symbols is too long; the most is {LONGEST:,}")
    design = partial(PolarDesign, dimension=dimension_at(rate, length), field_size=size)
    design = partial(design, crc_bits=crc_bits, list_size=list_size)
    design(tuple(range(length)), alpha=1 if alpha is None else alpha)  # refuses before the work
    if noise is None:
        noise = float(f"{_POLAR_NOISE * sampler.limit(rate):.2g}")
    samples = sampler.samples(noise)
    failures = kernel_failure_rates(samples, seed)
    alpha = alpha or min(failures, key=failures.__getitem__)
    notes = {"noise": noise, "kernel_failure_rates": failures, **sampler.to_json()}
    return design(tuple(rank_positions(samples, alpha).tolist()), alpha=alpha, notes=notes)


def _best_first(rungs: dict[Base, int]) -> list[tuple[Base, int]]:
    """Sort base matrices by falling rung and, among equals, by fewest edges."""
    return sorted(rungs.items(), key=lambda entry: (-entry[1], np.sum(entry[0])))


def _check_rate(rate: float) -> None:
    if not 0 < rate < 1:
        raise UsageError(f"the outer rate must lie between 0 and 1, not {rate}")


def _search_space(rate: float, columns: int, most_edges: int) -> list[Base]:
    _check_rate(rate)
    rows = round(columns * (1 - rate))
    if not 0 < rows < columns or abs(1 - rows / columns - rate) > 0.01:
        raise UsageError(f"no base matrix of {columns} columns has rate {rate:g}; change --columns")
    if not (found := base_matrices((rows, columns), most_edges)):
        raise UsageError(f"no {rows} x {columns} matrix with entries up to {most_edges} will do")
    return found
