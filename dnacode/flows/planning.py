"""What to order: the cost and the safety of a range of densities, before anything is written."""

import math
import os
import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from dnacode.core.arguments import checks_types
from dnacode.core.output import StrPath, as_paths
from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.errors import UsageError, plain_interrupts
from dnacode.flows.encode import design_like
from dnacode.flows.order_checks import checked_primers, paths_to_store, warn_of_risks
from dnacode.format.encryption import Lock
from dnacode.format.index import INDEX_PRIMERS
from dnacode.inner.catalogue import InnerSpec, name_in_pools
from dnacode.reads.primers import Primers, parse_primers
from dnacode.report.options import OrderOption, OrderPlan
from dnacode.synthesis import sizing
from dnacode.synthesis.ageing import Aliquot, breaks_of, half_lives_of
from dnacode.synthesis.avoidance import check_fixed_bases
from dnacode.synthesis.design import Design
from dnacode.synthesis.earlier import primers_in
from dnacode.synthesis.filling import check_strands, plan_filled, share_out
from dnacode.synthesis.limits import Limits
from dnacode.synthesis.motifs import parse_motifs
from dnacode.synthesis.plan import Plan, plan_pool
from dnacode.synthesis.presets import DEFAULT_PRESET, PRESETS
from dnacode.synthesis.primer_design import design_primers
from dnacode.synthesis.risk import data_threshold
from dnacode.synthesis.storing import Storing
from dnacode.synthesis.vendors import warn_of_limits

if TYPE_CHECKING:
    from dnacode.qc.profile import RunProfile

_DENSITIES = (0.5, 0.8, 1.0, 1.2, 1.4, 1.5, 1.6, 1.7)
_USUAL_MOLECULES = 100
_AGED_COVERAGE = 10  # the reads a strand that an aged pool is planned for, unless told


@checks_types
def plan_order(
    path: StrPath | Sequence[StrPath] = (),
    *,
    size: int | None = None,
    preset: str | None = None,
    length: int = 150,
    density: float | None = None,
    coverage: float | None = None,
    loss: float | None = None,
    like: "RunProfile | StrPath | None" = None,
    molecules: float | None = None,
    breaks: float | None = None,
    half_lives: float | None = None,
    price_base: float | None = None,
    price_strand: float | None = None,
    primers: str | None = None,
    inner: InnerSpec | None = None,
    outer: str = "ldpc",
    max_run: int = 4,
    gc: tuple[int, int] = (40, 60),
    avoid: str | Iterable[str] = (),
    strands: int | None = None,
    separate: bool = False,
    name: str | None = None,
    compress: bool = True,
    encrypt_to: str | Iterable[str] = (),
    passphrase: str | None = None,
    vendor: str | None = None,
    after: StrPath | Sequence[StrPath] = (),
    threads: int | None = None,
    progress: Progress = no_progress,
) -> OrderPlan:
    """Compare the orders that could hold a file, and recommend one.

    The other arguments are those of `encode_file`. Unless ageing is asked for, the recommended
    order is the one that it would write.

    Args:
        path: Files or folders. Over a megabyte, compression is judged from a sample.
        size: In place of `path`, a number of bytes that do not compress.
        molecules: Of each strand in the aliquot that will be read, before any has broken.
        breaks: The ageing to survive, as the chance of a break at each base.
        half_lives: The same, as the times that the whole molecules have halved.
        price_base: What the vendor asks for a base, in any currency.
        price_strand: What the vendor asks for a strand besides.
        separate: Plan for `encode_separately`.

    >>> best = plan_order(size=100_000, molecules=1000, half_lives=10, price_strand=0.1).recommended
    >>> best.flags, best.half_lives > 10
    ('--coverage 10 --loss 0.434', True)
    """
    _check_amounts(size, molecules, breaks, half_lives, price_base, price_strand)
    storing = Storing(compress, Lock.of(encrypt_to, passphrase), ThreadRunner(threads))
    automatic = separate or primers is not None and primers.strip().lower() == "auto"
    pair = checked_primers(primers) if primers and not automatic else Primers("", "")
    limits = Limits(max_run, *gc, parse_motifs(avoid), tuple(primers_in(as_paths(after))))
    choices = density, coverage, name_in_pools(inner), outer, pair.head, pair.tail, limits, loss
    design = Design(preset or DEFAULT_PRESET, length, *choices)
    check_fixed_bases(design)
    with plain_interrupts():
        pools = _pools(as_paths(path), size, separate, strands, name, storing)
        if automatic:
            pair = _designed_pair(pools, limits)
            design = replace(design, head=pair.head, tail=pair.tail)
        design = design_like(design, like, preset, threads, progress)
        aliquot = Aliquot(molecules or _USUAL_MOLECULES, PRESETS[design.preset].spread)
        age = half_lives if breaks is None else half_lives_of(breaks, length)
        if age is not None or molecules is not None:
            design = _aged(design, aliquot.loss_after(age or 0), pools, strands)
        stored = sum(sized.payload.stored_size * sized.pools for sized in pools)
        prices = (
            None if price_base is price_strand is None else (price_base or 0, price_strand or 0)
        )
        option = partial(_option, pools, stored, aliquot, prices, like)
        options = [recommended := option(design, strands)]
        for other in _DENSITIES:
            with suppress(UsageError):  # these codes cannot have that density
                found = option(replace(design, density=other, coverage=None, loss=None), None)
                options += [found] * all(found.strands != known.strands for known in options)
    warn_of_limits(vendor, recommended.strands, length)
    warn_of_risks(design, recommended.loss)
    options.sort(key=lambda option: -option.strands)
    estimated, edge = (
        size is None and not pools[0].exact,
        _edge(design, pools, strands, recommended.density),
    )
    return OrderPlan(
        options, recommended, stored, estimated, design.preset, aliquot.molecules, edge
    )


