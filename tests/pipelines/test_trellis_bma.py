import pytest

from pipelines import trellis_bma
from tests.pipelines.quick import run_quickly

pytestmark = pytest.mark.long


def test_trellis_bma_lies_between_separate_and_joint_decoding(tmp_path):
    results = run_quickly(trellis_bma, tmp_path)
    errors = {curve["label"][0]: curve["points"][0]["hamming"] for curve in results["figure_3"]}
    assert errors["joint"] < errors["trellis-bma:paper"] < errors["separate"]
    assert len(results) == 5 and all(results.values())
    assert (tmp_path / "trellis_bma_codes.png").read_bytes().startswith(b"\x89PNG")
