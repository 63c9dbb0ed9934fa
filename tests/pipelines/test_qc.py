import pytest

from pipelines import qc, real_runs
from tests.pipelines.quick import run_quickly

pytestmark = pytest.mark.long


def test_qc_assigns_real_reads_and_its_model_predicts_held_out_strands(tmp_path, data_dir):
    results = run_quickly(qc, tmp_path, "--only", "accuracy", "abundance")
    (run,), (_, worst) = results["accuracy"], results["abundance"]
    assert run["same"] >= 0.995 * run["mapped"] and run["other"] <= 0.001 * run["mapped"]
    assert worst["lost_at_5_molecules_of_better_half"] < 0.6 * worst["lost_at_5_molecules_of_all"]


def test_a_file_comes_through_a_real_run(tmp_path, data_dir, monkeypatch):
    monkeypatch.setattr(real_runs, "DENSITIES", [1.5, 1.62])
    (row,) = run_quickly(real_runs, tmp_path, "--only", "rs_high")["rs_high"]
    assert (row["recovered"], row["highest_density"]) == (1, 1.62)
    assert abs(row["replayed"]["missing"] - row["real"]["missing"]) < 0.01
