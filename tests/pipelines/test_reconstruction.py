import pytest

from dnacode.channel.catalogue import SHIPPED, load_channel
from pipelines import channel_models, reconstruction
from tests.pipelines.quick import run_quickly

pytestmark = pytest.mark.long


def test_the_beam_beats_its_rivals(data_dir, tmp_path):
    results = run_quickly(reconstruction, tmp_path)
    assert all(row["exact"] > row["abpoa_exact"] for row in results["real"])
    assert max(results["random"][:5], key=lambda row: row["air"])["decoder"] == "beam"
    assert (tmp_path / "reconstruction.png").read_bytes().startswith(b"\x89PNG")


def test_refitting_gives_models_like_those_shipped(data_dir, tmp_path):
    run_quickly(channel_models, tmp_path)
    for name in SHIPPED:
        errors = [
            1 - load_channel(spec).independent().copy for spec in (name, tmp_path / f"{name}.json")
        ]
        assert 0.7 < errors[0] / errors[1] < 1.4
