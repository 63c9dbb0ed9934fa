import json
import sys

from dnacode.channel.catalogue import SHIPPED, load_channel
from pipelines import channel_models, reconstruction


def run_quickly(pipeline, folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["pipeline", "--quick", "--output", str(folder)])
    pipeline.main()


def test_the_beam_beats_its_rivals(data_dir, tmp_path, monkeypatch):
    run_quickly(reconstruction, tmp_path, monkeypatch)
    results = json.loads((tmp_path / "reconstruction.json").read_text())["results"]
    assert all(row["exact"] > row["abpoa_exact"] for row in results["real"])
    assert max(results["random"][:5], key=lambda row: row["air"])["decoder"] == "beam"
    assert (tmp_path / "reconstruction.png").read_bytes().startswith(b"\x89PNG")


def test_refitting_gives_models_like_those_shipped(data_dir, tmp_path, monkeypatch):
    run_quickly(channel_models, tmp_path, monkeypatch)
    for name in SHIPPED:
        errors = [
            1 - load_channel(spec).independent().copy for spec in (name, tmp_path / f"{name}.json")
        ]
        assert 0.7 < errors[0] / errors[1] < 1.4
