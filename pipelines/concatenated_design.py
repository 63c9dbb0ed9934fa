"""Maarouf et al., sections IV-C and V: complexity, and the design of outer codes."""

import os
from argparse import Namespace
from functools import cache
from pathlib import Path
from typing import Any

from dnacode import Scheme, design_polar, design_protograph, trellis_size
from dnacode.outer.protograph import base_text, parse_base
from pipelines.concatenated_schemes import SHORT_CODES, SUBSTITUTIONS, long, short
from pipelines.papers import Row, rounded

_QUICK: Row = {"frames": 4, "population": 256, "step": 0.02}


def papers_base(substitutions: float) -> str:
    """Return the paper's base matrix: equation (4), or with substitutions that of VII-E."""
    return "1211/1111" if substitutions else "1211/1121"


def thresholds(options: Namespace, scheme: Scheme, *bases: str, **effort: Any) -> Row:
    """Find the threshold of each of `bases`, or with none, of those that a search leaves."""
    if options.quick:
        effort = _QUICK | {"columns": 2}
    given = [parse_base(base) for base in bases]
    design = design_protograph(scheme, bases=given, seed=options.seed, **effort)
    names = {base_text(base): name for base, name in zip(given, bases, strict=True)}
    found = design.notes["candidates"]
    return {names.get(each["base"], each["base"]): each["threshold"] for each in found}


def table_3(options: Namespace) -> Row:
    return thresholds(options, long("tvc2"), "paper", "wimax", frames=1000)


def searches(options: Namespace) -> list[Row]:
    """Repeat the searches behind equation (4), VII-C and VII-E.

    The paper's matrix meets the same frames as the others.
    """
    schemes = [long("tvc2"), *(long("cc2", substitutions=share) for share in SUBSTITUTIONS)]
    rows = []
    for scheme in [*schemes, *map(short, SHORT_CODES)][:: 4 if options.quick else 1]:
        effort = {"frames": 200_000 // scheme.length, "population": 4096}
        base = papers_base(scheme.substitutions)
        best, papers = (thresholds(options, scheme, *each, **effort) for each in ([], [base]))
        rows.append({**scheme.to_json(), **effort, "best": best, "papers": papers})
    return rows


def figure_4(options: Namespace) -> list[Row]:
    curves = []
    for noise in (0.1,) if options.quick else (0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14):
        frames = 4 if options.quick else 200
        design = design_polar(long("cc2"), noise=noise, frames=frames, seed=options.seed)
        rates = design.notes["kernel_failure_rates"].items()
        points = [{"alpha": alpha, "failure_rate": rounded(rate)} for alpha, rate in rates]
        curves.append({"label": [f"p = {noise:g}"], "frames": frames, "points": points})
    return curves


def complexity(_options: Namespace) -> list[Row]:
    return [
        {
            "inner": scheme.inner,
            "length": scheme.length,
            "reads": reads,
            "joint": joint,
            **trellis_size(scheme.code, scheme.channel(0.15), reads, joint)._asdict(),
        }
        for scheme in (long("cc2"), long("cc1", bases=126))
        for reads, joint in ((1, False), (2, False), (3, False), (2, True), (3, True))
    ]


def polar_file(options: Namespace, scheme: Scheme, list_size: int = 32) -> str:
    """Design the paper's polar code for one read of `scheme`, as a file that `curve` can name."""
    folder = options.results / "designs"
    return _polar_file(folder, options.seed, options.quick, scheme, list_size)


@cache
def _polar_file(folder: Path, seed: int, quick: bool, scheme: Scheme, list_size: int) -> str:
    alpha, noise, frames = (3, 0.09, 4000) if scheme.field_size == 4 else (6, 0.11, 1000)
    design = design_polar(
        scheme,
        noise=noise,
        alpha=alpha,
        list_size=list_size,
        frames=16 if quick else frames,
        seed=seed,
    )
    folder.mkdir(exist_ok=True)
    path = folder / f"polar-{scheme.inner}-{scheme.length}-list{list_size}.json"
    design.save(path, force=True)
    return os.path.relpath(path)
