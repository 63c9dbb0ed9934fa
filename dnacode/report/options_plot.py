"""A plan's options as a plot."""

from dnacode.report.charts import panels, rendered
from dnacode.report.options import OrderPlan


def plan_plot(plan: OrderPlan, file_format: str) -> bytes:
    """Draw cost, reads, loss and ageing against density, with a star on the recommended option.

    Args:
        plan: From `plan_order`.
        file_format: "png", "svg" or "pdf".

    >>> from dnacode import plan_order
    >>> plan_plot(plan_order(size=100_000), "pdf")[:4]
    b'%PDF'
    """
    best = plan.recommended
    others = [option for option in plan.options if option is not best]
    measures = [
        ("strands", "Strands", 1) if best.price is None else ("price", "Price", 1),
        ("coverage", "Reads a strand", 1),
        ("loss", "Strands that may be lost, %", 100),
        ("half_lives", f"Half-lives survived, from {plan.molecules:g} molecules", 1),
    ]
    figure, grid = panels(len(measures), size=(3.0, 3.2))
    for axes, (field, label, scale) in zip(grid, measures, strict=True):
        for options, style, size in (others, "C0o-", 3), ([best], "C1*", 14):
            known = [option for option in options if getattr(option, field) is not None]
            values = [scale * getattr(option, field) for option in known]
            axes.plot([option.density for option in known], values, style, markersize=size)
        if plan.edge:
            axes.axvline(plan.edge, color="C3", linestyle=":", label="the run's edge")
        axes.set(xlabel="Bits per base", ylabel=label, ylim=(0, None))
    if plan.edge:
        grid[0].legend(frameon=False, fontsize=9, loc="lower left")
    return rendered(figure, file_format)
