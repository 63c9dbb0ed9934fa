"""Planning pools of exactly the number of strands that a vendor's price tier allows."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from dnacode.errors import UsageError
from dnacode.format.written import Payload
from dnacode.synthesis.design import LOWEST_DENSITY, Design
from dnacode.synthesis.plan import Plan, padded, plan_pool

MOST_STRANDS = 1_000_000_000

_DENSITIES = [step / 1000 for step in range(round(1000 * LOWEST_DENSITY), 2000)]


def check_strands(strands: int) -> None:
    if not 0 < strands <= MOST_STRANDS:
        raise UsageError(f"the strands must be from 1 to {MOST_STRANDS:,}, not {strands:,}")


def plan_filled(design: Design, payload: Payload, name: str, strands: int) -> Plan:
    """The safest plan of exactly `strands` strands.

    A density or a coverage in the design is a promise that the count must leave room for.
    """
    if design.density is not None or design.coverage is not None:
        needed = plan_pool(design, payload, name).strands
        if strands < needed:
            asked = "density" if design.coverage is None else "coverage"
            raise UsageError(
                f"{name}: at that {asked} it needs {needed:,} strands, not {strands:,}"
            )
    plan = _safest(design, payload, name, strands)
    if plan.strands <= strands:
        return padded(plan, strands)
    # More strands may need a longer address, which leaves less room for data.
    while (denser := _safest(design, payload, name, plan.strands)).strands > plan.strands:
        plan = denser
    raise UsageError(
        f"{name}: needs at least {plan.strands:,} strands of {design.length} bases, not {strands:,}"
    )


def share_out(needed: Sequence[int], strands: int) -> list[int]:
    """`strands` in the proportions of `needed`, and to none less than it needs."""
    total = sum(needed)
    if strands < total:
        raise UsageError(f"at this density the files need {total:,} strands, not {strands:,}")
    shares = [own * strands // total for own in needed]
    left = strands - sum(shares)
    return [share + (place < left) for place, share in enumerate(shares)]


def _safest(design: Design, payload: Payload, name: str, strands: int) -> Plan:
    """The plan of the lowest density that fits; if none does, that of the highest there is."""

    def plan_at(density: float) -> Plan:
        return plan_pool(replace(design, density=density, coverage=None), payload, name, strands)

    def fits_or_is_too_dense(density: float) -> bool:
        try:
            return plan_at(density).strands <= strands
        except UsageError:
            return True

    place = bisect_left(_DENSITIES, True, key=fits_or_is_too_dense)
    try:
        return plan_at(_DENSITIES[min(place, len(_DENSITIES) - 1)])
    except UsageError:
        return plan_at(_DENSITIES[max(place - 1, 0)])
