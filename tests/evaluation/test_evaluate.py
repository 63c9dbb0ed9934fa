import json

import numpy as np
import pytest
from click.testing import CliRunner

from dnacode.cli.main import main
from dnacode.core.sequences import to_text
from dnacode.errors import InputError
from dnacode.evaluation.dataset import load_dataset
from dnacode.evaluation.experiment import evaluate_dataset
from dnacode.evaluation.results import Experiment
from dnacode.reads.files.clustered import write_clusters
from tests.evaluation.simulated import CHANNEL, simulated_dataset


@pytest.fixture
def run(tmp_path):
    """`dnacode evaluate` on error-free clusters, of which every fourth is empty."""
    clusters, strands, _ = simulated_dataset(100, np.arange(100) % 4, "ids:0,0,0")
    with (tmp_path / "Clusters.txt").open("wb") as file:
        write_clusters(file, clusters)
    (tmp_path / "Centers.txt").write_bytes("\r\n".join(map(to_text, strands)).encode())
    inputs = [tmp_path / "Clusters.txt", "--references", tmp_path / "Centers.txt"]
    common = ["evaluate", *inputs, "--decoder", "separate", "--channel", "ids:1e-6,1e-6,1e-6"]
    return lambda *options: CliRunner().invoke(main, list(map(str, [*common, *options])))


def test_empty_clusters_count_as_failures_unless_left_out(run):
    rows = json.loads(run("--reads", "1,all", "--json", "-").stdout)["results"]
    assert [(row["reads"], row["clusters"], row["exact"]) for row in rows] == [
        (1, 100, 0.75),
        ("all", 100, 0.75),
    ]
    assert rows[0]["air"] == pytest.approx(1.5, abs=0.001)
    assert rows[0]["hamming"] == pytest.approx(0.25 * 0.75, abs=0.01)
    assert rows[0]["exact_interval"][0] < 0.75 < rows[0]["exact_interval"][1]
    assert "recovered" not in rows[0]
    (row,) = json.loads(run("--reads", "2", "--min-reads", 1, "--json", "-").stdout)["results"]
    assert (row["clusters"], row["exact"], row["edit"]) == (75, 1, 0)


@pytest.mark.parametrize("outer", ["ldpc", "polar"])
@pytest.mark.parametrize(("rate", "recovered"), [(0.5, True), (0.77, False)])
def test_an_outer_code_recovers_only_below_capacity(run, outer, rate, recovered):
    result = run("--reads", 2, "--outer", outer, "--outer-rate", rate, "--json", "-")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["results"][0]["recovered"] is recovered


def test_table_page_and_plot_are_written_and_never_overwritten(run, tmp_path):
    options = "--reads", "1,2", "--html", tmp_path / "a.html", "--plot", tmp_path / "a.png"
    assert "75.0 [65.7, 82.5]" in run(*options).stdout
    assert "75.0% of strands exactly right" in (tmp_path / "a.html").read_text("utf-8")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run(*options).exit_code == 1


@pytest.mark.parametrize(
    "options",
    [
        "--reads 0",
        "--reads two",
        "--outer ldpc",
        "--outer ldpc --outer-rate 1",
        "--outer polar --outer-rate nan",
        "--inner marker:99",
        "--seed -1",
        "--plot a.doc",
    ],
)
def test_bad_usage(run, options):
    assert run(*options.split()).exit_code == 2


@pytest.mark.parametrize(
    ("references", "message"),
    [("ACGT\n" * 99, "99 references"), ("ACGT\nACG\n", "number 2 has 3"), ("ACNT\n", "base 3")],
    ids=range(3),
)
def test_bad_references(run, references, message, tmp_path):
    (tmp_path / "Centers.txt").write_text(references)
    result = run()
    assert result.exit_code == 1 and message in result.stderr


def test_references_in_another_order_draw_a_warning(caplog):
    dataset = simulated_dataset(20)
    experiment = Experiment((1,), decoder="separate", channel=CHANNEL)
    evaluate_dataset(dataset._replace(strands=dataset.strands[::-1]), experiment)
    assert "hardly resemble" in caplog.text


def test_the_papers_split_of_the_full_set_or_of_a_numbered_subset(tmp_path):
    files = tmp_path / "Clusters.txt", tmp_path / "Centers.txt"
    files[0].write_text("===\n" * 2500 + "===\nACGT\n" * 7500)
    files[1].write_bytes(b"AAAA\r\n" * 2500 + b"ACGT\r\n" * 7500)
    clusters, strands, _ = load_dataset(*files, "test")
    assert clusters.sizes.tolist() == [1] * 7500 and set(map(to_text, strands)) == {"ACGT"}
    assert len(load_dataset(*files, "validation").clusters) == 500

    files[0].write_text("===\nA\n===\nC\n")
    files[1].write_text("A\nC\n")
    with pytest.raises(InputError, match="ids.txt"):
        load_dataset(*files, "test")
    (tmp_path / "ids.txt").write_text("2500\n2501\n")
    assert load_dataset(*files, "test").clusters.reads.texts() == ["C"]


def test_threads_change_only_the_time():
    experiment = Experiment((2,), "marker:6", "separate", CHANNEL, "ldpc", 0.7)
    rows = [evaluate_dataset(simulated_dataset(), experiment, threads=n).rows[0] for n in (1, 3)]
    assert rows[0]._replace(seconds=0) == rows[1]._replace(seconds=0)


def test_turbo_iterations_recover_what_one_pass_cannot():
    def recovery(turbo):
        experiment = Experiment((1,), "none", "separate", CHANNEL, "ldpc", 0.55, turbo)
        return evaluate_dataset(simulated_dataset(400), experiment, threads=1).rows[0].recovery

    assert not recovery(0).recovered
    assert recovery(20).recovered
