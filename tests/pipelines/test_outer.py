from pipelines import concatenated_codes, outer_codes
from tests.pipelines.quick import run_quickly


def test_concatenated_codes_rank_as_in_the_paper(tmp_path):
    results = run_quickly(concatenated_codes, tmp_path)
    once, iterated = (
        {(row["inner"], row["reads"], row["decoder"]): row["value"] for row in results[key]}
        for key in ("bcjr_once", "mutual_information")
    )
    assert once["tvc2", 1, "joint"] > once["tvc1", 1, "joint"]
    assert iterated["tvc1", 1, "joint"] > iterated["tvc2", 1, "joint"] > once["tvc2", 1, "joint"]
    assert abs(once["tvc2", 3, "separate"] - once["tvc2", 2, "joint"]) < 0.06
    assert all(results[figure] for figure in concatenated_codes.CURVES)
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_the_pools_codes_are_close_to_capacity(tmp_path):
    gaps = {row["family"]: row["gap"] for row in run_quickly(outer_codes, tmp_path)}
    assert 0 < gaps["ldpc"] < 0.03 and gaps["ldpc"] < gaps["polar"] < 0.08
