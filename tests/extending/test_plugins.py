import json
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from rapidfuzz.distance import Levenshtein

import dnacode
from dnacode import Curve, Dataset, Experiment, IdsChannel, Scheme, UsageError, evaluate_dataset
from dnacode.cli.main import main
from dnacode.evaluation import metrics
from dnacode.evaluation.experiment import subclusters
from dnacode.evaluation.replayed import replay_edits
from tests.extending import own

OWN, NOISE = "tests.extending.own", IdsChannel(0.005, 0.005, 0.01)
PROFILE = Path(__file__).parents[1] / "qc" / "profile-1.json"


@pytest.fixture(scope="module")
def dataset():
    rng = np.random.default_rng(0)
    strands = rng.integers(4, size=(120, 44), dtype=np.uint8)
    return Dataset(dnacode.transmit(strands, NOISE, np.arange(120) % 6, rng), strands)


def row(dataset, inner="none", decoder="auto", reads=3, **settings):
    experiment = Experiment((reads,), inner, decoder, NOISE, **settings)
    return evaluate_dataset(dataset, experiment).rows[0]._replace(seconds=0)


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)))


def test_an_object_a_function_and_a_name_are_the_same_scheme(dataset):
    code = own.running_sum(44, 4)
    expected = row(dataset, code, own.TwoReads)
    assert expected.exact.value > 0.5
    assert row(dataset, own.running_sum, f"{OWN}:TwoReads") == expected
    assert row(dataset, f"{OWN}:running_sum:every=11", own.TwoReads(code, NOISE)) == expected
    assert row(dataset, decoder=own.TwoReads(code, NOISE)) == expected
    assert row(dataset, code, f"{OWN}:TwoReads:most=3") == row(dataset, code) != expected
    with pytest.raises(UsageError, match="was made for running sum"):
        row(dataset, "marker:4", own.TwoReads(code, NOISE))


def test_a_package_registers_names_but_hides_none_of_ours(tmp_path, monkeypatch, dataset):
    (folder := tmp_path / "theirs-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (folder / "entry_points.txt").write_text(
        f"[dnacode.inner_codes]\nsum = {OWN}:running_sum\nmarker = {OWN}:running_sum\n"
        f"[dnacode.decoders]\ntwo = {OWN}:TwoReads\n"
        f"[dnacode.channels]\nclipped = {OWN}:LosesTheFirstBase\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert row(dataset, "sum", "two:most=3") == row(dataset, own.running_sum)
    assert dnacode.make_inner_code("marker:4", 44).name == "marker:4"
    reads = dnacode.simulate_reads(["GATTACA"], dnacode.Sequencing(9, "clipped", spread=0))
    assert set(reads.texts()) == {"ATTACA", "TGTAAT"}
    with pytest.raises(UsageError, match="choose from .*sum"):
        dnacode.make_inner_code("summ", 44)


def test_a_module_in_the_working_folder_is_found_but_never_run_for_a_pool(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path not in ("", ".")])
    Path("local_codes.py").write_text(f"open('ran', 'w').close()\nfrom {OWN} import running_sum\n")
    Path("note").write_text("Hello")
    refused = run("encode", "note", "--inner", "local_codes:running_sum")
    assert refused.exit_code == 2 and "only codes that the format names" in refused.stderr
    with pytest.raises(UsageError, match="unknown inner code"):
        dnacode.make_inner_code("local_codes:running_sum", 44, allow_files=False)
    assert not Path("ran").exists()
    assert dnacode.make_inner_code("local_codes:running_sum", 44).num_symbols == 40
    with pytest.raises(UsageError, match="only codes that the format names"):
        dnacode.encode_bytes(b"Hello", inner=own.running_sum(142, 4))


@pytest.mark.parametrize(
    ("option", "name", "words"),
    [
        ("--inner", "no_such_module:code", "unknown inner code 'no_such_module'"),
        ("--inner", f"{OWN}:absent", "has no attribute 'absent'"),
        ("--inner", "math:pi", "is not an InnerCode"),
        ("--inner", "math:gcd", "gave int"),
        ("--inner", f"{OWN}:running_sum:evry=3", "evry"),
        ("--decoder", f"{OWN}:LosesTheFirstBase", "is not a Decoder"),
        ("--decoder", "beem", "unknown decoder"),
    ],
)
def test_a_wrong_name_gets_a_clear_error(option, name, words):
    result = run("curve", "--length", 44, "--noise", 0.01, option, name)
    assert result.exit_code == 2 and words in " ".join(result.stderr.split())


def test_a_code_with_no_trellis_gets_real_reads_where_it_can_and_their_edits_where_not(dataset):
    clusters, strands, _ = dataset
    perfect = np.mean([any(np.array_equal(r, s) for r in c[:1]) for c, s in zip(clusters, strands)])  # noqa: B905
    for kind, replayed in (own.FirstRead, False), (own.WithOffsets, False), (own.NoRepeats, True):
        codec = kind(44, 4)
        found = evaluate_dataset(dataset, Experiment((1,), codec, channel=NOISE))
        assert found.replayed == replayed and json.dumps(found.to_json())
        assert found.rows[0].exact.value == pytest.approx(perfect, abs=0.04)
        assert replayed or set(clusters.first(1).reads.texts()) <= set(codec.seen)
    assert 0.2 < found.rows[0].air.value < 1
    assert row(dataset, own.NoRepeats, outer="ldpc", outer_rate=0.15).recovery.recovered
    with pytest.raises(UsageError, match="has no trellis"):
        row(dataset, own.NoRepeats, "beam")


