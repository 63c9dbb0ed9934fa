import json

import numpy as np
import pytest

from dnacode import (
    Experiment,
    PolarDesign,
    ProtographDesign,
    Scheme,
    design_polar,
    design_protograph,
    evaluate_dataset,
    load_design,
)
from tests.evaluation.simulated import CHANNEL, simulated_dataset
from tests.pools import run

SMALL = "--length 110 --inner tvc:@books.txt --decoder separate"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "kind",
    ["polar --field 4", "protograph --columns 2 --most-edges 3 --step 0.01 --population 512"],
)
def test_curve_and_evaluate_take_what_design_writes(kind):
    assert run("design", "codebooks", "-o", "books.txt").exit_code == 0
    design = f"design {kind} {SMALL} --frames 40 -o code.json".split()
    assert run(*design).exit_code == 0
    assert run(*design).exit_code == run(*design, "-o", "books.txt", "--force").exit_code == 1

    curve = f"curve {SMALL} --outer code.json --noise 0.02,0.25 --turbo 0 --frames 16".split()
    rows = json.loads(run(*curve, "--json", "-").stdout)["results"]
    assert [row["frame_errors"] for row in rows] == [0, 16]
    assert run(*curve, "--json", "code.json", "--force").exit_code == 1
    experiment = Experiment((2,), "tvc:@books.txt", "separate", CHANNEL, "code.json")
    assert evaluate_dataset(simulated_dataset(30), experiment).rows[0].recovery.recovered


def test_thresholds_are_ordered_and_below_the_limit_on_any_number_of_threads():
    scheme, bases = Scheme(200, "tvc2", "joint"), [((5, 5),), ((3, 3),), ((2, 3),)]
    effort = {"bases": bases, "step": 0.005, "frames": 60, "population": 512}
    one, three = (design_protograph(scheme, threads=n, **effort) for n in (1, 3))
    assert one.to_json() == three.to_json()
    assert [each["base"] for each in one.notes["candidates"]] == ["23", "33", "55"]
    assert 0.12 < one.notes["threshold"] < one.notes["limit"] < 0.17


def test_a_polar_design_takes_the_best_kernel_and_survives_its_file():
    design = design_polar(Scheme(130, "cc2", "joint"), rate=0.4, frames=60)
    failures = design.notes["kernel_failure_rates"]
    assert failures[design.alpha] == min(failures.values()) < failures[1]
    assert (len(design.ranking), design.dimension, design.field_size) == (32, 13, 16)
    design.save("polar.json")
    assert load_design("polar.json") == design


POLAR = PolarDesign(tuple(range(16)), 4, 4).to_json()
PROTOGRAPH = ProtographDesign(np.array([[3, 3]])).to_json()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ([], "not a protograph"),
        ({"kind": []}, "misshapen"),
        ({"kind": "polar"}, "missing"),
        (POLAR | {"design_version": 2}, "another version"),
        (POLAR | {"ranking": [0] * 16}, "each position once"),
        (POLAR | {"dimension": 2.5}, "whole numbers"),
        (POLAR | {"list_size": 10**9}, "up to 4,096"),
        (POLAR | {"alpha": None}, "misshapen"),
        (PROTOGRAPH | {"base": [[1, 2], [1]]}, "misshapen"),
        (PROTOGRAPH | {"base": [[10**9, 1]]}, "from 0 to 99"),
        (PROTOGRAPH | {"field_size": 3}, "2, 4 or 16"),
    ],
    ids=range(13),
)
def test_a_damaged_design_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "a.json").write_text(content if isinstance(content, str) else json.dumps(content))
    result = run("curve", "--length", 60, "--noise", 0.1, "--outer", "a.json")
    assert result.exit_code == 1 and "a.json: " in result.stderr and cause in result.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("codebooks --size 5", "4 or 16 words"),
        ("codebooks --distance 8", "found no 16 words"),
        ("codebooks --attempts 0", "1 or more"),
        ("protograph --length 100 --columns 8", "too many"),
        ("protograph --length 100 --rate 0.3", "change --columns"),
        ("protograph --length 100 --substitutions 0.7", "at any noise"),
        ("protograph --length 100 --step 0", "step"),
        ("polar --length 100 --alpha 4", "between 1 and 3"),
        ("polar --length 100 --frames 0", "a frame or more"),
        ("polar --length 5000", "too long"),
    ],
)
def test_bad_usage(tmp_path, options, cause):
    result = run("design", *options.split(), "-o", "out")
    assert result.exit_code == 2 and cause in result.stderr
    assert not list(tmp_path.iterdir())
