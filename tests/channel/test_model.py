import json
import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st

from dnacode.channel.align import log_odds
from dnacode.channel.base import IdsChannel
from dnacode.channel.catalogue import MODELS, SHIPPED, load_channel
from dnacode.channel.model import tables_of
from dnacode.channel.sample import sample_reads
from dnacode.channel.storage import load_model, save_model
from dnacode.core.sequences import Clusters, Reads, to_bases
from dnacode.errors import InputError, UsageError
from tests.channel.naive import class_likelihoods, random_strands
from tests.naive import read_likelihood

VERSION_1 = Path(__file__).with_name("version-1.json")


def log_likelihoods(channel, clusters, strands):
    odds = log_odds(tables_of(channel), clusters, strands)
    return odds - np.log(channel.independent().alphabet) * clusters.reads.lengths[:, None]


def without_scores(clusters):
    return Clusters(Reads(clusters.reads.bases, clusters.reads.starts), clusters.starts)


@given(st.integers(0, 2**32), st.integers(1, 40), st.sampled_from([2, 4]))
def test_plain_likelihood_matches_the_sum_over_events(seed, length, alphabet):
    rng, channel = np.random.default_rng(seed), IdsChannel(0.05, 0.04, 0.03, alphabet)
    strands = Reads.from_rows(rng.integers(alphabet, size=(1, length), dtype="u1"))
    clusters = sample_reads(strands, channel, 1, rng)
    expected = np.log(read_likelihood(strands[0], clusters[0][0], channel))
    assert log_likelihoods(channel, clusters, strands)[0, 0] == pytest.approx(expected, abs=1e-3)


@given(st.integers(0, 2**32), st.integers(6, 30), st.sampled_from(SHIPPED))
def test_full_likelihood_matches_the_definition(seed, length, name):
    model, strands = load_channel(name), random_strands(1, length, seed)
    clusters = without_scores(sample_reads(strands, model, 1, np.random.default_rng(seed)))
    assume(abs(clusters.reads.lengths[0] - length) < 5)  # a longer burst may leave the window
    expected = np.log(class_likelihoods(model, strands[0], clusters[0][0]))
    assert log_likelihoods(model, clusters, strands)[0] == pytest.approx(expected, abs=0.02)


def test_rivals_that_share_work_score_as_they_do_alone():
    model, rng = load_channel("nanopore"), np.random.default_rng(0)
    rivals = np.tile(random_strands(1, 60)[0], (12, 1))
    rivals[np.arange(12), rng.integers(60, size=12)] ^= 1
    rivals[5, 20:] = rng.integers(4, size=40)
    strands = Reads.from_rows(rivals)
    reads = sample_reads(strands.take([0]), model, 3, rng)[0]
    cluster = Clusters.from_arrays([[*reads, reads[0][:15], random_strands(1, 60, 5)[0]]])
    together = log_odds(model.tables, cluster, strands, 1e-6, np.array([12]))
    assert np.array_equal(together, log_odds(model.tables, cluster.take([0] * 12), strands, 1e-6))


def test_reads_are_drawn_as_often_as_the_model_says():
    model, strand = load_channel("nanopore"), Reads.from_texts(["ACGGGGGTCA"])
    drawn = sample_reads(strand, model, 40_000, np.random.default_rng(0)).reads
    texts, counts = np.unique(drawn.texts(), return_counts=True)
    for common in np.argsort(-counts)[:8]:
        chance = model.class_weights @ class_likelihoods(model, strand[0], to_bases(texts[common]))
        assert abs(counts[common] - chance * len(drawn)) < 4 * np.sqrt(counts[common])
    assert drawn.qualities.shape == drawn.bases.shape


def test_strands_may_differ_in_length_and_copies():
    strands = Reads.from_texts(["ACGTACGTAC", "", "G", "TTGCA"])
    clusters = sample_reads(
        strands, IdsChannel(0, 0, 0), np.array([2, 1, 0, 1]), np.random.default_rng(0)
    )
    assert clusters.reads.texts() == ["ACGTACGTAC", "ACGTACGTAC", "", "TTGCA"]
    assert clusters.sizes.tolist() == [2, 1, 0, 1]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_model_survives_saving_and_pickling(name, tmp_path):
    model = load_channel(name)
    save_model(model, tmp_path / "model.json")
    rows, pickled = model.tables.rows, pickle.dumps(model)
    assert len(pickled) < 400_000
    for copy in load_channel(tmp_path / "model.json"), pickle.loads(pickled):
        assert np.allclose(copy.tables.rows, rows, atol=1e-5)
        assert copy.independent().copy == pytest.approx(model.independent().copy)
    with pytest.raises(InputError, match="already exists"):
        save_model(model, tmp_path / "model.json")


def test_version_1_keeps_its_meaning():
    clusters, strand = Clusters.from_texts([["ACGTTGCATTGCA"]]), Reads.from_texts(["ACGTTTGCAGTGC"])
    found = log_likelihoods(load_model(VERSION_1), clusters, strand)[0]
    assert found == pytest.approx([-23.1376, -24.0848], abs=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2 is unknown"),
        ({"format": "other"}, "not a channel model"),
        ({"log_odds": [1, 2]}, "wrong shape"),
        ({"sharing": float("nan")}, "must lie between"),
        ({"class_weights": [0.5, 0.2]}, "sum to one"),
        ({"events": [[1, 0, 0, 0]] * 2}, "allow a copy"),
        ({"context": {"strength": 1}}, "'layers' is missing"),
        ({"context": {"strength": 1, "layers": []}}, "last layer"),
        ({"context": 7}, "damaged"),
        ({"qualities": "high"}, "damaged"),
    ],
)
def test_a_damaged_model_is_refused(change, cause, tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(InputError, match=f"model.json: .*{cause}"):
        load_channel(path)


@pytest.mark.parametrize(
    "content", [b"", b"\xff\x00", b"[]", b"[" * 100_000, VERSION_1.read_bytes()[:900]], ids=len
)
def test_other_files_are_refused(content, tmp_path):
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(InputError, match="not a channel model"):
        load_channel(tmp_path / "model.json")


def test_channels_by_name():
    assert load_channel("ids:0.01,0.02,0.03") == IdsChannel(0.01, 0.02, 0.03)
    for spec in "ids:0.1", "ids:a,b,c", "ids:0.5,0.5,0.5", "ids:nan,0,0":
        with pytest.raises(UsageError):
            load_channel(spec)
    for spec in "pacbio", MODELS:
        with pytest.raises(InputError):
            load_channel(spec)


@pytest.mark.parametrize(
    ("widths", "cause"), [([1, 200_000, 1], "200,000 outputs"), ([2] * 9, "more than 8 layers")]
)
def test_a_small_file_cannot_ask_for_a_huge_network(widths, cause, tmp_path):
    record = json.loads(VERSION_1.read_text())
    sizes = [50, *widths, 36 * len(record["class_weights"])]
    layers = [[[0] * outputs] * (inputs + 1) for inputs, outputs in pairwise(sizes)]
    record["context"] = {"strength": 1, "layers": layers}
    (path := tmp_path / "model.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=f"model.json: .*{cause}"):
        load_model(path)


def test_a_file_past_the_limit_is_not_read_whole(tmp_path):
    with (path := tmp_path / "model.json").open("wb") as file:
        file.truncate(10**8)
    with pytest.raises(InputError, match="over 32,000,000 bytes"):
        load_model(path)
