from pipelines import trellis_bma
from tests.pipelines.quick import run_quickly


def test_trellis_bma_lies_between_separate_and_joint_decoding(tmp_path):
    rows = run_quickly(trellis_bma, tmp_path)["decoders"]
    errors = {
        row["decoder"]: row["symbol_errors"]
        for row in rows
        if (row["code"], row["reads"]) == ("none", 3)
    }
    assert errors["joint"] < errors["trellis-bma"] < errors["separate"]
    assert (tmp_path / "trellis_bma_codes.png").read_bytes().startswith(b"\x89PNG")
