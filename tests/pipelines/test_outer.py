import pytest

from pipelines import concatenated_codes, outer_codes
from tests.pipelines.quick import run_quickly

pytestmark = pytest.mark.long


def test_concatenated_codes_rank_as_in_the_paper(tmp_path):
    results = run_quickly(concatenated_codes, tmp_path)

    def rates(figure, field):
        return {" ".join(curve["label"]): curve["points"][0][field] for curve in results[figure]}

    once, several = rates("figure_5", "air"), rates("figure_6", "air")
    iterated = rates("figure_8", "mutual_information")
    assert once["tvc2"] > once["tvc1"]
    assert iterated["tvc1"] > iterated["tvc2"] > once["tvc2"]
    assert abs(several["M = 3 separate"] - several["M = 2 joint"]) < 0.06
    assert all(results[part] for part in concatenated_codes.PARTS)
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_the_pools_codes_are_close_to_capacity(tmp_path):
    gaps = {row["family"]: row["gap"] for row in run_quickly(outer_codes, tmp_path)}
    assert 0 < gaps["ldpc"] < 0.03 and gaps["ldpc"] < gaps["polar"] < 0.08
