import json
import sys

import pytest

from pipelines import fano_decoding, syndrome_stack
from tests.pipelines.quick import run_quickly

pytestmark = pytest.mark.long


def test_fano_saves_two_orders_of_magnitude_until_the_cutoff(tmp_path, monkeypatch):
    results = run_quickly(fano_decoding, tmp_path)
    assert (tmp_path / "fano_decoding.png").read_bytes().startswith(b"\x89PNG")
    assert all(0.002 < row["cutoff"] < 0.03 for row in results["bound"])
    for curve in results["figures_3_4"][::2]:
        below, beyond = (point["reduction"] for point in curve["points"])
        assert below > 50 and below > 1.5 * beyond

    # One part alone keeps the results of the others, but never those of another seed.
    alone = ["fano_decoding", "--quick", "--output", str(tmp_path), "--only", "bound"]
    monkeypatch.setattr(sys, "argv", alone)
    fano_decoding.main()
    assert json.loads((tmp_path / "fano_decoding.json").read_text())["results"] == results
    monkeypatch.setattr(sys, "argv", [*alone, "--seed", "2"])
    with pytest.raises(SystemExit, match="another seed"):
        fano_decoding.main()


def test_the_bidirectional_stack_is_best_at_high_noise(tmp_path):
    results = run_quickly(syndrome_stack, tmp_path)
    assert (tmp_path / "syndrome_stack.png").read_bytes().startswith(b"\x89PNG")
    errors = dict.fromkeys(syndrome_stack.DECODERS, 0)
    for curve in results["figure_4"] + results["figures_5_6"]:
        errors[curve["label"][0]] += curve["points"][0]["bit_errors"]
    assert errors["bistack:paper"] < min(errors["stack:paper"], errors["separate"])
