"""What `plan` found: the orders that could be placed, as plain data and as a table."""

from dataclasses import asdict, dataclass
from typing import Any

from dnacode.core.display import Displayed, report_head


@dataclass(frozen=True)
class OrderOption:
    """One order that could be placed; docs/planning.md describes each field."""

    flags: str  # that make `encode` write it
    strands: int
    bases: int
    density: float
    coverage: float
    reads: int
    loss: float
    half_lives: float | None
    breaks: float | None
    price: float | None
    margin: float | None  # the loss that is left after a run like the profile's


@dataclass(frozen=True)
class OrderPlan(Displayed):
    """The orders to choose from.

    Attributes:
        options: From the safest to the densest.
        recommended: One of them.
        stored_size: The bytes to store, after compression.
        estimated: Whether that size is only an estimate.
        preset: That the reads needed are for.
        molecules: Of each strand in an aliquot, which the ageing survived is for.
        edge: The density at which this file would just come through the profile's run.

    >>> from dnacode import plan_order
    >>> plan = plan_order(size=100_000, loss=0.2)
    >>> plan.recommended in plan.options, plan.to_json()["recommended"]["loss"]
    (True, 0.2)
    """

    options: list[OrderOption]
    recommended: OrderOption
    stored_size: int
    estimated: bool
    preset: str
    molecules: float
    edge: float | None = None

    def to_json(self) -> dict[str, Any]:
        return report_head("plan") | asdict(self)


_COLUMNS = (
    ("Bits a base", "density", "{:.3f}"),
    ("Strands", "strands", "{:,}"),
    ("Bases", "bases", "{:,}"),
    ("Price", "price", "{:,.2f}"),
    ("Reads", "reads", "{:,}"),
    ("a strand", "coverage", "{:.1f}"),
    ("May lose", "loss", "{:.1%}"),
    ("after run", "margin", "{:.1%}"),
    ("Half-lives", "half_lives", "{:.1f}"),
)


def options_text(plan: OrderPlan) -> str:
    """Lay out a row for each option, with a star on the recommended one."""
    columns = [["", *("*" * (option is plan.recommended) for option in plan.options)]]
    for heading, field, form in _COLUMNS:
        values = [getattr(option, field) for option in plan.options]
        cells = ["-" if value is None or value < 0 else form.format(value) for value in values]
        columns += [[heading, *cells]] * any(value is not None for value in values)
    rows = zip(
        *([cell.rjust(max(map(len, column))) for cell in column] for column in columns), strict=True
    )
    flags = ["Flags", *(option.flags for option in plan.options)]
    return "\n".join("  ".join([*row, own]).rstrip() for row, own in zip(rows, flags, strict=True))
