import json
import sys

from pipelines import trellis_bma


def test_trellis_bma_lies_between_separate_and_joint_decoding(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["trellis_bma", "--quick", "--output", str(tmp_path)])
    trellis_bma.main()
    rows = json.loads((tmp_path / "trellis_bma.json").read_text())["results"]["decoders"]
    errors = {
        row["decoder"]: row["symbol_errors"]
        for row in rows
        if (row["code"], row["reads"]) == ("none", 3)
    }
    assert errors["joint"] < errors["trellis-bma"] < errors["separate"]
    assert (tmp_path / "trellis_bma_codes.png").read_bytes().startswith(b"\x89PNG")
