"""Planning pools of exactly the number of strands that a vendor's price tier allows."""

from collections.abc import Sequence

from dnacode.errors import UsageError
from dnacode.format.written import Payload
from dnacode.synthesis.design import Design
from dnacode.synthesis.plan import Plan, padded, plan_pool, plans_around

MOST_STRANDS = 1_000_000_000


def check_strands(strands: int) -> None:
    if not 0 < strands <= MOST_STRANDS:
        raise UsageError(f"the strands must be from 1 to {MOST_STRANDS:,}, not {strands:,}")


def plan_filled(design: Design, payload: Payload, name: str, strands: int) -> Plan:
    """Find the safest plan of exactly `strands` strands.

    Any target in the design is a promise that the count must leave room for.
    """
    targets = {"density": design.density, "run": design.edge, "coverage": design.coverage}
    asked = [key for key, value in {**targets, "loss": design.loss}.items() if value is not None]
    least = plan_pool(design, payload, name) if asked else None
    if least and strands < least.strands:
        raise UsageError(
            f"{name}: at that {asked[0]} it needs {least.strands:,} strands, not {strands:,}"
        )
    plan = _safest(design, payload, name, strands)
    if plan.strands <= strands:
        plan = padded(plan, strands)
        if least and plan.loss < least.loss:  # a few more strands went to a pilot, or an address
            plan = padded(least, strands)
        return plan._replace(coverage=design.edge.coverage) if design.edge else plan
    # More strands may need a longer address, which leaves less room for data.
    while (denser := _safest(design, payload, name, plan.strands)).strands > plan.strands:
        plan = denser
    raise UsageError(
        f"{name}: needs at least {plan.strands:,} strands of {design.length} bases, not {strands:,}"
    )


def share_out(needed: Sequence[int], strands: int) -> list[int]:
    """Divide `strands` in the proportions of `needed`, giving none less than it needs."""
    total = sum(needed)
    if strands < total:
        raise UsageError(f"at this density the files need {total:,} strands, not {strands:,}")
    shares = [own * strands // total for own in needed]
    left = strands - sum(shares)
    return [share + (place < left) for place, share in enumerate(shares)]


def _safest(design: Design, payload: Payload, name: str, strands: int) -> Plan:
    """Find the plan of the lowest density that fits, or if none does, that of the highest."""
    around = plans_around(design, payload, name, lambda plan: plan.strands <= strands, strands)
    return next(filter(None, reversed(around)))