def _check_amounts(
    size: int | None,
    molecules: float | None,
    breaks: float | None,
    half_lives: float | None,
    *prices: float | None,
) -> None:
    if breaks is not None and half_lives is not None:
        raise UsageError("give the ageing as breaks or as half-lives, not both")
    if breaks is not None and not 0 <= breaks < 1:
        raise UsageError(f"the chance of a break must be from 0 to below 1, not {breaks:g}")
    if molecules is not None and not 0 < molecules < math.inf:
        raise UsageError(f"the molecules must be above 0 and finite, not {molecules:g}")
    amounts = [("size", size), ("half-lives", half_lives), *(("price", price) for price in prices)]
    for what, amount in amounts:
        if amount is not None and not 0 <= amount < 1e15:
            raise UsageError(f"the {what} must be from 0 to below 1e15, not {amount}")


def _pools(
    paths: list[StrPath],
    size: int | None,
    separate: bool,
    strands: int | None,
    name: str | None,
    storing: Storing,
) -> list[sizing.Sized]:
    if size is None:
        if not paths:
            raise UsageError("name a file or a folder, or give a size")
        paths = paths_to_store(paths, strands, name)
        if separate:
            return sizing.separate_pools(paths, storing)
        return [sizing.one_pool(paths, name, storing)]
    if paths or separate:
        raise UsageError("a size stands for one file; give it without paths or --separate")
    if strands is not None:
        check_strands(strands)
    return [sizing.of_size(size, name or "file.bin")]


def _designed_pair(pools: list[sizing.Sized], limits: Limits) -> Primers:
    """Give the pair that `encode` would design, or if that is not known yet, one like it."""
    if not pools[0].exact:
        return parse_primers(INDEX_PRIMERS)
    seed = int.from_bytes(pools[0].payload.sha256[:8])
    return design_primers(1, seed, limits.motifs, limits.primers)[0]


def _aged(design: Design, lost: float, pools: list[sizing.Sized], strands: int | None) -> Design:
    """Ask for the loss that ageing brings, on top of any other, unless the order bears it as is."""
    loss = math.ceil(1000 * (1 - (1 - lost) * (1 - (design.loss or 0)))) / 1000
    if loss >= 1:
        raise UsageError("hardly a strand would have a whole molecule left; take more molecules")
    is_open = design.coverage is design.density is design.edge is None
    aged = replace(design, loss=loss, coverage=_AGED_COVERAGE if is_open else design.coverage)
    sizes = [_plans(each, pools, strands)[-1].strands for each in (aged, design)]
    return aged if sizes[0] >= sizes[1] else design


def _option(
    pools: list[sizing.Sized],
    stored: int,
    aliquot: Aliquot,
    prices: tuple[float, float] | None,
    like: "RunProfile | StrPath | None",
    design: Design,
    strands: int | None,
) -> OrderOption:
    """Plan an order with one design, and work out its price and what it can bear."""
    plans, edge, length = _plans(design, pools, strands), design.edge, design.length
    count = strands or sum(p.strands * one.pools for p, one in zip(plans, pools, strict=True))
    coverage = edge.coverage if edge else max(plan.coverage for plan in plans)
    loss = min(plan.loss for plan in plans)
    spare = 1 - (1 - loss) / (1 - edge.loss) if edge else loss
    half_lives = aliquot.half_lives_to(spare)
    return OrderOption(
        flags=_flags(design, strands, like),
        strands=count,
        bases=count * length,
        density=8 * stored / (count * design.insert_length),
        coverage=coverage,
        reads=round(coverage * count),
        loss=loss,
        half_lives=half_lives,
        breaks=half_lives and breaks_of(half_lives, length),
        price=round(count * (length * prices[0] + prices[1]), 6) if prices else None,
        margin=spare if edge else None,
    )


def _edge(
    design: Design, pools: list[sizing.Sized], strands: int | None, density: float
) -> float | None:
    """Scale an order's density to where its outer code would just mend what the run costs."""
    if design.edge is None:
        return None
    plan = _plans(design, pools, strands)[-1]
    return density * (1 - design.edge.loss) / (1 - data_threshold(plan.header, plan.inner))


def _plans(design: Design, pools: list[sizing.Sized], strands: int | None) -> list[Plan]:
    if strands is not None and len(pools) == 1:
        return [plan_filled(design, pools[0].payload, pools[0].name, strands)]
    plans = [plan_pool(design, sized.payload, sized.name) for sized in pools]
    if strands is None:
        return plans
    needed = [plan.strands * sized.pools for plan, sized in zip(plans, pools, strict=True)]
    shares = zip(pools, share_out(needed, strands), strict=True)
    return [plan_filled(design, one.payload, one.name, n // one.pools) for one, n in shares]


def _flags(design: Design, strands: int | None, like: "RunProfile | StrPath | None") -> str:
    targets = {"density": design.density, "coverage": design.coverage, "loss": design.loss}
    flags = [f"--{key} {value:g}" for key, value in targets.items() if value is not None]
    if like is not None:
        name = shlex.quote(os.fspath(like)) if isinstance(like, str | os.PathLike) else "PROFILE"
        flags.append(f"--like {name}")
    return " ".join(flags + [f"--strands {strands}"] * (strands is not None))
