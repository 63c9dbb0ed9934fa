from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.channel.base import Bursts, IdsChannel
from dnacode.channel.transmit import transmit
from dnacode.core.sequences import Clusters
from dnacode.decoders.joint import JointDecoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.errors import UsageError
from dnacode.inner.catalogue import make_inner_code
from tests.naive import exact_posteriors

PAPER = IdsChannel(0.017, 0.02, 0.022)
SMALL = [("none", 3, 4), ("marker:1", 4, 4), ("pilot:1", 4, 4), ("conv:1/2:2", 6, 4), ("cc1", 7, 4)]
SMALL += [("cc2", 6, 4), ("tvc2", 5, 4), ("poly:1,3,3", 12, 2), ("none", 5, 2)]


class Bursty(NamedTuple):
    alphabet: int

    def independent(self):
        return IdsChannel(0.07, 0.08, 0.05, self.alphabet)

    def bursts(self):
        swaps = (1 - np.eye(self.alphabet)) * np.arange(1, self.alphabet + 1)
        events = np.array([[0.05, 0.06, 0.04, 0.85], [0.2, 0.25, 0.15, 0.4]])
        return Bursts(events, swaps / swaps.sum(axis=1, keepdims=True))


def simulate(code, channel, count, reads, seed=0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(code.symbol_size, size=(count, code.num_symbols), dtype=np.uint8)
    offsets = rng.integers(code.alphabet, size=(count, code.length), dtype=np.uint8)
    return messages, offsets, transmit(code.encode(messages, offsets), channel, reads, rng)


@pytest.mark.parametrize(("spec", "length", "alphabet"), SMALL)
@given(reads=st.integers(1, 3), bursty=st.booleans(), seed=st.integers(0, 999))
def test_it_agrees_with_enumeration(spec, length, alphabet, reads, bursty, seed):
    code = make_inner_code(spec, length, alphabet).after_known_bases(seed % 2)
    channel = Bursty(alphabet) if bursty else Bursty(alphabet).independent()
    _, offsets, clusters = simulate(code, channel, 1, reads, seed)
    priors = np.random.default_rng(seed).dirichlet([2] * code.symbol_size, code.num_symbols)
    expected, likelihood = exact_posteriors(code, channel, clusters[0], offsets, priors)
    decoder = JointDecoder(code, channel)
    found = decoder.decode(clusters, offsets, priors)
    assert found.probabilities[0] == pytest.approx(expected, abs=1e-4)
    assert found.log_likelihood[0] == pytest.approx(likelihood, abs=1e-3)
    assert decoder.log_likelihood(clusters, offsets, priors) == found.log_likelihood


@pytest.mark.parametrize(("spec", "noise"), [("none", 0.02), ("tvc2", 0.15), ("cc1", 0.08)])
def test_following_the_drift_loses_nothing(spec, noise):
    code, channel = make_inner_code(spec, 120), IdsChannel(noise, noise, 0.01)
    _, offsets, clusters = simulate(code, channel, 4, 2)
    found = JointDecoder(code, channel).decode(clusters, offsets)
    whole = JointDecoder(code, channel, tolerance=0, window=80).decode(clusters, offsets)
    assert np.abs(found.probabilities - whole.probabilities).max() < 2e-3
    assert found.log_likelihood == pytest.approx(whole.log_likelihood, abs=2e-3)


def test_one_read_with_unknown_bases_is_the_single_read_bcjr():
    code = make_inner_code("conv", 110)
    _, offsets, clusters = simulate(code, PAPER, 8, 1)
    clusters.reads.bases[::17] = 4
    joint = JointDecoder(code, PAPER).decode(clusters, offsets)
    separate = SeparateDecoder(code, PAPER).decode(clusters, offsets)
    assert np.abs(joint.probabilities - separate.probabilities).max() < 2e-3
    assert joint.log_likelihood == pytest.approx(separate.log_likelihood, abs=2e-3)


def test_too_many_reads_are_refused_or_cut():
    code = make_inner_code("marker:10", 110)
    _, offsets, clusters = simulate(code, PAPER, 2, 500)
    decoder = JointDecoder(code, PAPER)
    assert 3 <= decoder.reads_that_fit <= 5
    with pytest.raises(UsageError, match="too large for memory"):
        decoder.decode(clusters, offsets)
    with pytest.raises(UsageError, match="too large for memory"):
        JointDecoder(code, PAPER, max_reads=10**9)
    cut = JointDecoder(code, PAPER, max_reads=2).decode(clusters, offsets)
    assert (cut.probabilities == decoder.decode(clusters.first(2), offsets).probabilities).all()


def test_a_read_of_hopeless_length_does_not_use_up_max_reads():
    code = make_inner_code("none", 60)
    _, offsets, clusters = simulate(code, PAPER, 1, 2)
    padded = Clusters.from_arrays([[np.zeros(5000, np.uint8), *clusters[0]]])
    decoder = JointDecoder(code, PAPER, max_reads=2)
    found, expected = decoder.decode(padded, offsets), decoder.decode(clusters, offsets)
    assert (found.probabilities == expected.probabilities).all()
