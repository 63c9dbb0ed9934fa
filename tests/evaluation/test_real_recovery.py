import json
import sys

from click.testing import CliRunner

from dnacode.cli.main import main
from pipelines import real_recovery


def test_two_real_reads_a_cluster_give_the_whole_message(data_dir):
    folder = data_dir / "cnr" / "test"
    inputs = [str(folder / "Clusters.txt"), "--references", str(folder / "Centers.txt")]
    options = "--reads 2 --inner marker:10 --outer ldpc --outer-rate 0.7 --json -"
    result = CliRunner().invoke(main, ["evaluate", *inputs, *options.split()])
    assert result.exit_code == 0
    assert json.loads(result.stdout)["results"][0]["recovered"] is True


def test_polar_time_varying_and_convolutional_codes_do_too(data_dir, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["real_recovery", "--quick", "--output", str(tmp_path)])
    real_recovery.main()
    results = json.loads((tmp_path / "real_recovery.json").read_text())["results"]
    recovered = {(row["inner"], row["outer"]) for row in results if row["messages_recovered"]}
    assert recovered >= {("marker:10", "polar"), ("tvc2", "ldpc"), ("conv", "ldpc")}
