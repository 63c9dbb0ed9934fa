import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.channel.base import Bursts, IdsChannel
from dnacode.channel.transmit import transmit
from dnacode.core.sequences import UNKNOWN, Clusters
from dnacode.decoders.catalogue import make_decoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import InnerCode
from dnacode.inner.marker import marker_repeat, pilot, uncoded
from tests.naive import exact_posteriors


class BurstyChannel:
    def independent(self):
        return IdsChannel(0.06, 0.06, 0.06)

    def bursts(self):
        events = np.array([[0.04, 0.05, 0.03, 0.88], [0.2, 0.15, 0.1, 0.55]])
        substitutes = np.array([[0, 1, 6, 3], [2, 0, 1, 7], [5, 2, 0, 3], [1, 8, 1, 0]]) / 10
        return Bursts(events, substitutes)


def random_machine(alphabet):
    rng = np.random.default_rng(1)
    shapes = [(4, 2), (4, 1), (1, 1), (4, 3)]
    sections = [
        (rng.integers(0, 3, (3, inputs)), rng.integers(0, alphabet, (3, inputs, width)))
        for inputs, width in shapes
    ]
    return InnerCode.from_sections("random", sections, alphabet)


CASES = [
    (uncoded(4), BurstyChannel()),
    (marker_repeat(6, 2), BurstyChannel()),
    (pilot(4, 1).after_known_bases(2), IdsChannel(0.1, 0.1, 0.0)),
    (random_machine(4), BurstyChannel()),
    (random_machine(2), IdsChannel(0.1, 0.1, 0.05, alphabet=2)),
    (uncoded(6, alphabet=2), IdsChannel(0.1, 0.1, 0.05, alphabet=2)),
]


@pytest.mark.parametrize(("code", "channel"), CASES)
@given(seed=st.integers(0, 10**6))
def test_one_read_agrees_with_enumeration(code, channel, seed):
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, code.symbol_size, (2, code.num_symbols), np.uint8)
    offsets = rng.integers(0, code.alphabet, (2, code.length), np.uint8)
    priors = rng.dirichlet([2] * code.symbol_size, messages.shape).astype(np.float32)
    clusters = transmit(code.encode(messages, offsets), channel, 1, rng)
    decoder = SeparateDecoder(code, channel)
    result = decoder.decode(clusters, offsets, priors)
    expected, log_likelihood = exact_posteriors(code, channel, clusters[1], offsets[1], priors[1])
    assert result.probabilities[1] == pytest.approx(expected, abs=1e-3)
    assert result.log_likelihood[1] == pytest.approx(log_likelihood, abs=1e-2)
    assert decoder.log_likelihood(clusters, offsets, priors) == pytest.approx(result.log_likelihood)


def test_reads_multiply_and_an_empty_cluster_keeps_its_priors():
    code, channel = marker_repeat(30, 3), BurstyChannel()
    rng = np.random.default_rng(0)
    strand = code.encode(rng.integers(0, 4, (1, code.num_symbols), np.uint8))
    one, two = transmit(strand, channel, 2, rng)[0]
    clusters = Clusters.from_arrays([[one], [two], [one, two], []])
    probabilities = SeparateDecoder(code, channel).decode(clusters).probabilities
    product = probabilities[0] * probabilities[1]
    assert probabilities[2] == pytest.approx(product / product.sum(1, keepdims=True), abs=1e-4)
    assert np.all(probabilities[3] == 0.25)


@pytest.mark.parametrize("length", [0, 1, 20, 45, 60, 85, 95, 5000])
def test_any_read_gives_finite_probabilities(length):
    read = np.random.default_rng(length).integers(0, UNKNOWN + 1, length, np.uint8)
    result = SeparateDecoder(pilot(60, 6), IdsChannel(0.02, 0.02, 0)).decode(
        Clusters.from_arrays([[read]])
    )
    assert result.probabilities.sum(axis=2) == pytest.approx(1, abs=1e-4)
    assert np.isfinite(result.log_likelihood).all()


def test_long_noisy_reads_agree_with_the_joint_decoder():
    code, channel = make_inner_code("tvc2", 600), IdsChannel(0.14, 0.14, 0)
    rng = np.random.default_rng(0)
    offsets = rng.integers(0, 4, code.length, np.uint8)
    strands = code.encode(rng.integers(0, 16, (4, code.num_symbols), np.uint8), offsets)
    clusters = transmit(strands, channel, 1, rng)
    separate, joint = (
        make_decoder(name, code, channel).decode(clusters, offsets)
        for name in ("separate", "joint")
    )
    assert separate.log_likelihood == pytest.approx(joint.log_likelihood, abs=0.05)
    assert separate.probabilities == pytest.approx(joint.probabilities, abs=0.01)
