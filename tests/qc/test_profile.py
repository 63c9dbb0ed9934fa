import base64
import json
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode import InputError, Reads, Sequencing, UsageError, load_profile, qc_reads, simulate_file
from dnacode.flows.simulate import simulate_reads
from dnacode.qc import donors
from dnacode.qc.abundance import fit_abundance
from dnacode.qc.profile import RunProfile
from dnacode.qc.replay import Replay, pair_donors
from tests.qc.pools import changed, fasta, random_strands

# Of simulated reads of 300 strands of 100 bases, which were read more the more T they have.
GOLDEN = Path(__file__).with_name("profile-1.json")
ARRAYS = ["counts", "lengths", "predictions", "kept", "firsts", "ends", "sizes", "edits"]


def packed(values):
    return base64.b64encode(zlib.compress(np.asarray(values, "<u4").tobytes())).decode()


def test_a_profile_of_version_1_still_means_the_same():
    profile = load_profile(GOLDEN)
    assert (len(profile.counts), profile.counts.sum(), profile.missing) == (300, 1500, 35 / 300)
    assert profile.error_rates == pytest.approx((0.00257, 0.00628, 0.01011), abs=1e-5)
    predicted = profile.model.predict(Reads.from_texts(["ACGT" * 25, "GATTACAT" * 20]))
    assert predicted == pytest.approx([-0.522, 1.008], abs=1e-3)


@pytest.mark.parametrize("length", [60, 100, 350])
def test_a_pool_of_any_length_fares_as_the_run_did(tmp_path, length):
    profile = replace(load_profile(GOLDEN), model=None)
    pool = fasta(tmp_path / "pool.fasta", random_strands(600, length, seed=2))
    simulate_file(pool, tmp_path / "r.fastq", Sequencing(like=profile))
    report = qc_reads(tmp_path / "r.fastq", pool)
    assert report.strands.coverage == (2 * np.bincount(profile.counts)).tolist()
    rates = report.errors.insertion, report.errors.deletion, report.errors.substitution
    assert rates == pytest.approx(profile.error_rates, rel=0.15)


def test_a_strand_gets_back_its_own_reads(tmp_path):
    (strand,) = random_strands(1, 80)
    reads = [
        changed(strand, 0),
        strand[:30] + strand[45:],
        strand[:50] + "TT" + strand[50:],
        strand[20:70],
    ]
    design = fasta(tmp_path / "design.fasta", [strand])
    qc_reads(fasta(tmp_path / "r.fasta", reads), design, profile=tmp_path / "p.json.gz")
    like = Sequencing(like=tmp_path / "p.json.gz", both_orientations=False)
    assert sorted(simulate_reads(Reads.from_texts([strand]), like).texts()) == sorted(reads)


def test_coverage_thins_the_run_and_other_sources_of_error_are_refused():
    strands, profile = Reads.from_texts(random_strands(900, 100)), load_profile(GOLDEN)
    for coverage in 2, 25:
        reads = simulate_reads(strands, Sequencing(coverage, like=replace(profile, model=None)))
        assert len(reads) == pytest.approx(900 * coverage, rel=0.06)
    with pytest.raises(UsageError, match="give no molecules"):
        Sequencing(like=profile, molecules=3)


def test_a_deep_run_is_sampled_evenly_whatever_its_order(tmp_path, monkeypatch):
    monkeypatch.setattr(donors, "MOST_READS", 400)
    strands = random_strands(4, 80)
    reads = strands * 4000 + [changed(strand, 40) for strand in strands] * 4000
    design = fasta(tmp_path / "design.fasta", strands)
    qc_reads(fasta(tmp_path / "r.fasta", reads), design, profile=tmp_path / "p.json")
    profile = load_profile(tmp_path / "p.json")
    assert profile.counts.tolist() == [8000] * 4 and len(profile.reads.sizes) == 400
    assert profile.reads.sizes.mean() == pytest.approx(0.5, abs=0.08)


def test_abundance_is_modelled_only_where_letters_predict_it():
    rng, strands = np.random.default_rng(0), Reads.from_texts(random_strands(1000, 100))
    assert fit_abundance(strands, rng.poisson(rng.gamma(2, 10, 1000))) is None
    share = (strands.bases.reshape(1000, 100)[:, 50:] == 3).mean(axis=1)
    model, held_out = fit_abundance(strands, rng.poisson(20 * np.exp(8 * (share - 0.25))))
    assert model.explained > 0.5 and np.corrcoef(held_out, share)[0, 1] > 0.8


def test_strands_are_paired_with_donors_of_like_prediction():
    profile, strands = load_profile(GOLDEN), Reads.from_texts(random_strands(2000, 120, seed=3))
    counts = profile.counts[pair_donors(profile, strands, np.random.default_rng(0))]
    rich = (strands.bases.reshape(2000, -1) == 3).mean(axis=1) > 0.25
    assert counts[rich].mean() > 1.4 * counts[~rich].mean()


@pytest.mark.parametrize(
    "change, message",
    [
        ({"kind": "qc"}, "not a whole profile"),
        ({"padding": [[]] * 5000}, "not a whole profile"),
        ({"profile_version": 2}, "install a newer dnacode"),
        ({"counts": packed(np.ones(5_000_000))}, "counts has the wrong length"),
        ({"edits": 7}, "damaged"),
        ({"model": {"weights": [1]}}, "weights"),
        ({"lengths": packed(np.full(300, 5))}, "lies off its strand"),
    ],
)
def test_a_bad_profile_is_refused(tmp_path, change, message):
    (tmp_path / "p.json").write_text(json.dumps(json.loads(GOLDEN.read_text()) | change))
    with pytest.raises(InputError, match=f"p.json: .*{message}"):
        load_profile(tmp_path / "p.json")


@given(
    st.sampled_from(ARRAYS), st.integers(0, 10**6), st.integers(0, 200) | st.integers(0, 2**32 - 1)
)
def test_any_wrong_number_gives_an_error_or_reads(tmp_path_factory, name, place, value):
    record, path = json.loads(GOLDEN.read_text()), tmp_path_factory.mktemp("p") / "p.json"
    values = np.frombuffer(zlib.decompress(base64.b64decode(record[name])), "<u4").copy()
    values[place % len(values)] = value
    path.write_text(json.dumps(record | {name: packed(values)}))
    try:
        profile: RunProfile = load_profile(path)
    except InputError as error:
        assert "damaged" in str(error)
        return
    replay = Replay(profile, Reads.from_texts(random_strands(300, 130)), np.random.default_rng(0))
    read = np.flatnonzero(profile.counts[replay.donors])
    assert replay.reads(read, 0 * read).bases.max() < 4


def test_a_pool_that_is_poor_all_through_still_gets_the_runs_coverage_and_loss():
    profile, rng = load_profile(GOLDEN), np.random.default_rng(0)
    strands = Reads.from_rows(rng.choice(4, (3000, 100), p=[0.3, 0.28, 0.28, 0.14]).astype("u1"))
    assert profile.model.predict(strands).mean() < -0.4
    counts = profile.counts[pair_donors(profile, strands, rng)]
    assert np.mean(counts == 0) == pytest.approx(profile.missing, abs=0.03)
    reads = simulate_reads(strands, Sequencing(8, like=profile))
    assert len(reads) == pytest.approx(8 * 3000, rel=0.01)
