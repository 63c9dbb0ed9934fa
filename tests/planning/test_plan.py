"""`plan`, and `encode --like`."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest

from dnacode import (
    Reads,
    Sequencing,
    decode_reads,
    load_profile,
    plan_order,
    qc_reads,
    simulate_file,
)
from dnacode.flows import edge
from dnacode.qc.abundance import FEATURES, AbundanceModel
from dnacode.synthesis.ageing import Aliquot, breaks_of, half_lives_of
from dnacode.synthesis.design import Design
from dnacode.synthesis.plan import plan_pool
from dnacode.synthesis.sizing import of_size
from tests.archives.test_folders import plant
from tests.archives.test_salvage import prose
from tests.pools import make_pool, random_bytes, run, sequence, strands_of

LIKES_T = AbundanceModel(np.array([-1.0, 0, 0, 1] * 5 + [0] * (FEATURES - 20)), 0.0, 0.3)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(edge, "_TRIAL_BASES", 40_000)


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    pool, _ = make_pool(folder, random_bytes(8000))
    reads = sequence(pool, 8, channel="illumina", dropout=0.2)
    qc_reads(reads, pool, profile=folder / "lab.json")
    return folder / "lab.json"


@pytest.mark.parametrize(
    ("design", "asked"),
    [
        ("", ""),
        ("--primers auto --length 200 --avoid BsaI", "--loss 0.3"),
        ("--preset illumina", "--molecules 50 --half-lives 5"),
        ("", "--strands 900"),
    ],
)
def test_encode_writes_each_option_as_planned(tmp_path, design, asked):
    plant(tmp_path, {"box/a": prose(20_000), "box/b": random_bytes(3000)})
    result = run("plan", "box", "--json", "-", *design.split(), *asked.split())
    plan = json.loads(result.stdout)
    assert plan["recommended"] in plan["options"] and len(plan["options"]) > 5
    assert [path.name for path in tmp_path.iterdir()] == ["box"]
    for option in plan["recommended"], plan["options"][0]:
        flags = *design.split(), *shlex.split(option["flags"])
        written = json.loads(run("encode", "box", "--json", "-", "--force", *flags).stdout)
        for key in "strands", "bases", "density", "coverage", "loss":
            assert written[key] == pytest.approx(option[key])


@pytest.mark.parametrize("flags", [[], ["--separate"], ["--no-compress"]])
def test_a_large_folder_is_judged_from_a_sample(tmp_path, monkeypatch, flags):
    monkeypatch.setattr("dnacode.synthesis.sizing._EXACT_BYTES", 100_000)
    plant(tmp_path, {f"box/{n}": prose(9000, n) + random_bytes(1000 * n, n) for n in range(12)})
    plan = json.loads(run("plan", "box", "--json", "-", *flags).stdout)
    written = json.loads(run("encode", "box", "--json", "-", *flags).stdout)
    assert plan["estimated"]
    assert plan["recommended"]["strands"] == pytest.approx(written["strands"], rel=0.15)


def test_prices_add_and_the_plot_is_written(tmp_path):
    rates = "--price-base", 0.001, "--price-strand", 0.05
    result = run("plan", "--size", "1.5MB", *rates, "--json", "p.json", "--plot", "p.svg")
    plan = json.loads((tmp_path / "p.json").read_text())
    assert plan["stored_size"] == 1_500_000 and "Price" in result.stdout and "*" in result.stdout
    assert all(row["price"] == pytest.approx(0.2 * row["strands"]) for row in plan["options"])
    assert "<svg" in (tmp_path / "p.svg").read_text()
    assert plan_order(size=0).recommended.price is None


def test_ageing_loses_the_strands_that_a_draw_of_molecules_does():
    rng, half_lives = np.random.default_rng(0), half_lives_of(0.02, 150)
    molecules = rng.poisson(60 * rng.gamma(1 / 0.36, 0.36, 100_000))
    lost = np.mean(rng.binomial(molecules, 0.98**150) == 0)
    assert Aliquot(60, 0.6).loss_after(half_lives) == pytest.approx(lost, abs=0.005)
    assert breaks_of(Aliquot(60, 0.6).half_lives_to(lost), 150) == pytest.approx(0.02, rel=0.02)
    assert plan_order(size=9000, molecules=60, breaks=0.025).recommended.breaks >= 0.025


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ("", 2, "or give a size"),
        ("missing", 1, "missing"),
        ("--size lots", 2, "number of bytes"),
        ("--size 900TB", 2, "too large"),
        ("--size 9 --separate", 2, "one file"),
        ("--size 9 --breaks 0.1 --half-lives 2", 2, "not both"),
        ("--size 9 --half-lives 1e9", 2, "more molecules"),
        ("--size 9 --molecules 0", 2, "above 0"),
        ("--size 9 --price-base nan", 2, "price"),
        ("--size 9 --like missing.json", 1, "missing.json"),
        ("--size 9 --plot a.doc", 2, ".png"),
    ],
)
def test_bad_questions_get_a_clear_answer(options, status, said):
    result = run("plan", *options.split())
    assert result.exit_code == status and said in result.stderr


def test_a_pool_like_a_run_is_the_planned_one_and_comes_through_it(tmp_path, profile):
    pool, summary = make_pool(tmp_path, random_bytes(30_000), like=profile)
    plan = plan_order(size=30_000, like=profile)
    assert (summary.strands, summary.preset) == (plan.recommended.strands, "illumina")
    assert 0.88 * plan.edge < summary.density < plan.edge < 1.5
    assert 0.03 <= plan.recommended.margin < 0.04
    simulate_file(pool, "reads.fastq", Sequencing(like=profile, seed=5))
    assert decode_reads("reads.fastq", "out").recovered


def test_strands_keep_to_a_high_band_and_need_no_model_to_be_read(tmp_path, profile):
    liking = replace(load_profile(profile), model=LIKES_T)
    plain, banded = (
        LIKES_T.predict(Reads.from_texts(strands_of(pool)))
        for name, like in (("a", None), ("b", liking))
        for pool, _ in [make_pool(tmp_path, random_bytes(20_000), name, like=like)]
    )
    assert np.quantile(banded, 0.05) > np.median(plain) and banded.std() < 0.7 * plain.std()
    assert decode_reads(sequence(tmp_path / "b.fasta", 6, channel="illumina"), "out").recovered


@pytest.mark.parametrize("length", [60, 150, 300])
def test_the_band_costs_at_most_one_base_of_address(length):
    for size in np.geomspace(100, 1e9, 40).astype(int).tolist():
        plain, banded = (
            plan_pool(
                Design(length=length, density=1.2, abundance=model), of_size(size).payload, ""
            )
            for model in (None, LIKES_T.predict)
        )
        assert 0 <= banded.header.address_length - plain.header.address_length <= 1


@pytest.mark.parametrize("length", [60, 80])
def test_a_short_strand_keeps_a_pilot_to_test_its_address(tmp_path, length):
    options = {"preset": "illumina", "length": length, "density": 1.5}
    assert make_pool(tmp_path, random_bytes(60_000), **options)[1].inner == "pilot:1"
