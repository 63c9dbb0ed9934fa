import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import to_text
from pipelines import (
    archives,
    code_choices,
    codec_benchmark,
    density,
    fallbacks,
    harsh_samples,
    planning,
    presets,
    speed,
)
from pipelines.replay import Replay
from tests.pipelines.quick import run_quickly

pytestmark = pytest.mark.long


def test_replayed_reads_have_the_errors_and_the_skew_of_real_ones(data_dir):
    rng = np.random.default_rng(0)
    strands = rng.integers(0, 4, (2000, 150), np.uint8)
    clusters = Replay(data_dir / "cnr" / "test").clusters(strands, 5, rng)
    pairs = zip(strands[clusters.owners], clusters.reads.texts(), strict=True)
    distances = [Levenshtein.distance(to_text(strand), read) for strand, read in pairs]
    assert np.mean(distances) / 150 == pytest.approx(0.057, abs=0.004)
    assert clusters.sizes.mean() == pytest.approx(5, abs=0.3)
    assert np.mean(clusters.sizes == 0) == pytest.approx(0.05, abs=0.02)


def test_a_file_comes_back_from_replayed_errors(data_dir, tmp_path):
    (row,) = run_quickly(density, tmp_path, "--only", "chosen", "confirmed")["confirmed"]
    assert row["recovered"] == row["trials"] == 1
    assert (tmp_path / "density.png").read_bytes().startswith(b"\x89PNG")


def test_a_code_is_compared_with_its_neighbours(tmp_path):
    (row,) = run_quickly(code_choices, tmp_path, "--only", "illumina")["illumina"]
    needed = row["coverage_needed"]
    assert len(needed) == 5 and needed[row["best"]] == min(needed.values())


def test_an_easy_run_needs_no_fallback(data_dir, tmp_path):
    rows = run_quickly(fallbacks, tmp_path, "--only", "switched_off")["switched_off"]
    assert [row["easy"]["recovered"] for row in rows] == [1] * len(fallbacks.SWITCHES)


def test_the_speed_benchmark_runs(data_dir, tmp_path):
    pytest.importorskip("pyabpoa")
    results = run_quickly(speed, tmp_path, "--only", "beside_peers", "largest")
    assert results["beside_peers"]["nanopore_5"]["decode_over_abpoa"] > 0
    assert results["largest"]["decode"]["peak_megabytes"] > 0


def test_the_archive_benchmark_runs(tmp_path):
    results = run_quickly(archives, tmp_path)
    assert results["random_access"]["from_amplified_reads"] == 2
    assert results["random_access"]["from_whole_run"] == 2
    assert results["watching"][0]["reads_ratio"] >= 1


@pytest.mark.parametrize(
    ("pipeline", "part"), [(harsh_samples, "densities"), (codec_benchmark, "errors")]
)
def test_files_come_back_from_the_benchmarks_samples(tmp_path, pipeline, part):
    rows = run_quickly(pipeline, tmp_path)[part]
    assert rows and all(row["recovered"] == 1 and row["density"] >= 1.0 for row in rows)


def test_the_presets_are_measured_and_their_coverage_holds(data_dir, tmp_path):
    results = run_quickly(presets, tmp_path)
    assert all(0 < row["margin"] < 0.25 for row in results["tables"])
    assert [row["recovered"] for row in results["promises"]] == [1, 1, 1, 1]


def test_the_printed_loss_and_the_encoder_s_band_are_checked(data_dir, tmp_path):
    results = run_quickly(planning, tmp_path, "--only", "losses", "large", "small", "band")
    assert results["losses"][0]["as_block"] == results["small"][1]["recovered"] == 1
    assert results["band"][0]["of_accepted"] <= results["band"][0]["lost_of_all"] / 2
    assert results["large"]["recovered"]