@pytest.mark.parametrize("answer", [None, [[0]], "symbols", lambda n: np.full((n, 44), 7)])
def test_a_codec_that_answers_wrongly_is_told_what_is_wanted(dataset, answer):
    codec = own.FirstRead(44, 4)
    codec.decode = lambda clusters: answer(len(clusters)) if callable(answer) else answer
    with pytest.raises(UsageError, match="decode must give"):
        row(dataset, codec)


def test_replayed_reads_have_the_edits_of_the_real_ones(dataset):
    clusters, strands, _ = dataset
    others = np.random.default_rng(1).integers(4, size=strands.shape, dtype=np.uint8)
    assert replay_edits(clusters, strands, strands).reads.texts() == clusters.reads.texts()
    before, after = (
        np.array(
            [
                Levenshtein.distance(reads[read].tobytes(), truth[owner].tobytes())
                for read, owner in enumerate(clusters.owners)
            ]
        )
        for reads, truth in [
            (clusters.reads, strands),
            (replay_edits(clusters, strands, others).reads, others),
        ]
    )
    assert np.all(after <= before) and after.sum() > 0.95 * before.sum() > 100


def test_exactly_cuts_disjoint_subclusters(dataset):
    cut, owners = subclusters(dataset.clusters, 2)
    naive = [
        (number, [read.tolist() for read in reads[at : at + 2]])
        for number, reads in enumerate(dataset.clusters)
        for at in range(0, len(reads) - 1, 2)
    ]
    assert [(o, [r.tolist() for r in c]) for o, c in zip(owners, cut, strict=True)] == naive
    found = row(dataset, reads=2, exactly=True)
    assert (found.clusters, found.mean_reads) == (len(naive), 2)
    with pytest.raises(UsageError, match="no cluster has 6 reads"):
        row(dataset, reads=6, exactly=True)


def test_intervals_cover_the_truth_though_subclusters_are_alike():
    rng, groups, covered = np.random.default_rng(0), np.arange(600) // 6, []
    for _ in range(400):
        luck = np.where(rng.random(600) < 0.2, rng.random(600), rng.random(100)[groups])
        one, other = (metrics.Scores({"exact": luck < level}, groups) for level in (0.6, 0.5))
        share = metrics.proportion(one.measures["exact"], groups)
        gap = metrics.differences(one, other)["exact"]
        covered.append((share.low < 0.6 < share.high, gap.low < 0.1 < gap.high))
    assert np.mean(covered, axis=0) == pytest.approx(0.955, abs=0.035)


def test_the_command_compares_schemes_in_one_table_page_and_plot(dataset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ("\n".join(["====", *dnacode.as_reads(reads).texts()]) for reads in dataset.clusters)
    Path("c.txt").write_text("\n".join(lines))
    Path("s.txt").write_text("\n".join(dnacode.as_reads(dataset.strands).texts()))
    words = f"--inner marker:4 --decoder auto --decoder {OWN}:TwoReads --reads 2,5 --json r.json"
    outputs = "--html r.html --plot r.svg"
    result = run("evaluate", "c.txt", "--references", "s.txt", *words.split(), *outputs.split())
    assert result.exit_code == 0 and len(result.stdout.splitlines()) == 5
    report = json.loads(Path("r.json").read_text())
    same, fewer = report["differences"]
    assert same["exact"] == same["air"] == 0 and same["exact_interval"][0] < 0
    exact = [scheme["results"][1]["exact"] for scheme in report["schemes"]]
    assert fewer["exact"] == pytest.approx(exact[1] - exact[0]) and fewer["air"] < 0
    assert "TwoReads" in Path("r.html").read_text() and Path("r.svg").stat().st_size
    uneven = run(
        "evaluate", "c.txt", "--references", "s.txt", *["--inner", "none"] * 3, *words.split()
    )
    assert uneven.exit_code == 2 and "once for each" in uneven.stderr


@pytest.mark.parametrize("source", [{"noise": [0.005]}, {"like": PROFILE}])
def test_curves_of_different_codes_meet_the_same_errors(source):
    codes = own.FirstRead, own.NoRepeats, own.WithOffsets
    curves = [Curve(Scheme(100, code), frames=300, errors=40, **source) for code in codes]
    comparison = dnacode.compare_curves(curves)
    points = [result.points[0] for result in comparison.results]
    assert len({point.frames for point in points}) == 1 and points[0].frames < 300
    for difference in comparison.differences:  # independent errors would give about ±0.15
        _, low, high = difference.measures["frame_error_rate"]
        assert -0.1 < low <= 0 <= high < 0.1
    assert "same errors" in comparison.to_html()


def test_a_curve_takes_a_fitted_channel_or_a_profile(tmp_path):
    for option, source, noise in ("--channel", "nanopore", 0.02), ("--like", PROFILE, 0.004):
        outputs = "--json", tmp_path / "r.json", "--html", tmp_path / "r.html", "--force"
        result = run(
            "curve", "--length", 100, option, source, "--reads", "1,4", "--frames", 48, *outputs
        )
        assert result.exit_code == 0, result.stderr
        report = json.loads((tmp_path / "r.json").read_text())
        one, four = report["results"]
        assert one["frame_errors"] > 30 > four["frame_errors"] and option in report["command"]
        assert one["noise"] == pytest.approx(noise, rel=0.3) and "mutual_information" not in one
    assert run("curve", "--length", 40, "--channel", "nanopore", "--noise", 0.1).exit_code == 2
    assert "keeps at most" in run("curve", "--length", 40, "--like", PROFILE, "--reads", 999).stderr
