from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.channel.base import IdsChannel
from dnacode.channel.catalogue import load_channel
from dnacode.channel.fit import flat_model
from dnacode.channel.sample import sample_reads
from dnacode.core.sequences import UNKNOWN, Clusters, Reads
from dnacode.decoders.auto import AutoDecoder
from dnacode.decoders.beam.decoder import BeamDecoder
from dnacode.decoders.joint import JointDecoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.errors import UsageError
from dnacode.evaluation.metrics import bcjr_once_rate
from dnacode.inner.catalogue import make_inner_code
from tests.channel.naive import class_likelihoods
from tests.naive import enumerate_messages, exact_posteriors

NOISY = IdsChannel(0.02, 0.02, 0.02)


def trial(code, channel, count, copies, seed=0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(code.symbol_size, size=(count, code.num_symbols), dtype="u1")
    offsets = rng.integers(code.alphabet, size=(count, code.length), dtype="u1")
    strands = Reads.from_rows(code.encode(messages, offsets))
    return sample_reads(strands, channel, copies, rng), offsets, messages


def exact_share(posteriors, messages):
    return (posteriors.messages == messages).all(axis=1).mean()


def with_reads(clusters, change):
    return Clusters.from_arrays(change(clusters[row]) for row in range(len(clusters)))


@pytest.mark.parametrize(
    ("spec", "length", "alphabet"),
    [
        ("none", 3, 4),
        ("none", 6, 2),
        ("marker:1", 4, 4),
        ("pilot:1", 4, 4),
        ("tvc2", 4, 4),
        ("poly:5,7", 14, 2),
    ],
)
@given(seed=st.integers(0, 2**32), copies=st.integers(1, 3))
def test_agrees_with_enumeration(spec, length, alphabet, seed, copies):
    code, channel = make_inner_code(spec, length, alphabet), IdsChannel(0.08, 0.1, 0.06, alphabet)
    clusters, offsets, _ = trial(code, channel, 1, copies, seed)
    priors = np.random.default_rng(seed).dirichlet([2] * code.symbol_size, code.num_symbols)
    found = BeamDecoder(code, channel, width=64, strays=False).decode(clusters, offsets, priors)
    marginals, log_likelihood = exact_posteriors(code, channel, clusters[0], offsets[0], priors)
    messages, joint = enumerate_messages(code, channel, clusters[0], offsets[0], priors)
    assert found.probabilities[0] == pytest.approx(marginals, abs=1e-4)
    assert found.log_likelihood[0] == pytest.approx(log_likelihood, abs=1e-3)
    assert found.confidence[0] == pytest.approx(joint.max() / joint.sum(), abs=1e-4)
    assert np.array_equal(found.messages[0], messages[joint.argmax()])


def test_merging_and_pruning_stay_close_to_the_joint_trellis():
    code = make_inner_code("marker:4", 60)
    clusters, offsets, messages = trial(code, NOISY, 60, 2)
    beam, joint = (
        kind(code, NOISY).decode(clusters, offsets) for kind in (BeamDecoder, JointDecoder)
    )
    assert np.abs(beam.probabilities - joint.probabilities).mean() < 0.003
    assert np.abs(beam.log_likelihood - joint.log_likelihood).mean() < 0.1


def test_with_context_it_picks_what_enumeration_picks():
    model, code = load_channel("nanopore"), make_inner_code("none", 3).after_known_bases(4)
    clusters, offsets, _ = trial(code, IdsChannel(0.05, 0.05, 0.1), 12, 2)
    found = BeamDecoder(code, model, width=64).decode(clusters, offsets)
    every = np.array(list(product(range(4), repeat=3)), np.uint8)
    for row in range(len(clusters)):
        joint = np.array(
            [
                np.prod(
                    [
                        model.class_weights @ class_likelihoods(model, strand, read)
                        for read in clusters[row]
                    ]
                )
                for strand in code.encode(every, offsets[row])
            ]
        )
        assert joint[found.messages[row] @ [16, 4, 1]] > 0.4 * joint.max()


@pytest.mark.parametrize("spec", ["conv", "cc1", "cc2", "tvc1", "watermark", "syndrome:cc1"])
def test_every_code_does_at_least_as_well_as_with_separate_decoding(spec):
    code, channel = make_inner_code(spec, 120), IdsChannel(0.05, 0.05, 0.03)
    clusters, offsets, messages = trial(code, channel, 40, 3)
    beam, separate = (
        bcjr_once_rate(kind(code, channel).decode(clusters, offsets).probabilities, messages, code)
        for kind in (BeamDecoder, SeparateDecoder)
    )
    assert beam > separate - 0.002


def test_confidence_and_probabilities_are_calibrated():
    code = make_inner_code("none", 60)
    clusters, offsets, messages = trial(code, NOISY, 600, 3)
    found = BeamDecoder(code, NOISY).decode(clusters, offsets)
    assert found.confidence.mean() == pytest.approx(exact_share(found, messages), abs=0.05)
    right = found.probabilities.argmax(axis=2) == messages
    assert found.probabilities.max(axis=2).mean() == pytest.approx(right.mean(), abs=0.012)


@pytest.mark.parametrize("doubt", [1e-2, 1e-8])
def test_extrinsic_values_do_not_echo_strong_priors(doubt):
    code = make_inner_code("none", 80)
    clusters, offsets, messages = trial(code, NOISY, 30, 1)
    priors = np.where(messages[..., None] == np.arange(4), 1 - 3 * doubt, doubt).astype(np.float32)
    beam, exact = (
        kind(code, NOISY).decode(clusters, offsets, priors).extrinsic(priors)
        for kind in (BeamDecoder, SeparateDecoder)
    )
    assert np.abs(beam - exact).mean() < 0.008


@pytest.mark.parametrize("name", ["nanopore", "ids:0.02,0.02,0.02"])
def test_strays_and_broken_reads_do_not_drag_it_down(name):
    code, channel, rng = make_inner_code("none", 110), load_channel(name), np.random.default_rng(1)
    clusters, offsets, messages = trial(code, channel, 100, 8)
    decoder = BeamDecoder(code, channel)

    def junk(length):
        return rng.integers(4, size=length, dtype="u1")

    def spoilt(reads):
        broken = [reads[5][:60], reads[6][45:], np.concatenate([reads[7], junk(400)]), junk(0)]
        return [junk(110), *broken, junk(108), *reads[:5]]

    clean = exact_share(decoder.decode(with_reads(clusters, lambda r: r[:5]), offsets), messages)
    assert exact_share(decoder.decode(with_reads(clusters, spoilt), offsets), messages) >= clean


def test_long_strands_and_huge_clusters():
    channel = IdsChannel(0.01, 0.04, 0.02)
    for length, copies in (2000, 12), (100, 3000):
        code = make_inner_code("none", length)
        clusters, offsets, messages = trial(code, channel, 3, copies)
        assert exact_share(BeamDecoder(code, channel).decode(clusters, offsets), messages) == 1


def test_unknown_bases_say_nothing():
    code = make_inner_code("none", 12)
    found = BeamDecoder(code, NOISY).decode(Clusters.from_texts([["ACGTACNTCAGT"] * 3]))
    assert found.probabilities[0, 6] == pytest.approx(0.25, abs=0.02)
    assert UNKNOWN not in found.messages


def test_quality_scores_help_and_constant_ones_change_nothing():
    code, model = make_inner_code("none", 80), load_channel("nanopore")
    clusters, offsets, messages = trial(code, model, 100, 2)
    reads, decoder = clusters.reads, BeamDecoder(code, model)
    real, constant, missing = (
        decoder.decode(Clusters(Reads(reads.bases, reads.starts, scores), clusters.starts), offsets)
        for scores in (reads.qualities, np.full_like(reads.bases, 5), None)
    )
    assert np.array_equal(constant.probabilities, missing.probabilities)
    assert exact_share(real, messages) > exact_share(missing, messages)


@pytest.mark.parametrize("kind", [BeamDecoder, AutoDecoder])
@pytest.mark.parametrize("name", ["nanopore", "illumina", "ids:0,0,0"])
@pytest.mark.parametrize("length", [1, 2, 30])
def test_odd_clusters_get_sane_answers_that_ignore_their_neighbours(kind, name, length):
    decoder = kind(make_inner_code("none", length), load_channel(name))
    strand = "ACGTTGCAAGCTAGCATCGATCGGATCTAG"[:length]
    odd = [[], [""], ["", ""], ["A" * 500] * 2, [strand] * 60, [strand], ["N" * length] * 2]
    priors = np.random.default_rng(0).dirichlet([3] * 4, length)
    found = decoder.decode(Clusters.from_texts(odd), priors=priors)
    assert found.probabilities.sum(axis=2) == pytest.approx(1, abs=1e-5)
    assert (
        found.probabilities[0] == pytest.approx(priors, abs=1e-6) and found.log_likelihood[0] == 0
    )
    assert ((found.confidence >= 0) & (found.confidence <= 1)).all()
    assert Reads.from_rows(found.messages).texts()[4] == strand
    for row, reads in enumerate(odd):
        alone = decoder.decode(Clusters.from_texts([reads]), priors=priors)
        assert alone.probabilities[0] == pytest.approx(found.probabilities[row], abs=1e-6)
    assert len(decoder.decode(Clusters.from_texts([])).messages) == 0


@given(st.integers(0, 2**32), st.sampled_from(["nanopore", "illumina"]), st.integers(1, 70))
def test_contradictions_give_finite_answers(seed, name, copies):
    code, rng = make_inner_code("marker:5", 90), np.random.default_rng(seed)
    clusters, offsets, _ = trial(code, IdsChannel(*rng.random(3) / 4), 2, copies, seed)
    priors = rng.dirichlet([0.02] * 4, (2, code.num_symbols))
    decoder = BeamDecoder(code, load_channel(name), width=int(rng.integers(1, 60)))
    found = decoder.decode(clusters, offsets, priors)
    assert all(np.isfinite(field).all() for field in found[:4])
    assert found.probabilities.sum(axis=2) == pytest.approx(1, abs=1e-5)


def test_the_right_offset_is_far_likelier():
    code = make_inner_code("pilot:8", 100).after_known_bases(9)
    model = flat_model(load_channel("nanopore"))
    clusters, offsets, _ = trial(code, model, 40, 3)
    decoder = BeamDecoder(code, model)
    right, wrong = (decoder.decode(clusters, o).log_likelihood for o in (offsets, offsets[::-1]))
    assert (right > wrong + 5).all()


def test_auto_decodes_a_lone_read_exactly():
    code = make_inner_code("marker:4", 50)
    clusters, offsets, _ = trial(code, NOISY, 6, np.array([1, 3, 0, 1, 2, 1]))
    auto = AutoDecoder(code, NOISY).decode(clusters, offsets)
    for kind, rows in (SeparateDecoder, [0, 2, 3, 5]), (BeamDecoder, [1, 4]):
        expected = kind(code, NOISY).decode(clusters, offsets)
        assert auto.probabilities[rows] == pytest.approx(expected.probabilities[rows], abs=1e-6)


def test_effort_must_be_positive():
    with pytest.raises(UsageError):
        BeamDecoder(make_inner_code("none", 9), NOISY, width=0)
